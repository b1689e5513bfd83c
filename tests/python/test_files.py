import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def corpus(tmp_path, monkeypatch, mixture, rate):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in "abc":
        unweave.write_audio(f"in/{name}.wav", mixture, rate)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_audio_comes_back_and_clipping_is_told(sources, rate):
    unweave.write_audio("two.flac", sources.T, rate)
    samples, read_rate = unweave.read_audio("two.flac")
    assert read_rate == rate
    assert_allclose(samples, sources.T, atol=1e-6)
    with pytest.warns(unweave.UnweaveWarning, match="3 samples were clipped"):
        unweave.write_audio("loud.wav", np.full(3, 2.0), rate, bits=16)


@pytest.mark.parametrize(("samples", "cause"), [(np.ones((9, 0)), "channels"), ([np.nan], "NaN")])
def test_bad_audio_replaces_no_file(samples, cause, mixture, rate):
    with pytest.raises(unweave.InputError, match=f"in/a.wav: .*{cause}"):
        unweave.write_audio("in/a.wav", samples, rate)
    assert_array_equal(unweave.read_audio("in/a.wav")[0], mixture)


def test_the_command_gives_the_same_stems(mixture, rate):
    assert python("-m", "unweave", "separate", "in/a.wav").returncode == 0
    assert_array_equal(
        unweave.read_audio("separated/a/source_2.wav")[0], unweave.separate(mixture, rate)[1]
    )
    assert python("-m", "unweave", "separate", "--no-such-flag").returncode == 2
    assert python("-m", "unweave", "--version").stdout == f"unweave {unweave.__version__}\n"
    assert unweave.devices().cuda_problem in python("-m", "unweave", "devices").stdout


def test_a_corpus_run_passes_over_a_bad_file_and_resumes():
    Path(os.fsdecode(b"in/bad\xff.wav")).write_text("no audio")
    with pytest.warns(unweave.UnweaveWarning, match="bad\udcff.wav"):
        summary = unweave.separate_corpus(
            "in", "out", method="hpss", format="flac", stems="harmonic"
        )
    assert (summary.done, summary.failed) == (3, 1)
    assert summary.failure_lists == [Path("out/inputs.failed.csv")]
    tracks = []
    unweave.separate_corpus(
        ["in"],
        "out",
        method="hpss",
        format="flac",
        stems=["harmonic"],
        shard=(0, 4),
        on_track=tracks.append,
    )
    assert [(track.skipped, track.outputs) for track in tracks] == [
        (True, [Path("out/a/harmonic.flac")])
    ]


def test_a_corpus_run_lists_tracks_of_low_confidence_apart(mixture, rate):
    unweave.write_audio("in/b.wav", np.zeros(rate), rate)
    truth = unweave.separate_with_details(mixture, rate)
    for skipped in (False, True):
        tracks = []
        summary = unweave.separate_corpus("in", "out", min_confidence=0.5, on_track=tracks.append)
        a, b, _ = sorted(tracks, key=lambda track: track.input)
        assert (a.skipped, a.method, a.confidence) == (skipped, truth.method, truth.confidence)
        assert a.levels["source_2"] == pytest.approx(
            10 * np.log10(np.mean(truth.stems[1] ** 2)), abs=0.01
        )
        assert (b.confidence, b.doubt, b.levels["source_1"]) == (0, "it is silent", -np.inf)
        assert (summary.doubtful, summary.low_confidence) == (1, 1)
    assert summary.low_confidence_lists == [Path("out/inputs.low-confidence.csv")]
    with summary.table.open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert [float(row["confidence"]) for row in rows] == [a.confidence, 0, a.confidence]
    with pytest.raises(unweave.UsageError, match="min_confidence must be from 0 to 1"):
        unweave.separate_corpus("in", min_confidence=2)


def test_a_callback_stops_a_run_by_returning_false_or_by_raising():
    endless = {"iterations": 1_000_000}
    assert (
        unweave.separate_corpus(
            "in", on_progress=lambda now: np.equal(now.tracks, 0), **endless
        ).left
        == 3
    )
    with pytest.raises(ZeroDivisionError):
        unweave.separate_corpus("in", on_progress=lambda now: now.tracks == 0 or 1 / 0, **endless)


def test_learning_from_files_warns_of_a_bad_one(mixture, rate):
    Path("in/empty.wav").touch()
    with pytest.warns(unweave.UnweaveWarning, match="empty.wav"):
        learned = unweave.learn_from_files("in", components=3)
    assert_array_equal(
        learned.templates, unweave.learn([mixture] * 3, rate, components=3).templates
    )


def test_the_examples_run(sources, rate):
    for name, source in zip(("notes.wav", "drums.wav"), sources, strict=True):
        unweave.write_audio(name, source, rate)
    calls = {
        "separate": ("in/a.wav", "source_2.wav by "),
        "learn": ("notes.wav in/a.wav notes.wav drums.wav", "rest gains "),
        "factorize": ("in/a.wav model.wav", "the divergence is "),
        "corpus": ("in out", "3 done"),
    }
    assert set(calls) == {path.stem for path in EXAMPLES.glob("*.py")}
    for name, (arguments, printed) in calls.items():
        outcome = python(EXAMPLES / f"{name}.py", *arguments.split())
        assert outcome.returncode == 0 and printed in outcome.stdout, outcome.stderr


def test_a_default_that_is_spelled_out_redoes_nothing(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 16000)
    unweave.write_audio(tmp_path / "a.wav", noise, 16000)

    def done(*flags):
        words = [sys.executable, "-m", "unweave", "separate", "a.wav", "--json", *flags]
        return json.loads(subprocess.check_output(words, cwd=tmp_path))["done"]

    def in_effect(name):
        return json.loads((tmp_path / "separated/a/record.json").read_text())["settings"][name]

    assert done() == 1
    assert (in_effect("iterations"), in_effect("window")) == ("20", "2048")
    assert done("--effort", "quick", "--iterations", "20", "--window", "2048", "--extrapolate") == 0
    assert done("--extrapolate=false") == 1
    assert (in_effect("extrapolate"), in_effect("iterations")) == ("false", "40")
    assert done("--extrapolate=false", "--overwrite=false") == 0
    assert done("--extrapolate=false", "--extrapolate") == 1
