"""The settings files that the rig writes for daemons."""

import json
from collections.abc import Mapping, Sequence

from .instrument import Instrument


def toml_lines(table: Mapping[str, object]) -> str:
    # JSON spells text, numbers and lists as TOML does.
    return "".join(f"{k} = {json.dumps(value, ensure_ascii=False)}\n" for k, value in table.items())


def node_file(settings: Mapping[str, object], instruments: Sequence[Instrument]) -> str:
    sources = (f"\n[[sources]]\n{toml_lines(each.source_settings)}" for each in instruments)
    return toml_lines(settings) + "".join(sources)
