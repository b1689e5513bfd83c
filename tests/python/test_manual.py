"""Runs the recipes of the README and the manual, on files with the names that they use."""

import gzip
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import textwrap
from pathlib import Path

import pytest
from test_ensembles import RATE, SCORE, played

import unweave

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(sh|console|python)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
# A block with one of these installs, builds or measures. The scripts in tests/ try those.
ELSEWHERE = re.compile(
    r"^(\S*/)?(scripts/|bench/|cmake |conda |pip |podman |sbatch |tar |source <|UNWEAVE_EMULATED)"
    r"|unweave (bench|separate INPUT)",
    re.MULTILINE,
)
IMPORTED = re.compile(r"^(?:import|from) (\w+)", re.MULTILINE)
SPEECH = Path("/usr/share/pocketsphinx/test/data")
TURNS = [("ann", 0.0, 3.0), ("bob", 1.0, 2.5)]


def blocks_of(page, *languages):
    found = BLOCK.findall(page.read_text())
    return [textwrap.dedent(text) for _, kind, text in found if kind in languages]


def run(script):
    commands = Path(unweave._native.__file__).parent
    # There is no GPU here, and other tests validate in full.
    script = script.replace("build/unweave", "unweave").replace(
        "validate --backend cuda", "validate --only stft"
    )
    outcome = subprocess.run(
        ["bash", "-euc", script],
        env=os.environ | {"PATH": f"{commands}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 0, f"{script}\n{outcome.stderr}"
    return outcome.stdout


def copy(source, *names):
    for name in map(Path, names):
        name.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, name)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())


def make_recordings():
    run(blocks_of(ROOT / "docs/tutorial.md", "sh")[0])
    run(f"""
        sox trio/mixtures/*.wav -b 16 song.flac trim 0 4
        sox duo/mixtures/*.wav duet.wav trim 0 2
        sox {SPEECH}/librivox/*-0880.wav ann.wav
        sox {SPEECH}/cards/005.wav bob.wav
        unweave learn drums.flac --rate 16000 --components 4 -o drums.safetensors
        mkdir -p true/duet
        sox duo/references/*/source_1.wav true/duet/violin.wav trim 0 2
        sox duo/references/*/source_2.wav true/duet/piano.wav trim 0 2""")
    copy("duet.wav", "songs/a.wav", "corpus/a.wav", "noisy/a.wav", "noisy/b.wav", "cv/clips/a.wav")
    copy("duet.wav", "musdb18hq/train/song/mixture.wav", "music/a.wav")
    copy(
        "true/duet/piano.wav",
        "piano-solos/a.wav",
        "musdb/test/a/other.wav",
        "out/test/a/vocals.wav",
    )
    copy(
        "true/duet/violin.wav", "originals/a.wav", "musdb/test/a/vocals.wav", "out/test/a/other.wav"
    )
    for name in "ann", "bob", "duet":
        copy(f"{name}.wav", f"speech/{name}.wav")


def make_rooms():
    run(f"""
        {ROOT}/scripts/simulate-room room
        unweave mix ann.wav bob.wav --offsets 0,1 --responses room/door.wav room/wall.wav -o met
        mkdir monday
        for c in 1 2 3 4; do sox met/mixtures/*.wav monday/CH$c.wav remix $c; done""")
    copy(*Path("met/mixtures").iterdir(), "meeting.wav", "lecture.wav", "mixtures/a.wav")
    for stem in Path("met/references").glob("*/*.wav"):
        copy(stem, f"first-stems/a/{stem.name}")
    for c in range(1, 5):
        ami = f"amicorpus/ES2002a/audio/ES2002a.Array1-0{c}.wav"
        copy(f"monday/CH{c}.wav", f"meetings/monday/CH{c}.wav", f"sessions/a/{c}.wav", ami)
    for path in "meeting", "turns/monday", "rttm/monday", "rttm/ES2002a":
        lines = (
            f"SPEAKER {Path(path).name} 1 {start} {length} <NA> <NA> {who} <NA> <NA>\n"
            for who, start, length in TURNS
        )
        write(f"{path}.rttm", "".join(lines))


def make_ensembles():
    Path("take-3").mkdir()
    run("""
        sox -m true/duet/violin.wav -v 0.2 true/duet/piano.wav take-3/violin.wav
        sox -m true/duet/piano.wav -v 0.2 true/duet/violin.wav take-3/piano.wav
        sox -M take-3/*.wav stage.wav""")
    parts = [
        part._replace(name=name) for part, name in zip(SCORE, ["violin", "cello"], strict=True)
    ]
    Path("quartet.mid").write_bytes(unweave.midi_bytes(parts))
    unweave.write_audio("quartet.flac", sum(map(played, parts)), RATE)
    copy("quartet.mid", "scores/a.mid")
    copy("quartet.flac", "concerts/a.flac")


def make_lists():
    write("wav.scp", "".join(f"u{i} duet.wav\n" for i in range(8)))
    write("musdb.txt", "train/song/mixture.wav\n")
    write("cv/train.tsv", "path\tsentence\na.wav\tHello\n")
    # Noise is doubted, so that the list of low confidence has an entry.
    run("sox -R -n -r 16000 static.wav synth 2 whitenoise vol 0.1")
    write("train.csv", "path\nduet.wav\nstatic.wav\n")
    for name in "train.jsonl", "train.jsonl.gz":
        write(name, '{"audio_filepath": "duet.wav"}\n')
    frames, channels = unweave.read_audio("meeting.wav")[0].shape
    every = list(range(channels))
    recording = {
        "id": "m",
        "sources": [{"type": "file", "channels": every, "source": "meeting.wav"}],
        "sampling_rate": 16000,
        "num_samples": frames,
        "duration": frames / 16000,
    }
    turns = [
        {"id": who, "recording_id": "m", "start": start, "duration": length, "speaker": who}
        for who, start, length in TURNS
    ]
    cut = {"id": "m", "start": 0, "duration": frames / 16000, "channel": every, "type": "MultiCut"}
    write("cuts.jsonl.gz", json.dumps(cut | {"recording": recording, "supervisions": turns}) + "\n")
    Path("shards").mkdir()
    for number in range(8):
        with tarfile.open(f"shards/train-{number:03}.tar", "w") as shard:
            shard.add("duet.wav", f"clip{number}.wav")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        make_recordings()
        make_rooms()
        make_ensembles()
        make_lists()
    return folder


def mean_gains(printed):
    """Of `eval`'s tables, whose last seven columns are the same in all."""
    rows = [line.split() for line in printed.splitlines()]
    return [float(row[-6]) for row in rows if row[:1] == ["mean"] and row[-2] == "of"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_recipes_run(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))
    for _, language, text in BLOCK.findall(page.read_text()):
        block = textwrap.dedent(text)
        if language == "console":
            printed = run("\n".join(re.findall(r"^\$ (.*)", block, re.MULTILINE)))
            assert mean_gains(printed) == pytest.approx(mean_gains(block), abs=1), printed
        elif language == "sh" and not ELSEWHERE.search(block):
            shutil.rmtree("mixed", ignore_errors=True)
            run(block)
    # A page's Python continues from block to block. What needs a missing package is left out.
    program = [
        block
        for block in blocks_of(page, "python")
        if all(map(importlib.util.find_spec, IMPORTED.findall(block)))
    ]
    if program:
        Path("recipe.py").write_text("\n".join(program))
        run(f"{sys.executable} recipe.py")
