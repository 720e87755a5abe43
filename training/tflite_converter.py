"""A script that turns FOLDER/network.pt2 into float32.tflite and int8.tflite.

It runs in an environment of its own, so it imports nothing of minequake.
"""

import sys
from pathlib import Path
from typing import Any


def convert(folder: Path) -> None:
    import litert_torch
    import numpy as np
    import torch
    from ai_edge_litert.interpreter import Interpreter
    from ai_edge_quantizer import quantizer, recipe

    calibration = np.load(folder / "calibration.npy")
    network = torch.export.load(folder / "network.pt2").module()
    float_file = str(folder / "float32.tflite")
    litert_torch.convert(network, (torch.from_numpy(calibration[:1]),)).export(float_file)

    ((signature, names),) = Interpreter(float_file).get_signature_list().items()
    examples = [{names["inputs"][0]: example[None]} for example in calibration]
    converter = quantizer.Quantizer(float_file, recipe.static_wi8_ai8())
    # The quantizer averages its examples' ranges, which would clip every strong one.
    ranges: dict[str, Any] = {}
    for example in examples:
        for tensor, seen in converter.calibrate({signature: [example]}, num_threads=1).items():
            widest = ranges.setdefault(tensor, dict(seen))
            if seen:
                widest["min"] = np.minimum(widest["min"], seen["min"])
                widest["max"] = np.maximum(widest["max"], seen["max"])
    (folder / "int8.tflite").write_bytes(converter.quantize(ranges).quantized_model)


if __name__ == "__main__":
    convert(Path(sys.argv[1]))
