import subprocess
import sys

import pytest

from minequake.core.errors import InputError
from minequake.core.site import load_site

SITE = 'name = "Süd"\nstations = "stations.csv"\n[velocity]\nvp = 5000\n'


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "stations.csv").write_text("station,x,y,z\nA,0,0,0\nB,300,0,400\n")

    def write(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_text(text, encoding=encoding)
        return tmp_path / "site.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_smallest_site(site_file, encoding):
    site = load_site(site_file(SITE.replace("vp =", "\xa0vp\xa0="), encoding))
    assert (site.settings.name, site.crossing_s) == ("Süd", 0.1)
    assert site.settings.velocity.s_speed_m_s == pytest.approx(2886.75, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITE.replace("5000", '"fast"'), "'velocity.vp' is 'fast': give a plain number"),
        (SITE.replace("5000", "5.8"), "not km/s. Write 5800"),
        (SITE.replace("5000", "nan"), "'velocity.vp' is nan"),
        (SITE.replace("5000", "5,000"), "not valid TOML.*line 4"),
        (SITE + "vp = 4000", "Give each key once"),
        (SITE + "vs = 6000", r"swapped\?$"),
        (SITE.replace("vp", "Vp"), "unknown setting 'velocity.Vp'. Did you mean 'vp'"),
        (SITE + "density = 2300", r"Move it under \[rock\]"),
        (SITE + "simulated = true", "Move it to the top"),
        (SITE + "[trigger]\non = 2\noff = 5", "off .5. must be below on .2.. Swap them"),
        (SITE + "[trigger]\noff = true", "'trigger.off' is true or false"),
        (SITE + "[search]\nz = [5, 1]", "lower limit first"),
        (SITE.partition("[")[0], r"Add \[velocity\] with vp"),
        (SITE.replace("stations.csv", "data\\new.csv"), "with / in place of"),
        (SITE.replace("stations.csv", "absent.csv"), "absent.csv: no such file"),
    ],
)
def test_a_mistake_gives_one_message(site_file, tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load_site(site_file(text))
    assert str(caught.value).startswith(str(tmp_path)) and "\n" not in str(caught.value)


def test_a_site_with_a_csv_loads_no_heavy_library(site_file):
    code = (
        "import sys; from minequake.core.site import load_site; "
        "load_site(sys.argv[1]); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, site_file(SITE)], text=True)
    assert "minequake.core.tables" in loaded.split()
    assert not {"pandas", "obspy", "pyarrow", "openpyxl", "charset_normalizer"} & {*loaded.split()}


@pytest.mark.parametrize(
    ("mine", "count"), [("elk_creek", 15), ("iceland", 13), ("oyu_tolgoi", 120), ("toc2me", 69)]
)
def test_real_sites(data, mine, count):
    assert len(load_site(data / "recordings" / mine / "site.toml").stations) == count
