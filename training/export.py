"""A trained PyTorch network as float32 and int8 files, with their card."""

import logging
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..core.errors import InputError
from ..models.card import Card, Precision, Runtime, WeightFile, checksum, write_card
from ..models.runtimes import Batch

_OPSET = 17
_CALIBRATION_BATCH = 16
_SIGMOID_STEPS = {"scale": np.array(1 / 256, np.float32), "zero_point": np.array(0, np.uint8)}
"""The only ones that TFLite allows."""
_CONVERTER = Path(__file__).with_name("tflite_converter.py")


def export_model(
    network: torch.nn.Module,
    card: Card,
    calibration: Batch,
    folder: Path,
    tflite_python: Path | None = None,
) -> Path:
    """Write NAME.json and the weights that it lists into a folder, and return the card's path.

    `calibration` is a few hundred typical inputs, which set the int8 ranges. TFLite files are made
    only with `tflite_python`, the interpreter of an environment that has litert-torch and
    ai-edge-quantizer. The folder is not touched until every file has been made.
    """
    network = network.eval()
    calibration = np.ascontiguousarray(calibration, np.float32)
    with tempfile.TemporaryDirectory() as scratch_name:
        scratch = Path(scratch_name)
        suffixes: dict[Runtime, str] = {"onnx": "onnx"}
        _write_onnx(network, calibration, scratch)
        if tflite_python:
            _write_tflite(network, calibration, scratch, tflite_python)
            suffixes["litert"] = "tflite"
        folder.mkdir(parents=True, exist_ok=True)
        precisions: tuple[Precision, ...] = ("int8", "float32")
        files = []
        for runtime, suffix in suffixes.items():
            for precision in precisions:
                made, name = scratch / f"{precision}.{suffix}", f"{card.name}.{precision}.{suffix}"
                shutil.copyfile(made, folder / name)
                sha256 = checksum(made.read_bytes())
                files.append(
                    WeightFile(file=name, runtime=runtime, precision=precision, sha256=sha256)
                )
    path = folder / f"{card.name}.json"
    write_card(card.model_copy(update={"files": tuple(files)}), path)
    return path


class _Examples:
    """Calibration inputs, as ONNX Runtime's quantizer reads them."""

    def __init__(self, inputs: Batch) -> None:
        starts = range(0, len(inputs), _CALIBRATION_BATCH)
        self._feeds = iter([{"input": inputs[n : n + _CALIBRATION_BATCH]} for n in starts])

    def get_next(self) -> dict[str, Batch] | None:
        return next(self._feeds, None)


def _write_onnx(network: torch.nn.Module, calibration: Batch, folder: Path) -> None:
    import onnx
    from onnxruntime.quantization import QuantFormat, QuantType, quantize_static

    with _quiet():
        torch.onnx.export(
            network,
            (torch.from_numpy(calibration[:2]),),
            str(folder / "float32.onnx"),
            input_names=["input"],
            output_names=["output"],
            dynamic_axes={"input": {0: "batch"}, "output": {0: "batch"}},
            opset_version=_OPSET,
            dynamo=False,
        )
        last = onnx.load(folder / "float32.onnx").graph.node[-1]
        overrides = {"output": [_SIGMOID_STEPS]} if last.op_type == "Sigmoid" else {}
        quantize_static(
            folder / "float32.onnx",
            folder / "int8.onnx",
            _Examples(calibration),
            quant_format=QuantFormat.QDQ,
            per_channel=True,
            # On x86 without VNNI, sums of products of full-range weights saturate.
            reduce_range=True,
            activation_type=QuantType.QUInt8,
            weight_type=QuantType.QInt8,
            extra_options={"TensorQuantOverrides": overrides},
        )


def _write_tflite(network: torch.nn.Module, calibration: Batch, folder: Path, python: Path) -> None:
    with _quiet():
        program = torch.export.export(network, (torch.from_numpy(calibration[:1].copy()),))
        torch.export.save(program, folder / "network.pt2")
    np.save(folder / "calibration.npy", calibration)
    _save_int8_numbers(folder)
    done = subprocess.run([python, "-I", _CONVERTER, folder], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise InputError(
            f"{python}: TFLite export failed: {cause}. Name the Python of an environment with "
            f"torch {torch.__version__}, litert-torch and ai-edge-quantizer."
        )


def _save_int8_numbers(folder: Path) -> None:
    """The int8 ONNX file's scales and 2-D convolutions, for the TFLite file to take over."""
    import onnx

    graph = onnx.load(folder / "int8.onnx").graph
    arrays = {tensor.name: onnx.numpy_helper.to_array(tensor) for tensor in graph.initializer}
    sources = {node.output[0]: node.input for node in graph.node}
    scales = [arrays[node.input[1]] for node in graph.node if node.op_type == "QuantizeLinear"]
    numbers: dict[str, Any] = {"scales": np.array(scales)}
    for number, node in enumerate(graph.node):
        if node.op_type == "Conv" and len(node.input) == 3:
            kernel, kernel_scales, _ = (arrays[name] for name in sources[node.input[1]])
            if kernel.ndim == 4:
                numbers[f"kernel {number}"] = kernel.transpose(0, 2, 3, 1)
                numbers[f"kernel scales {number}"] = kernel_scales
                numbers[f"bias {number}"] = arrays[sources[node.input[2]][0]]
    np.savez(folder / "int8.npz", **numbers)


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporters give advice that a user of minequake can't act on."""
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(logging.NOTSET)
