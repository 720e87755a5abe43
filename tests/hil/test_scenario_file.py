from pathlib import Path
from typing import get_args

import pytest

from minequake.core.errors import InputError
from minequake.hil.faults.settings import Fault
from minequake.hil.scenario_file import load_mine

EXAMPLES = Path(__file__).parents[2] / "examples" / "scenarios"


def faults(*tables):
    return f"faults = [{', '.join(f'{{ at_s = 5, {table} }}' for table in tables)}]\n"


def test_the_examples_load_and_cover_every_fault():
    models = get_args(get_args(Fault)[0])
    kinds = {kind for m in models for kind in get_args(m.model_fields["kind"].annotation)}
    scenarios = [load_mine(path).scenario for path in EXAMPLES.glob("*.toml")]
    assert {fault.kind for scenario in scenarios for fault in scenario.faults} == kinds
    assert len(kinds) == 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 1", "Did you mean 'seed'"),
        ("speed = 0", "'speed' is 0"),
        ("[mine]\nvp = 2000", "swapped"),
        ("[events]\nmin_mw = 3", "above max_mw"),
        ("duration_s = 86400", "17280 events"),
        (faults('kind = "flood"'), "link_cut"),
        (faults('kind = "kill"'), r"faults\[1\].target' is missing"),
        (faults('kind = "kill", target = "node3"'), "Choose from node1, node2, hub"),
        (faults('kind = "link_cut", target = "hub"'), r"Choose from node1, node2\.$"),
        (faults('kind = "dead_sensor", target = "XX1"'), "Choose from .*MG1"),
        (faults('kind = "lost_time_code", target = "node1"'), "gcf .* records no time code"),
        (faults('kind = "cut_fibre"'), "Set 'fibre_rate_hz'"),
        ("duration_s = 5\n" + faults('kind = "aftershocks"'), "the run ends at 5 s"),
        (faults('kind = "kill", target = "hub"', 'kind = "freeze", target = "hub"'), "same thing"),
        (
            'instruments = ["iio"]\n'
            + faults('kind = "unplug", target = "MG1"', 'kind = "unplug", target = "TG1"'),
            "same thing",
        ),
        ('instruments = ["gcf"]\n[replay]\nsite = "s"\nwaveforms = ["w"]', "simulated mine"),
        ('limits = { missed = 0 }\n[replay]\nsite = "s"\nwaveforms = ["w"]', "replay.events"),
    ],
)
def test_a_wrong_scenario_is_refused(tmp_path, text, message):
    (tmp_path / "wrong.toml").write_text(text)
    with pytest.raises(InputError, match=f"wrong.toml: .*{message}"):
        load_mine(tmp_path / "wrong.toml")
