import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.needs import missing

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, catalogs and format samples."""
    folder = Path(os.environ.get("MINEQUAKE_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "recordings").is_dir():
        missing(f"no real data in {folder}: set MINEQUAKE_DATA to its folder")
    return folder.resolve()
