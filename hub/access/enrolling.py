"""Changing a hub's allow-list from its settings file."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ...core.errors import InputError
from ...core.keys import check_public_key
from ...core.settings import load_settings
from ...core.site import load_site
from ..settings import HubSettings
from .roll import Roll


def roll_of(hub_file: Path) -> Roll:
    return Roll(load_settings(hub_file, HubSettings).data)


def enrol_node(hub_file: Path, name: str, public_key: str, stations: Sequence[str]) -> None:
    try:
        public_key = check_public_key(public_key)
    except ValueError as error:
        raise InputError(f"Can't enrol {name}: {error}.") from None
    if not stations:
        raise InputError(f"Can't enrol {name}: name its stations with --stations.")
    site = load_site(load_settings(hub_file, HubSettings).site)
    codes = []
    for code in stations:
        station = site.stations.named(code)
        if not station and "*" not in code:
            raise InputError(
                f"--stations names {code!r}, which is not in {site.settings.stations}."
            )
        codes.append(station.code if station else code)
    with closing(roll_of(hub_file)) as roll:
        roll.enrol(name, public_key, codes)
