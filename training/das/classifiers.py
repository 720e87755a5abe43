"""Trains the three trace classifiers, reports on them, and exports the CNN.

    python -m minequake.training.das.classifiers DATA OUT [TFLITE_PYTHON]

DATA holds `picked_traces/` and `das/`. OUT gets the shipped model, and in `fold0/` and `fold1/` the
models that have not seen the real records of that fold.
"""

import copy
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import nn

from ...core.arrays import Mask
from ...models.card import Card
from ...node.das.classifier import BEFORE, LENGTH, SHIPPED, TASK
from ..export import export_model
from ..picker import real_traces
from . import real_records, trace_examples
from .networks import CLASSIFIERS
from .trace_examples import Examples, joined

_EPOCHS = {"cnn": (4, 4), "cnn_lstm": (5, 3), "dense": (2, 2)}
"""On seismometers, and at most on DAS."""
_RATES = {"cnn": (2e-3, 3e-4), "cnn_lstm": (3e-3, 5e-4), "dense": (3e-4, 5e-5)}
"""The paper fine-tunes at 1e-5, but for far more steps than are taken here."""
_SNR_EDGES_DB = (-np.inf, 2, 6, 12, np.inf)
_BATCH = 128
_FOLDS = (0, 1)


def fit(network: nn.Module, examples: Examples, epochs: int, rate: float, seed: int = 0) -> None:
    """Binary cross-entropy and Adam. It stops early, and keeps the best, by a tenth held back."""
    random = np.random.default_rng(seed)
    held, rest = examples[: len(examples) // 10], examples[len(examples) // 10 :]
    optimizer = torch.optim.Adam(network.parameters(), rate, fused=True)
    best = (np.inf, copy.deepcopy(network.state_dict()))
    for _ in range(epochs):
        network.train()
        for rows in np.array_split(random.permutation(len(rest)), len(rest) // _BATCH + 1):
            optimizer.zero_grad()
            _loss(network, _varied(rest[rows], random)).backward()
            optimizer.step()
        with torch.no_grad():
            loss = float(_loss(network.eval(), held))
        if loss > 1.05 * best[0]:
            break
        if loss < best[0]:
            best = (loss, copy.deepcopy(network.state_dict()))
    network.load_state_dict(best[1])


def correct(network: nn.Module, examples: Examples) -> Mask:
    with torch.no_grad():
        logits = [network.eval()(batch) for batch in torch.from_numpy(examples.traces).split(512)]
    return np.asarray((torch.cat(logits)[:, 0] > 0).numpy() == examples.seismic)


def _loss(network: nn.Module, examples: Examples) -> torch.Tensor:
    logits = network(torch.from_numpy(examples.traces))[:, 0]
    labels = torch.from_numpy(examples.seismic).float()
    return nn.functional.binary_cross_entropy_with_logits(logits, labels)


def _varied(examples: Examples, random: np.random.Generator) -> Examples:
    """Either polarity, and some cut short as at a record's start, so that neither is a clue."""
    traces = examples.traces * random.choice(np.array([-1, 1], np.float32), (len(examples), 1, 1))
    blank = random.integers(0, BEFORE - 12, len(traces)) * (random.random(len(traces)) < 0.3)
    traces *= np.arange(LENGTH) >= blank[:, None, None]
    return Examples(traces, examples.seismic)


def _row(name: str, examples: Examples, right: Mask) -> str:
    """Balanced accuracy, the share of noise rejected, then that of arrivals found by SNR."""
    seismic, snr_db = examples.seismic, examples.snr_db
    classes = [seismic & (snr_db >= low) & (snr_db < high) for low, high in pairwise(_SNR_EDGES_DB)]
    shares = [right[rows].mean() for rows in (~seismic, *classes)]
    accuracy = (right[seismic].mean() + shares[0]) / 2
    return f"| {name} | " + " | ".join(f"{100 * s:.1f}" for s in (accuracy, *shares)) + " |"


def _card(scores: dict[str, float], folds: str) -> Card:
    return Card(
        name=SHIPPED,
        task=TASK,
        input_shape=(1, LENGTH),
        output_shape=(1,),
        input=f"One channel of a fibre, with the onset at sample {BEFORE}.",
        output="The logit of the probability that it holds a seismic arrival.",
        preprocessing="Band-passed from 1/16 to 1/4 of its rate, whatever that is; scaled to +-1.",
        training_data=(
            "The CNN of Hernandez, Ramirez and Soto (2022). P arrivals and noise on seismometers, "
            f"then simulated DAS and {folds} of 12 short real DAS records, model-labelled."
        ),
        credit=f"{real_traces.CREDIT} {real_records.CREDIT}",
        scores=scores,
        limits=(
            "It has met only seconds of real DAS noise and eight real events. One channel can't "
            "tell a blow from an event, so it only weighs the moveout test's evidence."
        ),
    )


def main(data: Path, out: Path, tflite_python: Path | None = None) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    traces = real_traces.read_traces(data / "picked_traces")
    seismometers = trace_examples.from_seismometers(traces, random).balanced(16_000, random)
    simulated = joined(trace_examples.from_simulation(n, 150, random) for n in range(100, 104))
    simulated = simulated.balanced(5000, random)
    real = [
        joined(
            trace_examples.from_real_record(record, data / "das", random)
            for record in real_records.RECORDS
            if record.fold == fold
        ).balanced(4000, random)
        for fold in _FOLDS
    ]
    tested = joined(real)
    print(f"{len(seismometers)} seismometer, {len(simulated)} simulated, {len(tested)} real DAS")
    print("| Network | Accuracy | Noise | Under 2 dB | 2 to 6 | 6 to 12 | Over 12 |")
    for name, build in CLASSIFIERS.items():
        network = build(LENGTH)
        fit(network, seismometers, _EPOCHS[name][0], _RATES[name][0])
        before = correct(network, tested)
        print(_row(f"{name}, before", tested, before), flush=True)

        def tuned(parts: list[Examples], name: str = name, base: nn.Module = network) -> nn.Module:
            result, examples = copy.deepcopy(base), joined([simulated, *parts])
            fit(
                result,
                examples[random.permutation(len(examples))],
                _EPOCHS[name][1],
                _RATES[name][1],
            )
            return result

        held_out = [tuned([real[1 - fold]]) for fold in _FOLDS]
        after = np.concatenate([correct(held_out[fold], real[fold]) for fold in _FOLDS])
        print(_row(f"{name}, after", tested, after), flush=True)
        if name == "cnn":
            scores = {
                "held_out_real_accuracy_before_fine_tuning": round(float(before.mean()), 3),
                "held_out_real_accuracy": round(float(after.mean()), 3),
            }
            calibration = joined(part[:128] for part in (simulated, *real)).traces
            for fold in _FOLDS:
                export_model(held_out[fold], _card({}, "half"), calibration, out / f"fold{fold}")
            export_model(tuned(real), _card(scores, "all"), calibration, out, tflite_python)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
