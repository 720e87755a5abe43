"""PhaseNet's traces per second of CPU, untrained, on one thread. It needs SeisBench.

It answers each line of its input with a fresh measurement, at its best batch size.
"""

import sys
import time

import torch
from seisbench.models import PhaseNet

RECORDS = 16

torch.set_num_threads(1)
network, samples = PhaseNet().eval(), int(sys.argv[1])


def accepts(length: int) -> bool:
    try:
        network(torch.zeros(1, 3, length))
    except RuntimeError:
        return False
    return True


def speed(batch: int) -> float:
    records = torch.randn(batch, 3, samples)
    network(records)
    started = time.process_time()
    for _ in range(RECORDS // batch):
        network(records)
    return RECORDS / (time.process_time() - started)


with torch.inference_mode():
    # It takes only some lengths, so it is let off with the next shorter one.
    samples = next(filter(accepts, range(samples, 0, -1)))
    print(f"PhaseNet is timed on {samples} samples.", file=sys.stderr)
    for _ in sys.stdin:
        print(max(speed(batch) for batch in (1, 4, 16)), flush=True)
