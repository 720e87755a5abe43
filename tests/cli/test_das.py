import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from click.testing import CliRunner

from minequake.cli.das import das
from minequake.core.errors import InputError
from support.commands import minequake, rows_of
from support.fibres import noise, wave, write_das
from support.needs import missing


def run(*arguments):
    result = CliRunner().invoke(das, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return [row["time"][17:21] for row in rows_of(result.stdout)]


def test_an_event_across_two_files_is_one_row_and_a_bad_file_is_named(tmp_path):
    (tmp_path / "in").mkdir()
    samples = noise(8)
    samples += wave(samples, 3.95)
    write_das(tmp_path / "in/b.h5", samples[:, :2000])
    write_das(tmp_path / "in/a.h5", samples[:, 2000:], 4.0)
    shutil.copy(tmp_path / "in/a.h5", tmp_path / "in/copy.h5")
    (tmp_path / "in/notes.txt").write_text("night shift")
    result = minequake("das", "detect", "in", "--keep", "kept", "--plot", cwd=tmp_path)
    assert result.stdout.startswith("time,duration_s,score\n2024-01-01T00:00:03.9")
    assert len(rows_of(result.stdout)) == 1
    assert "notes.txt" in result.stderr
    assert result.stderr.count("Warning") == 1
    assert "times less" in result.stderr
    assert (tmp_path / "waterfall.png").read_bytes().startswith(b"\x89PNG")
    assert run("detect", tmp_path / "kept") == ["03.9"]


def test_when_no_file_can_be_used_the_error_names_one_and_its_cause(tmp_path):
    (tmp_path / "a.h5").write_bytes(b"")
    (tmp_path / "b.h5").write_bytes(b"junk")
    with pytest.raises(InputError, match=r"a\.h5.*it is empty.*1 more"):
        run("detect", tmp_path)
    with pytest.raises(InputError, match="3 channels can be used"):
        run("detect", write_das(tmp_path / "c.h5", noise(1, 3)))
    with pytest.raises(InputError, match="constant or NaN"):
        run("detect", write_das(tmp_path / "d.h5", np.zeros((20, 500))))


def test_a_trained_model_serves_every_method_and_only_its_own_fibre(tmp_path):
    if not find_spec("torch"):
        missing("torch is not installed")
    quiet, model = noise(70, 48, 250), tmp_path / "model"
    write_das(tmp_path / "quiet.h5", quiet, rate_hz=250)
    run("train", tmp_path / "quiet.h5", "--out", model, "--size", 32, "--epochs", 2)
    samples = noise(12, 48, 250, seed=1)
    samples += wave(samples, 6.45, 250, hz=30, size=30)
    path = write_das(tmp_path / "event.h5", samples, rate_hz=250)
    assert run("detect", path, "--model", model) == ["06.4"]
    assert run("detect", path, "--model", model, "--method", "anomaly") == ["05.0"]
    assert [t[:2] for t in run("detect", path, "--method", "classifier")] in (["05"], ["06"])
    with pytest.raises(InputError, match="learnt 48 channels"):
        run("detect", write_das(tmp_path / "other.h5", noise(3)), "--model", model)
    with pytest.raises(InputError, match="is in use"):
        run("train", path, "--out", model)
    with pytest.raises(InputError, match="training needs 50"):
        run("train", path, "--out", tmp_path / "new")
