"""What mines and their programs call a catalog's columns, and its types of event."""

import re

from ...core.events import EventType
from ...core.tables import ENERGY, LENGTH, Column
from ...core.tables.units import Units
from .history import KINDS


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(",")))


def _number(name: str, synonyms: str, fallbacks: str = "", units: Units | None = None) -> Column:
    return Column(name, "number", _names(synonyms), _names(fallbacks), required=False, units=units)


def _axis(axis: str, fallbacks: str) -> Column:
    forms = "location {0},loc {0},local {0},{0} coord,{0} coordinate,coord {0},pos {0},source {0},"
    forms += "{0} loc,{0}坐标"
    vague = ",event {0},{0} location,{0} position,{0} pos,coordinate {0},wsp {0},坐标{0}"
    return _number(axis, forms.format(axis), fallbacks + vague.format(axis), units=LENGTH)


TIME = Column(
    "time",
    "time",
    _names("origin time,event time,datetime,timestamp,发震时刻,发震时间,时间"),
    _names(
        "utc,time utc,date and time,event datetime,origin datetime,utc time,utc datetime,evtime,"
        "event timestamp,local time,time of day,clock,hh:mm:ss,hh:mm:ss.ss,origin,ot,czas,godzina,"
        "zeit,uhrzeit,hora,heure,tid,время,发生时间,震动时间,dt,t"
    ),
    hint="Or name it with --column time=HEADER.",
)
_MW = "mw,moment magnitude,magnitude moment,moment mag,mom mag,magnitude mw,mag mw"
_MOMENT_UNITS = {"nm": 1.0, "knm": 1e3, "mnm": 1e6, "gnm": 1e9, "dynecm": 1e-7, "dyncm": 1e-7}
NUMBERS = (
    _axis("x", "easting,east,local east,eastings,utm e,utm x,grid east,este,rechtswert"),
    _axis("y", "northing,north,local north,northings,utm n,utm y,grid north,norte,hochwert"),
    _axis("z", "elevation,elev,rl,cota"),
    _number("depth", "dep,hypocentral depth,深度", "tvdss,tvd,evdp,depr,tiefe,teufe", LENGTH),
    _number("latitude", "lat,lat deg,latitude deg,纬度", "event latitude,event lat,evla,latr"),
    _number(
        "longitude",
        "lon,long,lng,lon deg,longitude deg,经度",
        "event longitude,event lon,evlo,lonr",
    ),
    _number("error_z", "z error,err z,errz,depth error,vertical error,sigma z", units=LENGTH),
    _number(
        "energy",
        "energy total,total energy,radiated energy,seismic energy,能量,energia,energie,энергия",
        "total radiated energy,event energy,震动能量,e,es,er",
        units={**ENERGY, "erg": 1e-7, "ergs": 1e-7, "nm": 1.0, "дж": 1.0},
    ),
    _number(
        "log_energy",
        "log e,lg e,log10 e,log10 energy,lg energy,能级",
        "log e j,lg e j,log10 e j,log radiated energy,log total energy",
    ),
    _number(
        "magnitude",
        "mag,震级,magnituda,magnitud,магнитуда",
        "event magnitude,event mag,evmag,preferred magnitude,ml,local magnitude,mag local,"
        f"local mag,magnitude local,magnitude ml,mag ml,{_MW},richter,mn,md,m",
    ),
    _number(
        "moment",
        "m0,moment total,seismic moment,scalar moment",
        "total moment,sei moment",
        _MOMENT_UNITS,
    ),
    _number("log_moment", "log m0,lg m0,log10 m0,log10 moment,log seismic moment"),
)
TYPE = Column(
    "type",
    "text",
    _names("event type,class,classification"),
    _names("evtype,etype,tipo,事件类型"),
    required=False,
)
METHOD = Column("method", "text", _names("location method,algorithm,定位算法"), required=False)
COLUMNS = (TIME, *NUMBERS, TYPE, METHOD)
MOMENT_MAGNITUDE = Column("mw", "number", fallbacks=_names(_MW))
EVENT_KEY = Column("event", "text", _names("event id,id,evid,first arrival,最早到时"))

_ONLY_MENTIONED = (
    r"\b(non|not?|post|after)([ _-]an?)?[ _-]?(blast|explos|shot|noise|rejected|deleted)"
    r"|(blast(ing)?|shot)[ _-](induced|related|triggered|response|aftershock)"
    r"|(induced|triggered) by \w+|非爆破|爆破诱发"
)
_TYPE_WORDS = {
    EventType.BLAST: r"blast|explos|\bshot\b|^(qb|ex)$|tronadura|voladura|spreng|взрыв|爆破|放炮",
    EventType.NOISE: r"noise|orepass|ore pass|electrical|ruido|噪",
    EventType.OUTSIDE: r"^outside$|regional|teleseism",
    EventType.RETRACTED: r"retracted|rejected|not existing|deleted",
}


def kind_of(word: str) -> int:
    """An index into `KINDS`. A type that is not known to be something else counts as seismic."""
    word = re.sub(_ONLY_MENTIONED, "", word.casefold())
    named = (kind for kind, words in _TYPE_WORDS.items() if re.search(words, word))
    return KINDS.index(next(named, EventType.SEISMIC))
