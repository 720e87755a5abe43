"""Weights as a function from a float32 batch to a float32 batch, on one thread that never spins."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError

Batch = NDArray[np.float32]
Forward = Callable[[Batch], Batch]


def on_onnx_runtime(weights: bytes) -> Forward:
    # Otherwise it keeps a telemetry session file in the temporary folder.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
    (entry,) = session.get_inputs()

    def forward(batch: Batch) -> Batch:
        return np.asarray(session.run(None, {entry.name: batch})[0], np.float32)

    return _one_at_a_time(forward) if entry.shape[0] == 1 else forward


def on_litert(weights: bytes) -> Forward:
    interpreter = _interpreter_class()(model_content=weights, num_threads=1)
    interpreter.allocate_tensors()
    (entry,), (result,) = interpreter.get_input_details(), interpreter.get_output_details()

    input_scale, input_zero = entry["quantization"]

    def forward(example: Batch) -> Batch:
        interpreter.set_tensor(
            entry["index"], quantize(example, input_scale, input_zero, entry["dtype"])
        )
        interpreter.invoke()
        values: Batch = interpreter.get_tensor(result["index"]).astype(np.float32)
        scale, zero_point = result["quantization"]
        return (values - zero_point) * np.float32(scale) if scale else values

    return _one_at_a_time(forward)


def quantize(values: Batch, scale: float, zero_point: int, dtype: Any) -> NDArray[Any]:
    """A plain cast would truncate, and wrap round past the type's range."""
    if not scale:
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    steps: NDArray[Any] = np.rint(values / np.float32(scale)) + zero_point
    return steps.clip(limits.min, limits.max).astype(dtype)


def _one_at_a_time(forward: Forward) -> Forward:
    return lambda batch: np.concatenate([forward(example[None]) for example in batch])


def _interpreter_class() -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError:
            raise InputError(
                "LiteRT is not installed. Install minequake's extra `tflite`, "
                'or set the runtime to "onnx".'
            ) from None
    return Interpreter
