"""The units' text for one machine, from the daemon's own settings file."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template

from ..core.errors import InputError
from ..core.settings import load_settings
from ..firmware_bridge.boards.daq_hat import DaqHatSettings
from ..firmware_bridge.boards.iio import IioSettings
from ..firmware_bridge.sources import SourceSettings
from ..hub.settings import HubSettings
from ..node.settings import load_node

_TEMPLATES = Path(__file__).parent / "templates"
_HAT_DEVICES = ("/dev/spidev0.0", "/dev/spidev0.1", "/dev/gpiomem", "/dev/gpiochip0")
_USB_SERIAL = re.compile(r"/dev/(ttyUSB|ttyACM|serial/by-)")
_USB_SERIAL_MODULES = {"ttyUSB": "usbserial", "ttyACM": "cdc_acm"}
"""By the name of the group of devices that each makes."""


@dataclass(frozen=True)
class Units:
    files: dict[str, str]
    enabled: tuple[str, ...]
    writable: tuple[Path, ...]
    """The folders that the service's user must own."""
    secrets: tuple[Path, ...]
    settings_folder: Path


def node_units(file: Path, more_devices: Sequence[Path] = ()) -> Units:
    """The node may open the devices that its sources name, and no others."""
    settings, _ = load_node(file)
    writable = {settings.spool.parent}
    if settings.continuous:
        writable.add(settings.continuous.folder)
    if settings.fibre_data:
        writable.add(settings.fibre_data)
    devices = set(more_devices)
    for source in settings.sources:
        devices.update(_devices_of(source))
        writable.update(
            getattr(source, name) for name in ("archive", "ledger") if hasattr(source, name)
        )
    lines = [f"DeviceAllow={_quoted(device)} rw" for device in sorted(devices)]
    after = []
    if any(
        _USB_SERIAL.match(str(path)) for device in devices for path in (device, device.resolve())
    ):
        # systemd looks a path up only at the start, and an adapter may come late or be renumbered.
        lines += [f"DeviceAllow=char-{group} rw" for group in _USB_SERIAL_MODULES]
        modules = " ".join(f"modprobe@{name}.service" for name in _USB_SERIAL_MODULES.values())
        after = [f"Wants={modules}", f"After={modules}"]
    if groups := sorted({group for device in devices for group in _groups(device)}):
        lines.append(f"SupplementaryGroups={' '.join(groups)}")
    if not any(device.name.startswith("iio:") for device in devices):
        lines.append("ProtectKernelTunables=yes")
    name = "minequake-node.service"
    return Units(
        {name: _fill(name, file, writable, devices="\n".join(lines), after="\n".join(after))},
        (name,),
        tuple(writable),
        _secrets(settings.key),
        file.resolve().parent,
    )


def hub_units(file: Path, backups: Path) -> Units:
    settings = load_settings(file, HubSettings)
    data, backups = settings.data, backups.absolute()
    hub, backup, timer = (
        "minequake-hub.service",
        "minequake-backup.service",
        "minequake-backup.timer",
    )
    files = {
        hub: _fill(hub, file, {data}),
        backup: _fill(backup, file, {data, backups}, backups=_argument(backups)),
        timer: (_TEMPLATES / timer).read_text(),
    }
    return Units(
        files, (hub, timer), (data, backups), _secrets(settings.key), file.resolve().parent
    )


def _secrets(key: Path | None) -> tuple[Path, ...]:
    return (key,) if key else ()


def _devices_of(source: SourceSettings) -> list[Path]:
    if isinstance(source, IioSettings):
        return [source.data or Path("/dev") / source.device.resolve().name]
    if isinstance(source, DaqHatSettings):
        return [Path(device) for device in _HAT_DEVICES]
    port = str(getattr(source, "port", ""))
    return [Path(port)] if port.startswith("/dev/") else []


def _fill(name: str, file: Path, writable: set[Path], **fields: str) -> str:
    folders = " ".join(_quoted(folder.resolve()) for folder in sorted(writable))
    sandbox = Template((_TEMPLATES / "sandbox.conf").read_text()).substitute(writable=folders)
    return Template((_TEMPLATES / name).read_text()).substitute(
        command=f"{_argument(Path(sys.executable))} -P -m minequake.cli",
        file=_argument(file.absolute()),
        sandbox=sandbox.strip(),
        **fields,
    )


def _quoted(path: Path) -> str:
    """A path as one word of a unit file, in which % starts a specifier."""
    if not str(path).isprintable() or set(str(path)) & set("\"'\\"):
        raise InputError(f"{str(path)!r} can't be named in a systemd unit. Rename it.")
    return '"' + str(path).replace("%", "%%") + '"'


def _argument(path: Path) -> str:
    return _quoted(path).replace("$", "$$")


def _groups(device: Path) -> Iterator[str]:
    """The group that owns the device, or the usual one of a serial port not yet plugged in."""
    try:
        if device.stat().st_gid:
            yield device.group()
    except (OSError, KeyError):
        yield "dialout"
