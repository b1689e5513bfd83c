"""The shards, notes and turns that 3e13db9 wrote stay finished."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = Path(__file__).parents[1] / "released/3e13db9"
FAST = "--method hpss --bits 16"
# The command of each folder, and how many tracks it failed beside its two.
SHARDS = {
    "like-input": (f"in.tar --tar {FAST}", 1),
    "fields": (f"shar --tar {FAST}", 0),
    "packed": (f"--list l.scp --tar --tar-samples 1 {FAST}", 0),
}


@pytest.fixture(autouse=True)
def release(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "copy"))


def separate(arguments, folder):
    words = [sys.executable, "-m", "unweave", "separate", *arguments.split(), "--json"]
    printed = subprocess.run([*words, "-o", folder], capture_output=True, text=True).stdout
    summary = json.loads(printed.splitlines()[-1])
    return summary["done"], summary["skipped"], summary["failed"]


def files_in(folder, *patterns):
    return {path: path.read_bytes() for pattern in patterns for path in Path(folder).rglob(pattern)}


def as_if_never_copied(folder, arguments):
    """A fingerprint holds the times of its inputs, which no checkout keeps."""
    separate(arguments, "fresh")
    for note in Path(folder, ".unweave/shards").iterdir():
        fresh = json.loads(Path("fresh", note.relative_to(folder)).read_text().splitlines()[0])
        noted = json.loads(note.read_text()) | {"fingerprint": fresh["fingerprint"]}
        note.write_text(json.dumps(noted))


@pytest.mark.parametrize("folder", SHARDS)
def test_its_shards_are_skipped_and_get_a_table(folder):
    arguments, failed = SHARDS[folder]
    before = files_in(folder, "*.tar")
    as_if_never_copied(folder, arguments)
    for _ in "migrating", "migrated":
        assert separate(arguments, folder) == (0, 2, failed)
        assert next(Path(folder).glob("*.tracks.tsv")).read_text().count("\thpss\t") == 2
    assert files_in(folder, "*.tar") == before


@pytest.mark.parametrize("folder", SHARDS)
def test_its_shards_are_redone_under_their_names(folder):
    arguments, failed = SHARDS[folder]
    before = files_in(folder, "*.tar")
    assert separate(arguments, folder) == (2, 0, failed)
    assert files_in(folder, "*.tar").keys() == before.keys()


@pytest.mark.parametrize("folder", SHARDS)
def test_a_default_that_is_spelled_out_redoes_none_of_its_shards_or_of_todays(folder):
    arguments, failed = SHARDS[folder]
    as_if_never_copied(folder, arguments)
    for output in folder, "fresh":
        assert separate(f"{arguments} --mask soft", output) == (0, 2, failed)
        assert separate(arguments, output) == (0, 2, failed)
        assert separate(f"{arguments} --mask binary", output) == (2, 0, failed)


def test_asking_for_one_stem_leaves_its_shards_as_they_are():
    arguments = SHARDS["packed"][0]
    as_if_never_copied("packed", arguments)
    assert separate(f"{arguments} --stems harmonic", "packed") == (0, 2, 0)


def test_a_shard_with_the_stems_of_a_clean_member_is_redone():
    arguments = f"pair.tar --tar {FAST}"
    as_if_never_copied("of-clean", arguments)
    assert separate(arguments, "of-clean") == (1, 0, 0)
    assert Path("fresh/pair.tar").read_bytes() in files_in("of-clean", "*.tar").values()


@pytest.mark.parametrize(
    ("folder", "arguments", "counts"),
    [
        ("unpacked", f"in.tar {FAST}", (0, 2, 1)),
        ("turns", "m.wav --rttm m.rttm --turns", (0, 1, 0)),
    ],
)
def test_its_tracks_in_folders_keep_their_names_and_bytes(folder, arguments, counts):
    before = files_in(folder, "*.wav", "*.flac")
    assert separate(arguments, folder) == counts
    assert files_in(folder, "*.wav", "*.flac") == before
    listed = b"".join(files_in(folder, "*.csv").values()).decode()
    assert all(str(path.resolve()) in listed for path in before)
