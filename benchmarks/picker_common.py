"""What the picker benchmarks share."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from minequake.core.blocks import Block
from minequake.core.picking_settings import Picker, Trigger
from minequake.core.picks import Pick
from minequake.node.neural.networks import Networks, load_networks
from minequake.node.neural.pickers import Pickers
from minequake.node.scales import scales_for
from minequake.node.segment import Segment
from minequake.node.sensors import group_sensors

DATA = Path(os.environ.get("MINEQUAKE_DATA", "../shared/data"))


def contenders() -> dict[str, Networks | None]:
    """The shipped int8 networks in each arrangement. None is the classical picker.

    "cascade" is the default with no site, and "keep_faint" the default with one.
    """
    cascade = load_networks(Picker(method="cascade"))
    return {
        "classical": None,
        "cascade": cascade,
        "keep_faint": replace(cascade, keep_faint=True),
        "no detector": replace(cascade, detector_threshold=0.0),
        "continuous": replace(cascade, detector=None),
    }


def picks_of(
    blocks: Iterable[Block],
    networks: Networks | None,
    crossing_s: float | None = None,
    trigger: Trigger | None = None,
) -> list[Pick]:
    """Through the node's own stages."""
    pickers = Pickers(None, networks) if networks else None
    segments: dict[tuple[str, int], Segment] = {}
    records = []
    for block in blocks:
        if (key := (block.clock, block.segment)) not in segments:
            sensors = group_sensors(block.streams, lambda sensor: sensor.station)
            scales = scales_for(block.rate_hz, trigger or Trigger(), crossing_s)
            segments[key] = Segment(block, sensors, scales, 30, pickers)
        records += [r for r in segments[key].push(block) if isinstance(r, Pick)]
    records += [r for s in segments.values() for r in s.finish() if isinstance(r, Pick)]
    assert not (pickers and pickers.flags), pickers.flags
    return records
