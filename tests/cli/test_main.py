import os
import subprocess

from minequake.core.pick_file import write_picks
from support.commands import COMMAND, minequake, refusal
from support.networks import picks_of, scattered, write_site


def test_help_lists_the_commands():
    listed = minequake("--help").stdout.split()
    assert {"demo", "process", "pick", "locate", "node", "hub", "hil"} <= set(listed)


def test_a_closed_pipe_ends_a_command_quietly(tmp_path):
    site = scattered()
    with (tmp_path / "picks.csv").open("w") as file:
        write_picks(picks_of(site, (400, 500, 100)), file)
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "locate", tmp_path / "picks.csv", "--site", write_site(site, tmp_path)]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert result.stderr == b""


def test_nan_is_in_no_range():
    assert "nan is no number" in refusal("demo", "--duration", "nan")
