"""Training and site adaptation, on a few steps."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from minequake.core.errors import InputError
from minequake.core.events import Arrival, EventType, Origin, Solution
from minequake.core.pick_file import write_picks
from minequake.core.picking_settings import Picker
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.catalog.catalog import Catalog
from minequake.models.card import read_card
from minequake.node.neural.networks import load_networks
from minequake.training.picker.real_traces import read_traces
from minequake.training.picker.reviewed import from_catalog, from_files
from support.commands import minequake, refusal
from support.needs import missing
from support.recordings import write_mseed

EVENTS = 24
CODES = ("MG3", "TG2", "RD1")


@pytest.fixture
def trainable():
    if not (find_spec("torch") and find_spec("onnx")):
        missing('training needs the extra "train"')


@pytest.fixture(scope="module")
def mine():
    geophones = [g for g in LONGWALL if g.station.code in CODES]
    mine = Mine(Scenario(events={"per_minute": 0}), geophones=geophones)
    for number in range(EVENTS):
        mine.place(3 + 4 * number, 300 + 5 * number, 120, -200, 0.3)
    return mine


@pytest.fixture
def site_file(mine, tmp_path):
    return mine.write_site(tmp_path)


def true_picks(mine, quake, phases="P"):
    return [Pick(c, phase, mine.arrival_ns(quake, c, phase)) for c in CODES for phase in phases]


def write_files(mine, folder, picks):
    with (folder / "picks.csv").open("w", newline="") as text:
        write_picks(picks, text)
    return folder / "picks.csv", [write_mseed(mine.traces(0, 4 * EVENTS + 3), folder / "a.mseed")]


def write_catalog(mine, folder, **changes):
    """Every second event is reviewed."""
    with Catalog.open(folder, create=True) as catalog:
        for number, quake in enumerate(mine.quakes(0, 24)):
            arrivals = tuple(Arrival(pick, "P", 0.0, True) for pick in true_picks(mine, quake))
            solution = Solution(Origin(mine.time_ns(quake.time_s), 0, 0, 0, arrivals=arrivals))
            event = catalog.events.add(solution)
            traces = mine.traces(quake.time_s - 0.5, quake.time_s + 1)
            by_station = {c: [t for t in traces if t.stream.station == c] for c in CODES}
            with catalog.transaction():
                catalog.waveform_files.write(event.id, by_station)
            if number % 2:
                catalog.events.revise(event, replace(solution, author="engineer", **changes))
    return folder


def assert_labelled_at_the_onset(scene):
    ((sample, _),) = scene.p
    before, after = (np.nanstd(scene.samples[:, round(sample) + n :][:, :30]) for n in (-31, 1))
    assert after > 3 * before


def test_no_event_is_on_both_sides_of_the_split(data):
    traces = read_traces(data / "picked_traces")
    kept_aside = {trace.event for trace in traces if trace.validates}
    assert kept_aside.isdisjoint(trace.event for trace in traces if not trace.validates)
    assert 0.1 < np.mean([trace.validates for trace in traces]) < 0.3


class TestReviewedPicks:
    def test_a_catalog_gives_only_what_a_person_reviewed(self, mine, site_file, tmp_path):
        events = from_catalog(write_catalog(mine, tmp_path / "catalog"), load_site(site_file))
        assert [len(scenes) for scenes in events] == [3, 3, 3]
        for scene in events[0]:
            assert_labelled_at_the_onset(scene)

    def test_an_event_typed_as_noise_teaches_that_nothing_came(self, mine, site_file, tmp_path):
        folder = write_catalog(mine, tmp_path / "catalog", event_type=EventType.NOISE)
        scenes = from_catalog(folder, load_site(site_file))[0]
        assert [scene.p for scene in scenes] == [[], [], []]

    def test_a_table_is_grouped_into_events(self, mine, site_file, tmp_path, caplog):
        picks = [pick for quake in mine.quakes(0, 12) for pick in true_picks(mine, quake, "PS")]
        picks.append(replace(picks[0], station="elsewhere"))
        picks = [replace(pick, station=pick.station.lower()) for pick in picks]
        events = from_files(*write_files(mine, tmp_path, picks[::-1]), load_site(site_file))
        assert [[len(scene.s) for scene in scenes] for scenes in events] == [[1, 1, 1]] * 3
        assert_labelled_at_the_onset(events[1][0])
        assert "1 picks are left out" in caplog.text


@pytest.mark.usefixtures("trainable")
class TestAdaptation:
    def test_a_better_model_is_written_and_loads(self, mine, site_file, tmp_path):
        # This site wants only the later, stronger wave, and calls it P.
        picks = [
            replace(pick, phase="P")
            for quake in mine.quakes(0, 1000)
            for pick in true_picks(mine, quake, "S")
        ]
        table, (waveforms,) = write_files(mine, tmp_path, picks)
        out = tmp_path / "tuned"
        arguments = ("--picks", table, "--site", site_file, "--out", out, "--effort", 0.05)
        result = minequake("train", "picker", waveforms, *arguments)
        assert "On 18 picks of 6 events kept aside" in result.stdout, result.stderr
        assert "The new model is better" in result.stdout
        tuned = load_networks(
            Picker(method="cascade", model=out / "picker.json", detector=out / "detector.json")
        )
        assert "18 reviewed events" in tuned.unet.card.training_data
        assert tuned.unet.card.scores["recall"] > 0.5

    def test_a_model_that_is_no_better_is_not_written(self, mine, site_file, tmp_path):
        from minequake.training.picker.adaptation import adapt

        site = load_site(site_file)
        picks = [pick for quake in mine.quakes(0, 1000) for pick in true_picks(mine, quake)]
        events = from_files(*write_files(mine, tmp_path, picks), site)
        result = adapt(events, site, tmp_path / "tuned", seed=1, effort=0.001)
        assert result.old.recall == 1
        assert not result.better
        assert not (tmp_path / "tuned").exists()

        (tmp_path / "picker.json").touch()
        with pytest.raises(InputError, match="there already"):
            adapt(events, site, tmp_path, seed=1, effort=0.001)

    def test_too_few_events(self, mine, site_file, tmp_path):
        catalog = write_catalog(mine, tmp_path / "catalog")
        message = refusal("train", "picker", catalog, "--site", site_file, "--out", tmp_path / "o")
        assert "only 3 reviewed events" in message


@pytest.mark.usefixtures("trainable")
def test_one_seed_gives_one_model(tmp_path):
    from minequake.training.picker.recipe import train_base

    samples = np.random.default_rng(0).normal(0, 1, (3, 4000)).astype(np.float32)
    samples[:, 3000:] *= 1 + 20 * np.exp(-np.arange(1000) / 100)
    np.savez(tmp_path / "set.npz", **{"01": samples})
    rows = "".join(f"01,set,event {number},3000,\n" for number in range(6))
    (tmp_path / "index.csv").write_text(f"key,dataset,event,p,s\n{rows}")
    one, same, other = (
        read_card(train_base("detector", tmp_path, tmp_path / str(run), seed, 0.001, None)).files
        for run, seed in enumerate((1, 1, 2))
    )
    assert one == same != other
