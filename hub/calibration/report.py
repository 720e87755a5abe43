"""A calibration, judged on blasts that were left out of it."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.events import Origin
from ...core.location_settings import Speeds, Velocity
from ...core.site import Site
from ...core.times import format_time
from ..location.locator import locate
from ..location.network import Network
from .inversion import fit_velocity, with_velocity
from .shots import Shot

_FOLDS = 5


@dataclass(frozen=True)
class Check:
    """How far from its true place a blast is located, in metres. None if it could not be."""

    shot: Shot
    before_m: float | None
    left_out_m: float | None


@dataclass(frozen=True)
class Calibration:
    velocity: Velocity
    checks: list[Check]

    def settings_text(self) -> str:
        """The `[velocity]` table of a site file."""
        velocity = self.velocity
        lines = ["[velocity]", *_speed_lines(velocity), f"error = {velocity.error:g}"]
        if velocity.grid:
            lines.append(f"grid = {_quoted(str(velocity.grid))}")
        for layer in velocity.layers:
            lines += ["", "[[velocity.layers]]", f"top = {layer.top:g}", *_speed_lines(layer)]
        lines += ["", "[velocity.delays_ms]"]
        lines += [f"{_quoted(code)} = {delay}" for code, delay in velocity.delays_ms.items()]
        return "\n".join(lines)

    def verdict(self) -> str:
        lines = [f"{'Blast':27}  Picks  Error before  Error when left out"]
        lines += [
            f"{format_time(check.shot.time_ns)}  {len(check.shot.picks):5}  "
            f"{_metres(check.before_m):>12}  {_metres(check.left_out_m):>19}"
            for check in self.checks
        ]
        pairs = [(c.before_m, c.left_out_m) for c in self.checks]
        if not (both := [pair for pair in pairs if None not in pair]):
            return "\n".join([*lines, "No blast could be left out, so the fit is unchecked."])
        before, after = np.median(np.array(both), axis=0)
        lines.append(f"Median error: {before:.1f} m before, {after:.1f} m on blasts left out.")
        if after >= before:
            lines.append("The fit is no better than the present model. Keep that, or add blasts.")
        return "\n".join(lines)


def calibrate(site: Site, shots: Sequence[Shot]) -> Calibration:
    velocity = fit_velocity(site, shots, site.settings.velocity)
    left_out: dict[Shot, float | None] = {}
    folds = min(_FOLDS, len(shots)) if len(shots) > 1 else 0
    for fold in range(folds):
        rest = [shot for number, shot in enumerate(shots) if number % folds != fold]
        network = with_velocity(site, fit_velocity(site, rest, site.settings.velocity))
        left_out |= {shot: _error_m(network, shot) for shot in shots[fold::folds]}
    present = Network(site)
    return Calibration(velocity, [Check(s, _error_m(present, s), left_out.get(s)) for s in shots])


def _error_m(network: Network, shot: Shot) -> float | None:
    network = network.at(shot.time_ns)
    start = shot.point.clip(network.volume.low, network.volume.high)
    (origin,) = locate(network, [[(pick, pick.phase) for pick in shot.picks]], start[None])
    if not isinstance(origin, Origin):
        return None
    return math.dist((origin.x, origin.y, origin.z), shot.point)


def _speed_lines(speeds: Speeds) -> list[str]:
    return [f"vp = {speeds.vp:.0f}", f"vs = {speeds.s_speed_m_s:.0f}"]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _metres(length_m: float | None) -> str:
    return "unknown" if length_m is None else f"{length_m:.1f} m"
