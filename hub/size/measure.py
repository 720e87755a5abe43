"""All of an event's size figures from its records."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.events import Origin
from ...core.site import Site
from ...core.sizes import Size
from .energy import radiated_j, read_energy
from .moment import fit_source
from .motion import in_true_phase
from .records import StationRecord
from .rock import SourceRock, rock_at
from .spectra import moment_spectra

_BRUNE_RADIUS = 2.34 / (2 * math.pi)
"""The source's radius in S wavelengths at the corner frequency."""
_FASTEST_M_S = 20
"""Above what even a burst's own rock reaches, so a sensor that shows more is misread."""
_MOST_NAMED = 5


def measure(site: Site, origin: Origin, records: Sequence[StationRecord]) -> Size:
    if not any(station.sensitivity for station in site.stations):
        return Size(note="the station list gives no sensitivities")
    calibrated = [record for record in records if record.calibrated]
    if not calibrated:
        return Size(note="no whole record from a station of known sensitivity")
    possible = [r for r in calibrated if r.power.max() < _FASTEST_M_S**2]
    misread = ", ".join([r.station.code for r in calibrated if r not in possible][:_MOST_NAMED])
    doubt = f"the ground would move at over {_FASTEST_M_S} m/s at {misread}: check the sensitivity"
    if len(possible) <= len(calibrated) / 2:
        return Size(note=doubt)
    rock = rock_at(site, origin)
    readings = [reading for record in possible if (reading := read_energy(record, rock))]
    if not readings:
        return Size(note="no station has a whole record of it above the noise")

    sound = [reading for reading in readings if not reading.record.clipped]
    used = [reading.record for reading in sound or readings]
    p_j, s_j = radiated_j(sound or readings)
    scale = site.settings.magnitude
    strongest = max((r.record for r in readings), key=lambda r: r.power[r.p : r.end].max())
    true_m_s = in_true_phase(strongest.velocity, strongest.rate_hz, strongest.low_hz)
    size = Size(
        energy_j=p_j + s_j,
        magnitude=(math.log10(p_j + s_j) - scale.intercept) / scale.slope,
        stations=len(used),
        lower_bound=not sound,
        energy_p_j=p_j,
        energy_s_j=s_j,
        ppv_m_s=_peak_m_s(strongest, true_m_s),
        ppv_station=strongest.station.code,
    )
    size = _with_source(size, used, rock)
    uncorrected = sum(record.uncorrected for record in used)
    notes = (
        "" if sound else "every record is clipped, so this is a lower bound",
        "a record is clipped, so the peak velocity is a lower bound"
        * (0 < len(sound) < len(readings)),
        size.note,
        doubt * bool(misread),
        _doubt_of_kind(used),
        f"no geophone response is given for {uncorrected} of {len(used)} stations, so none is "
        "corrected there" * bool(uncorrected),
    )
    return replace(size, note="; ".join(filter(None, notes)))


def _doubt_of_kind(records: Sequence[StationRecord]) -> str:
    listed = (r for r in records if r.components[0].sensor == "geophone")
    codes = ", ".join([r.station.code for r in listed if r.coded_as_accelerometer][:_MOST_NAMED])
    return codes and f"sized as a geophone, but with an accelerometer's channel code: {codes}"


def _peak_m_s(record: StationRecord, velocity: Floats) -> float:
    """The vector sum of the components present, as the sensor felt it."""
    return math.sqrt(np.square(velocity[:, record.p : record.end]).sum(axis=0).max())


def _with_source(size: Size, records: Sequence[StationRecord], rock: SourceRock) -> Size:
    spectra = moment_spectra(records, rock)
    if not spectra or not size.energy_j:
        return replace(size, note="too narrow a band is above the noise to give a moment")
    source = fit_source(spectra, any(record.uncorrected for record in records))
    moment_nm = source.moment_nm
    size = replace(size, moment_nm=moment_nm, mw=(math.log10(moment_nm) - 9.1) / 1.5)
    # Clipping bends a spectrum, and a ratio of two bounds is no bound.
    if size.lower_bound or not size.energy_j:
        return size
    size = replace(
        size,
        apparent_stress_pa=rock.rigidity_pa * size.energy_j / moment_nm,
        apparent_volume_m3=moment_nm**2 / (2 * rock.rigidity_pa * size.energy_j),
    )
    if source.corner_hz:
        radius_m = _BRUNE_RADIUS * rock.speeds_m_s[1] / source.corner_hz
        stress_drop_pa = 7 / 16 * moment_nm / radius_m**3
        return replace(size, corner_hz=source.corner_hz, stress_drop_pa=stress_drop_pa)
    low_hz, high_hz = source.band_hz
    edge = (
        f"near or below {low_hz:.2g} Hz, the lowest usable, so the moment may be too low"
        if source.corner_below_band
        else f"near or above {high_hz:.0f} Hz, the highest usable, so the energy may be too low"
    )
    return replace(size, note=f"the corner frequency is {edge}")
