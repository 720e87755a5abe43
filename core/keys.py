"""CURVE keys. A secret key is a file, and a public key is 64 hexadecimal digits."""

import os
import re
from pathlib import Path
from typing import Annotated

import zmq
from pydantic import AfterValidator
from zmq.utils import z85

from .errors import InputError
from .text_files import read_text

_HEX_KEY = re.compile(r"[0-9a-f]{64}")
_SECRET_PREFIX = "minequake-secret-key-1:"


def check_public_key(text: str) -> str:
    if not _HEX_KEY.fullmatch(key := text.strip().lower()):
        raise ValueError("a public key is 64 hexadecimal digits, as `minequake key show` prints")
    return key


PublicKey = Annotated[str, AfterValidator(check_public_key)]


def create_key(path: Path) -> str:
    """Write a new secret key that only its owner can read, and return its public key."""
    secret = z85.decode(zmq.curve_keypair()[1])
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists already. Choose another name for a new key.") from None
    with os.fdopen(descriptor, "w") as file:
        file.write(f"{_SECRET_PREFIX}{secret.hex()}\n")
        file.flush()
        os.fsync(descriptor)
    return public_key(secret)


def read_secret_key(path: Path) -> bytes:
    text = read_text(path, max_bytes=1000).strip()
    digits = text.removeprefix(_SECRET_PREFIX)
    if digits == text or not _HEX_KEY.fullmatch(digits):
        raise InputError(f"{path} is not a secret key. Make one with `minequake key create`.")
    return bytes.fromhex(digits)


def public_key(secret: bytes) -> str:
    return bytes(z85.decode(zmq.curve_public(z85.encode(secret)))).hex()
