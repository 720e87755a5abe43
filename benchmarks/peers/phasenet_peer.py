"""PhaseNet's traces per second of CPU, untrained, on one thread. It needs SeisBench."""

import sys
import time

import torch
from seisbench.models import PhaseNet

torch.set_num_threads(1)
network, samples = PhaseNet().eval(), int(sys.argv[1])


def accepts(length: int) -> bool:
    try:
        network(torch.zeros(1, 3, length))
    except RuntimeError:
        return False
    return True


speeds = []
with torch.inference_mode():
    # It takes only some lengths, so it is let off with the next shorter one.
    samples = next(filter(accepts, range(samples, 0, -1)))
    print(f"PhaseNet is timed on {samples} samples.", file=sys.stderr)
    for batch in (1, 4, 16):
        records = torch.randn(batch, 3, samples)
        network(records)
        started = time.process_time()
        for _ in range(256 // batch):
            network(records)
        speeds.append(256 / (time.process_time() - started))
print(max(speeds))
