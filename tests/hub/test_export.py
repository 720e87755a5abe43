from dataclasses import replace

import ezdxf
import numpy as np
import obspy
import pyproj
import pytest
from obspy.io.quakeml.core import _validate

from minequake.core.errors import InputError
from minequake.core.events import Arrival, EventType, OnFibre, Origin, Solution
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.sizes import Size
from minequake.hub.catalog.catalog import Catalog
from minequake.hub.export.files import export_catalog
from support.commands import minequake, refusal, rows_of
from support.networks import START_NS

# The grid's y axis points east, and so its x axis south.
GRID = "[grid]\nlatitude = 50\nlongitude = 19\nrotation_deg = 90\nsea_level_z = 1000\n"
ARRIVALS = (
    Arrival(Pick("A", "P", START_NS + 10**8, polarity=1), "P", 0.002, True),
    Arrival(Pick("<Longwall & 2>", "P", START_NS + 2 * 10**8), "S", 0.1, False),
    Arrival(Pick("A", "P", START_NS + 3 * 10**8), None, None, False),
)
ORIGIN = Origin(
    *(START_NS, 0.0, 500.0, 300.0, 10.0, 2.0, 5.0, 1.5, ARRIVALS),
    covariance=(100, 4, 25, 0, 0, 0),
    gap_deg=80,
    method="gradient",
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "s.csv").write_text("station,x,y,z,polarity\nA,0,0,0,reversed\nB,900,0,0,\n")
    site = f'name = "Łódź <1>"\nstations = "s.csv"\n[velocity]\nvp = 4000\n{GRID}'
    (tmp_path / "site.toml").write_text(site, encoding="utf-8")
    with Catalog.open(tmp_path, create=True) as catalog:
        catalog.events.add(Solution(ORIGIN, Size(2e4, 1.3, 1e10, 5, mw=0.6)))
        blast = Origin(START_NS + 10**9, 1, 2, 3)
        catalog.events.add(Solution(blast, Size(), EventType.BLAST, "a <b> & \x01"))
        catalog.events.add(Solution(replace(blast, x=9), Size(), EventType.RETRACTED))
    return tmp_path


def test_an_event_that_is_no_point_is_not_counted_as_written(folder, caplog):
    with Catalog.open(folder) as catalog:
        catalog.events.add(Solution(replace(ORIGIN, on_fibre=OnFibre("F1", 10, 20))))
    assert [export_catalog(folder, folder / name, None) for name in ("e.csv", "e.dxf")] == [3, 2]
    assert "Left out 1 events" in caplog.text


def test_quakeml_is_valid_and_obspy_reads_it_back(folder):
    result = minequake("export", folder, folder / "e.xml", "--site", folder / "site.toml")
    assert "Wrote 2 events" in result.stderr
    assert _validate(str(folder / "e.xml"), verbose=True)
    tremor, blast = obspy.read_events(folder / "e.xml")
    origin = tremor.preferred_origin()
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(19, 50, 90, 500)
    assert (origin.latitude, origin.longitude) == pytest.approx((latitude, longitude), abs=1e-7)
    assert (origin.depth, origin.time.ns, origin.quality.azimuthal_gap) == (700, START_NS, 80)
    assert origin.latitude_errors.uncertainty * 111_200 == pytest.approx(10, rel=0.01)
    ellipsoid = origin.origin_uncertainty.confidence_ellipsoid
    assert ellipsoid.semi_major_axis_length == pytest.approx(27.96, abs=0.01)
    assert np.sin(np.radians(ellipsoid.major_axis_azimuth)) == pytest.approx(0, abs=1e-3)
    assert [(a.phase, a.time_weight) for a in origin.arrivals] == [("P", 1), ("S", 0)]
    assert tremor.picks[0].polarity == "negative"
    assert tremor.picks[1].extra.station.value == "<Longwall & 2>"
    assert (tremor.preferred_magnitude().mag, float(tremor.extra.energy_j.value)) == (0.6, 2e4)
    assert (blast.event_type, blast.comments[0].text) == ("mining explosion", "a <b> & ?")


def test_csv_gains_degrees_only_from_a_grid(folder):
    export_catalog(folder, folder / "a.CSV", load_site(folder / "site.toml"))
    export_catalog(folder, folder / "b.csv", None)
    placed, plain = (rows_of((folder / name).read_text()) for name in ("a.CSV", "b.csv"))
    assert [row["type"] for row in placed] == ["seismic", "blast"]
    assert placed[0] == {**plain[0], "latitude": "49.9999998", "longitude": "19.0069739"}


def test_dxf_points_by_layer(folder):
    export_catalog(folder, folder / "e.dxf", None)
    drawing = ezdxf.readfile(folder / "e.dxf")
    tremor, blast = drawing.modelspace()
    assert (tremor.dxf.layer, tremor.dxf.location) == ("SEISMIC_1E4_TO_1E5_J", (0, 500, 300))
    assert (1000, "mw=0.6") in tremor.get_xdata("MINEQUAKE")
    assert (blast.dxf.layer, drawing.units, drawing.audit().errors) == ("BLAST", 6, [])


def test_refusals_lose_nothing(folder):
    assert "needs latitude and longitude" in refusal("export", folder, folder / "e.xml")
    site = load_site(folder / "site.toml")
    for name, message in (("e.shp", "end the name in"), ("s.csv", "site's own files")):
        with pytest.raises(InputError, match=message):
            export_catalog(folder, folder / name, site)

    (folder / "e.xml").write_text("earlier")
    text = (folder / "site.toml").read_text(encoding="utf-8")
    (folder / "site.toml").write_text(text + "x = 5e6\n", encoding="utf-8")
    with pytest.raises(InputError, match="off the map"):
        export_catalog(folder, folder / "e.xml", load_site(folder / "site.toml"))
    assert [path.read_text() for path in folder.glob("*e.xml*")] == ["earlier"]
