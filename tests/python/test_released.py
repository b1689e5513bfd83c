"""What a release has stored still opens."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from safetensors.numpy import load_file

import unweave

TESTS = Path(__file__).parents[1]
TRACK = "0001_tone+noise"
RUNS = {
    "by-angle": "panned/mixtures --bits 16",
    "by-default": "mono/mixtures",
    "by-dictionary": "mono/mixtures --dictionary tone.safetensors --bits 16",
    "with-factors": "mono/mixtures --method nmf --components 3 --save-factors --bits 16",
}


@pytest.fixture(autouse=True, params=["0.1"])
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(TESTS / "released" / request.param, tmp_path / "copy"))


def command(arguments):
    return subprocess.check_output([sys.executable, "-m", "unweave", *arguments.split()], text=True)


def bytes_below(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_its_dictionary_separates_as_it_did():
    """It came from `learn tone.wav --components 2`."""
    dictionary = unweave.Dictionary.load("tone.safetensors")
    assert_array_equal(dictionary.templates, load_file("tone.safetensors")["templates"])
    mixture, rate = unweave.read_audio(f"mono/mixtures/{TRACK}.wav")
    tone, _ = unweave.separate(mixture, rate, dictionary=dictionary)
    then, _ = unweave.read_audio(f"by-dictionary/{TRACK}/tone.wav")
    assert np.linalg.norm(tone - then) < 0.01 * np.linalg.norm(then)


@pytest.mark.parametrize("folder", RUNS)
def test_its_finished_tracks_stay_finished_and_can_be_scored(folder):
    def stored():
        """The record learns where its input lies now."""
        files = bytes_below(f"{folder}/{TRACK}")
        record = json.loads(files.pop(Path(folder, TRACK, "record.json")))
        return files, record | {"input": record["input"] | {"sources": None, "stamps": None}}

    before = stored()
    summary = json.loads(command(f"separate {RUNS[folder]} -o {folder} --json").splitlines()[-1])
    assert (summary["done"], summary["skipped"], summary["failed"]) == (0, 1, 0)
    assert stored() == before
    references = RUNS[folder].split("/")[0] + "/references"
    scores = command(f"eval --references {references} --estimates {folder} --json").splitlines()
    assert [json.loads(line)["si_sdr_gain"] > 0 for line in scores] == [True, True]


def test_a_run_says_once_how_many_tracks_it_left_to_that_release():
    words = [sys.executable, "-m", "unweave", "separate", "mono/mixtures", "-o", "by-default"]
    for flags in [], ["--effort", "quick"]:
        said = subprocess.run(words + flags, capture_output=True, text=True).stderr
        assert said.count("an earlier release finished 1 of the tracks") == 1
        assert "0 done, 1 skipped" in said
    assert (
        "earlier release"
        not in subprocess.run([*words, "--overwrite"], capture_output=True, text=True).stderr
    )


def test_its_factors_and_angles_have_what_a_run_writes_today():
    for folder, flags in ("by-angle", ""), ("with-factors", "--hop 64 --iterations 100"):
        command(f"separate {RUNS[folder]} {flags} -o new-{folder}")
    then, now = (load_file(f"{p}with-factors/{TRACK}/factors.safetensors") for p in ("", "new-"))
    assert {name: then[name].shape for name in then} == {name: now[name].shape for name in now}
    then, now = (
        json.loads(Path(f"{p}by-angle/{TRACK}/angles.json").read_text()) for p in ("", "new-")
    )
    assert then == now | {"angles": pytest.approx(now["angles"], abs=0.5)}


def test_its_lists_are_read():
    listed = Path("by-default/inputs.source_1.csv")
    listed.write_text(listed.read_text().replace("/corpus", str(Path.cwd())))
    assert unweave.separate_corpus(lists=listed, output="again", method="hpss").done == 1
