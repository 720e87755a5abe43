"""A short run of the campaign, and one against a hub that it must catch."""

import re
import subprocess
import sys
from pathlib import Path

CAMPAIGN = Path(__file__).parent.parent / "benchmarks" / "kill_campaign.py"


def campaign(*arguments):
    command = [sys.executable, CAMPAIGN, "--nodes", "1", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False, timeout=280)
    counts = re.search(r"Spooled (\d+) .*\nLost (\d+), doubled (\d+), still owed 0", result.stdout)
    assert counts, result.stdout + result.stderr
    return result.returncode, *map(int, counts.groups())


def test_every_spooled_record_is_stored_once():
    status, spooled, lost, doubled = campaign("--faults", "6")
    assert (status, lost, doubled) == (0, 0, 0)
    assert spooled > 100


def test_acknowledging_before_the_commit_loses_records():
    status, _, lost, _ = campaign("--faults", "1", "--hasty")
    assert status == 1
    assert lost > 0
