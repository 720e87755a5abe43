"""The wheel, as someone without the checkout gets it."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from support.recordings import write_mseed

ROOT = Path(__file__).parent.parent
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
    "package-dir"
].values()

# The editable install is unhooked, so that only the wheel can supply the package.
FROM_WHEEL = """
import sys
sys.meta_path[:] = [f for f in sys.meta_path if "editable" not in repr(f).lower()]
sys.path[:] = [sys.argv.pop(1), *(p for p in sys.path if p and "editable" not in p)]
import minequake.cli.main as entry
assert entry.__file__.startswith(sys.path[0])
entry.main()
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    work = tmp_path_factory.mktemp("wheel")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, work / "source" / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, work / "source")
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "-o",
        work,
        work / "source",
    ]
    subprocess.run(build, check=True, capture_output=True, cwd=work)
    with zipfile.ZipFile(next(work.glob("*.whl"))) as wheel:
        wheel.extractall(work / "installed")
    return work / "installed"


def files_under(root, folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*") if path.is_file())
    return {path.relative_to(root) for path in paths if "__pycache__" not in path.parts}


def test_the_wheel_holds_the_whole_tree_and_runs_elsewhere(installed, tmp_path):
    assert files_under(installed / "minequake", FOLDERS) == files_under(ROOT, FOLDERS)

    mine = Mine(Scenario(events={"per_minute": 0}))
    mine.place(3.0, x=500, y=100, z=-220, mw=0.2)
    write_mseed(mine.traces(0, 6), tmp_path / "a.mseed")
    arguments = ["process", "a.mseed", "--site", mine.write_site(tmp_path), "--out", "out"]
    command = [sys.executable, "-c", FROM_WHEEL, installed, *arguments]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.stdout.startswith("1 event"), result.stderr
