"""Messages as bytes: a MessagePack map with a `version`, a `kind` and the message's fields.

Fields that a reader does not know are ignored, so a release may add some without a new version.
"""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

import msgpack
import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from .blocks import Trace
from .errors import WireError
from .fibre_messages import FibreSnippet, MachineryReport
from .messages import Acknowledgement, Delivery, Health, Heartbeat, Message, Request, Window
from .picks import Code, Pick, TimeNs
from .streams import StreamId
from .times import TimeQuality

WIRE_VERSION = 1
MAX_MESSAGE_BYTES = 8_000_000


@dataclass(frozen=True, slots=True)
class _PackedWindow:
    station: Code
    stream: StreamId
    start_ns: TimeNs
    rate_hz: Annotated[float, Field(ge=0.1, le=1e7)]
    quality: TimeQuality
    samples: bytes
    """Little-endian float32."""


_TYPES: dict[str, type] = {
    "pick": Pick,
    "window": _PackedWindow,
    "health": Health,
    "fibre-snippet": FibreSnippet,
    "machinery": MachineryReport,
    "delivery": Delivery,
    "ack": Acknowledgement,
    "heartbeat": Heartbeat,
    "request": Request,
}
_KINDS = {message_type: kind for kind, message_type in _TYPES.items()}


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    return TypeAdapter(_TYPES[kind])


def encode(message: Message) -> bytes:
    value = _pack(message) if isinstance(message, Window) else message
    kind = _KINDS[type(value)]
    fields = _adapter(kind).dump_python(value)
    return bytes(msgpack.packb({"version": WIRE_VERSION, "kind": kind, **fields}))


def decode(data: bytes) -> Message:
    """Raises `WireError`, and nothing else, whatever the bytes."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise WireError(f"{len(data):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
    try:
        fields = msgpack.unpackb(data)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise WireError(f"not MessagePack: {error}") from None
    if not isinstance(fields, dict) or "version" not in fields:
        raise WireError("not a minequake message: it has no version")
    if fields["version"] != WIRE_VERSION:
        raise WireError(
            f"wire version {fields['version']!r:.20}, but this release reads version "
            f"{WIRE_VERSION}. Upgrade the older of node and hub"
        )
    kind = fields.get("kind")
    if not isinstance(kind, str) or kind not in _TYPES:
        raise WireError(f"unknown kind of message {kind!r:.40}")
    try:
        message: Message | _PackedWindow = _adapter(kind).validate_python(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"]))
        raise WireError(f"bad {kind}: {place:.80}: {problem['msg']}") from None
    return _unpack(message) if isinstance(message, _PackedWindow) else message


def _pack(window: Window) -> _PackedWindow:
    trace = window.trace
    samples = trace.samples.astype("<f4", copy=False).tobytes()
    return _PackedWindow(
        window.station, trace.stream, trace.start_ns, trace.rate_hz, trace.quality, samples
    )


def _unpack(packed: _PackedWindow) -> Window:
    if not packed.samples or len(packed.samples) % 4:
        raise WireError(f"bad window: {len(packed.samples)} bytes are not whole samples")
    samples = np.frombuffer(packed.samples, "<f4")
    trace = Trace(packed.stream, packed.start_ns, packed.rate_hz, samples, packed.quality)
    return Window(packed.station, trace)
