"""The picker that a site has chosen, with the classical one to fall back on."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...core.arrays import Samples
from ...core.picking_settings import Picker
from ...core.site import Site
from ...models.model import InferenceError
from ..onset import NOISE_STAS, Onset
from ..picker import ClassicalPicker, RunPicker
from ..ring import Ring
from ..scales import Scales
from ..sensors import Sensor
from .features import FRAME_STEPS, FRAMES, step_of
from .history import memory_samples
from .networks import Networks, load_networks
from .picker import NeuralPicker

_log = logging.getLogger(__name__)


class Pickers:
    """One for each pipeline. It loads the models at once, so a bad file raises `InputError`."""

    def __init__(self, site: Site | None, networks: Networks | None = None) -> None:
        """`networks` are used in place of those that the site names."""
        settings = site.settings.picker if site else Picker()
        if not networks and settings.method != "classical":
            # With no site there is no hub to judge a faint onset.
            keep_faint = bool(site) and settings.keep_faint
            networks = replace(load_networks(settings), keep_faint=keep_faint)
        self.networks = networks
        self.flags: tuple[str, ...] = ()
        """For the node's health."""
        self._named: set[str] = set()

    def reach(self, scales: Scales) -> int:
        """How many samples back a picker may read."""
        if not self.networks:
            return 0
        return 2 * FRAMES * FRAME_STEPS * step_of(scales) + memory_samples(scales)

    def start(self, sensors: Sequence[Sensor], scales: Scales, ring: Ring, start: int) -> RunPicker:
        for sensor in sensors:
            self._check_components(sensor)
        if not self.networks:
            return ClassicalPicker(sensors, scales, ring, start)
        return _Guarded(sensors, scales, ring, start, self.networks, self)

    def give_up(self, error: InferenceError) -> None:
        if self.networks:
            self.networks = None
            self.flags = (f"inference failed, so the classical picker is in use: {error}",)
            _log.error("Inference failed: %s. The classical picker runs until a restart.", error)

    def _check_components(self, sensor: Sensor) -> None:
        if len(sensor.rows) > 1 and sensor.vertical is None and sensor.station not in self._named:
            self._named.add(sensor.station)
            _log.info(
                "None of %s is named as vertical (Z, V or UD), so their picks have no polarity.",
                ", ".join(map(str, sensor.streams)),
            )


class _Guarded:
    """When inference fails, the classical picker goes back over what was still undecided."""

    def __init__(
        self,
        sensors: Sequence[Sensor],
        scales: Scales,
        ring: Ring,
        start: int,
        networks: Networks,
        pickers: Pickers,
    ) -> None:
        self._sensors, self._scales, self._ring, self._start = sensors, scales, ring, start
        self._pickers = pickers
        self._picker: RunPicker = NeuralPicker(sensors, scales, ring, start, networks)
        self._decided = start
        self._given: list[tuple[int, Onset]] = []
        self._fallen_back = False

    @property
    def delay(self) -> int:
        return self._picker.delay

    def push(self, samples: Samples) -> list[tuple[int, Onset]]:
        return self._attempt(lambda: self._picker.push(samples))

    def finish(self) -> list[tuple[int, Onset]]:
        found = self._attempt(self._picker.finish)
        return found + self._new(self._picker.finish()) if self._fallen_back else found

    def _attempt(self, work: Callable[[], list[tuple[int, Onset]]]) -> list[tuple[int, Onset]]:
        if self._fallen_back:
            return self._new(work())
        if not self._pickers.networks:
            return self._fall_back()
        try:
            found = work()
        except InferenceError as error:
            self._pickers.give_up(error)
            return self._fall_back()
        self._decided = max(self._decided, self._ring.end - self._picker.delay)
        oldest = self._decided - NOISE_STAS * self._scales.sta
        self._given = [pair for pair in self._given + found if pair[1].sample >= oldest]
        return found

    def _fall_back(self) -> list[tuple[int, Onset]]:
        scales, ring = self._scales, self._ring
        warm_up = 2 * scales.lta_frames * scales.frame
        start = max(self._decided - warm_up, self._start, ring.start)
        self._picker = ClassicalPicker(self._sensors, scales, ring, start)
        self._fallen_back = True
        rows = list(range(1 + max(row for sensor in self._sensors for row in sensor.rows)))
        return self._new(self._picker.push(ring.read(rows, start, ring.end)))

    def _new(self, found: list[tuple[int, Onset]]) -> list[tuple[int, Onset]]:
        return [
            (sensor, onset)
            for sensor, onset in found
            if onset.sample >= self._decided
            and not any(
                other == sensor and abs(given.sample - onset.sample) <= self._scales.sta
                for other, given in self._given
            )
        ]
