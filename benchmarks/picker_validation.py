"""Each picker, precision and runtime on real earthquakes that were kept out of training.

Each trace is cropped at random five times. A pick is right within 10 samples.
"""

from picker_common import DATA, contenders

from minequake.core.picking_settings import Picker, Trigger
from minequake.node.neural.networks import Networks, load_networks
from minequake.node.scales import scales_for
from minequake.training.picker.real_traces import PickedTrace, read_traces
from minequake.training.picker.scoring import pick_record, random_crops, score_crops


def report(name: str, crops: list[PickedTrace], networks: Networks | None) -> None:
    scores = [
        f"{what} ({tally.known}): {tally.recall:.3f}, {tally.precision:.3f}"
        for what, tally in score_crops(crops, networks).items()
    ]
    print(f"  {name:20}", "   ".join(scores))


def agreement(crops: list[PickedTrace], one: Networks, other: Networks) -> None:
    scales = scales_for(100.0, Trigger(), None)
    total = shared = agreed = 0
    for crop in crops:
        ours, theirs = (pick_record(crop.samples, scales, networks) for networks in (one, other))
        for onsets, others in ((ours, theirs), (theirs, ours)):
            for onset in onsets:
                apart = [abs(o.sample - onset.sample) for o in others if o.phase == onset.phase]
                total += 1
                shared += min(apart, default=99) <= 50
                agreed += min(apart, default=99) <= 1
    print(
        f"The runtimes agree in phase and to a sample on {agreed / total:.2%} of {total // 2} int8"
        f" picks, and on {agreed / shared:.2%} of those that both make."
    )


def main() -> None:
    traces = [trace for trace in read_traces(DATA / "picked_traces") if trace.validates]
    crops = random_crops(traces, each=5, seed=1)
    pickers = contenders()
    print("Recall and precision. A clear P is 6 dB over the 100 samples before it.")
    for name, networks in pickers.items():
        report(name, crops, networks)
    print("The cascade, by data set")
    for dataset in sorted({crop.dataset for crop in crops}):
        report(dataset, [crop for crop in crops if crop.dataset == dataset], pickers["cascade"])
    print("The cascade, by runtime and precision")
    loaded = {
        (runtime, precision): load_networks(Picker(method="cascade", runtime=runtime), precision)
        for runtime in ("onnx", "litert")
        for precision in ("float32", "int8")
    }
    for (runtime, precision), networks in loaded.items():
        report(f"{runtime} {precision}", crops, networks)
    agreement(crops, loaded["onnx", "int8"], loaded["litert", "int8"])


if __name__ == "__main__":
    main()
