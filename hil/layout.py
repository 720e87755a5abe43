"""One longwall panel and the geophones around it. The face moves east."""

from dataclasses import dataclass

from ..core.responses import geophone
from ..core.stations import Station

SURFACE_Z = 250.0
SEAM_Z = -250.0
PANEL_WIDTH_M = 250.0
"""The maingate runs along y = 0, and the tailgate this far north of it."""
BLASTING_BOX = ((300.0, 850.0), (0.0, PANEL_WIDTH_M), (SEAM_Z - 10, SEAM_Z + 50))
"""The ranges of x, y and z in which rounds are fired, in the seam and to weaken its roof."""
GEOPHONE_HZ = 4.5
GEOPHONE_DAMPING = 0.7
_FACE_START_X = 450.0
_FACE_TRAVEL_M = 300.0
_COUNTS_PER_M_S = 5e7


@dataclass(frozen=True, slots=True)
class Geophone:
    """A station, and how it is recorded."""

    station: Station
    components: str
    """Letters of Z (up), N and E, in the order of its channels."""
    rate_hz: float


def face_x(time_s: float, advance_m_per_day: float) -> float:
    """Where the face is. At the end of the panel it starts again, so a run can go on for ever."""
    return _FACE_START_X + (advance_m_per_day * time_s / 86_400) % _FACE_TRAVEL_M


def _geophone(code: str, x: float, y: float, z: float, components: str, rate_hz: float) -> Geophone:
    response = geophone(GEOPHONE_HZ, GEOPHONE_DAMPING)
    station = Station(code, x, y, z, _COUNTS_PER_M_S, underground=z < SURFACE_Z, response=response)
    return Geophone(station, components, rate_hz)


LONGWALL = (
    # Maingate and tailgate.
    _geophone("MG1", 250, 0, SEAM_Z, "ZNE", 2000),
    _geophone("MG2", 530, 0, SEAM_Z, "Z", 2000),
    _geophone("MG3", 850, 0, SEAM_Z, "ZNE", 1000),
    _geophone("TG1", 200, PANEL_WIDTH_M, SEAM_Z, "ZNE", 1000),
    _geophone("TG2", 580, PANEL_WIDTH_M, SEAM_Z, "Z", 1000),
    _geophone("TG3", 900, PANEL_WIDTH_M, SEAM_Z, "ZNE", 2000),
    # Roadways of the panels on either side.
    _geophone("RD1", 500, -280, SEAM_Z - 15, "ZNE", 1000),
    _geophone("RD2", 620, 520, SEAM_Z + 15, "ZNE", 1000),
    # Boreholes in roof and floor, and the surface: these resolve depth.
    _geophone("RF1", 400, -20, SEAM_Z + 140, "Z", 2000),
    _geophone("RF2", 720, 270, SEAM_Z + 150, "Z", 2000),
    _geophone("FL1", 680, 10, SEAM_Z - 100, "Z", 1000),
    _geophone("FL2", 380, 240, SEAM_Z - 90, "Z", 1000),
    _geophone("SF1", 350, -100, SURFACE_Z, "Z", 800),
    _geophone("SF2", 760, 380, SURFACE_Z, "ZNE", 800),
)
