"""A script that turns FOLDER/network.pt2 into float32.tflite and int8.tflite.

It runs in an environment of its own, so it imports nothing of minequake.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

_SAME = 1e-5
"""Numbers that differ by this share differ only in their rounding."""


def convert(folder: Path) -> None:
    import litert_torch
    import torch
    from ai_edge_litert.interpreter import Interpreter
    from ai_edge_litert.tools import flatbuffer_utils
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
    model = flatbuffer_utils.read_model_from_bytearray(converter.quantize(ranges).quantized_model)
    with np.load(folder / "int8.npz") as numbers:
        _take_over(model, dict(numbers))
    flatbuffer_utils.write_model(model, str(folder / "int8.tflite"))


def _take_over(model: Any, numbers: dict[str, Any]) -> None:
    """Put in the ONNX file's numbers. Left to round in its own way, each runtime picks its own."""
    (graph,) = model.subgraphs
    for tensor in graph.tensors:
        own = tensor.quantization and tensor.quantization.scale
        if own is not None and len(own) == 1:
            same = numbers["scales"][np.isclose(numbers["scales"], own[0], _SAME, 0)]
            tensor.quantization.scale = same[:1] if same.size else own
    keys = [name.split()[1] for name in numbers if name.startswith("bias ")]
    for operator in graph.operators:
        if len(operator.inputs) != 3 or min(operator.inputs) < 0:
            continue
        source, kernel, bias = (graph.tensors[index] for index in operator.inputs)
        for key in keys:
            weights, scales = numbers[f"kernel {key}"], numbers[f"kernel scales {key}"]
            peaks = np.abs(weights).max(axis=(1, 2, 3)) * scales
            if tuple(kernel.shape) == weights.shape and np.allclose(
                peaks, kernel.quantization.scale * np.iinfo(np.int8).max, _SAME
            ):
                kernel.quantization.scale = scales
                bias.quantization.scale = scales * source.quantization.scale[0]
                for tensor, values in ((kernel, weights), (bias, numbers[f"bias {key}"])):
                    model.buffers[tensor.buffer].data = np.frombuffer(values.tobytes(), np.uint8)


if __name__ == "__main__":
    convert(Path(sys.argv[1]))
