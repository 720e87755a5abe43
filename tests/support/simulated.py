"""A simulated mine's truth, in the form that a hub would hold it."""

from minequake.core.events import Arrival, Origin
from minequake.core.picks import Pick
from minequake.core.site import Site
from minequake.core.stations import StationList
from minequake.hil.site_files import attenuation_per_m
from minequake.hub.location.network import Network

from .networks import site_of


def network_of(mine, **settings):
    rock = {"density": 2500, "attenuation_per_m": attenuation_per_m(mine.scenario)}
    stations = StationList(geophone.station for geophone in mine.geophones.values())
    return Network(Site(site_of([], rock=rock, **settings).settings, stations))


def origin_of(mine, source):
    picks = (Pick(code, "P", mine.arrival_ns(source, code)) for code in mine.geophones)
    arrivals = tuple(Arrival(pick, "P", 0.0, True) for pick in picks)
    return Origin(mine.time_ns(source.time_s), *source.position.tolist(), 3, 3, 5, 1, arrivals)


def waveforms_of(mine, time_s):
    waveforms = {}
    for trace in mine.traces(time_s - 0.15, time_s + 1):
        waveforms.setdefault(trace.stream.station, []).append(trace)
    return waveforms
