"""The libraries that only training needs."""

from importlib.util import find_spec

from ..core.errors import InputError


def require_training_extra() -> None:
    """Call before importing a module that imports torch. Raises `InputError`."""
    for library in ("torch", "onnx"):
        if find_spec(library) is None:
            raise InputError(f"Training needs {library}. Install minequake's extra `train`.")
