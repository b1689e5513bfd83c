"""Prints the tables of docs/meetings.md."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import soundfile

from room_sets import sets as rooms
from room_sets.sets import read
from room_sets.voices import GROUPS, RATE, Samples

from . import baseline, guides, sets, words

UNWEAVE = os.environ["UNWEAVE"]
Stems = Callable[[str, str], Samples]


def separate(inputs: Path, output: Path, *flags: object) -> Stems:
    shutil.rmtree(output, ignore_errors=True)
    command = [UNWEAVE, "separate", str(inputs), "-o", str(output), *map(str, flags)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{shlex.join(command)} failed:\n{done.stderr}")
    return stems_in(output)


def stems_in(folder: Path) -> Stems:
    return lambda case, speaker: np.asarray(read(folder / case / f"{speaker}.wav")[0])


def by_gss(folder: Path, *flags: str) -> Stems:
    return separate(folder / "mixtures", folder / "stems", "--rttm", folder / "rttm", *flags)


def by_baseline(folder: Path) -> Stems:
    for case, turns in sets.cases_in(folder).items():
        baseline.separate(folder / "mixtures" / f"{case}.wav", turns, folder / "baseline" / case)
    return stems_in(folder / "baseline")


def with_moved_edges(folder: Path) -> Stems:
    random = np.random.default_rng(0)
    for case, turns in sets.cases_in(folder).items():
        shifts = random.uniform(-0.2, 0.2, (len(turns), 2))
        moved = [
            replace(turn, start=turn.start + early, end=turn.end + late)
            for turn, (early, late) in zip(turns, shifts, strict=True)
        ]
        sets.write_rttm(folder / "moved" / f"{case}.rttm", moved)
    return separate(folder / "mixtures", folder / "stems", "--rttm", folder / "moved")


def with_dead_microphone(folder: Path) -> Stems:
    (folder / "dead").mkdir(exist_ok=True)
    for path in (folder / "mixtures").iterdir():
        channels = read(path)
        channels[0] = 0
        soundfile.write(folder / "dead" / path.name, channels.T, RATE, "FLOAT")
    return separate(folder / "dead", folder / "stems", "--rttm", folder / "rttm")


def cell(gains: list[float]) -> str:
    return f"{mean(gains):.1f}, {min(gains):.1f}"


def print_gains(root: Path, group: str, cases: int) -> None:
    print("\n| Kind | Mean and worst, dB | Edges moved | First microphone dead | Baseline |")
    print("|---|--:|--:|--:|--:|")
    for name in ("3x2", "4x4", "4x7", "4x8-long", "4x24"):
        folder = root / name
        is_large = name in ("4x8-long", "4x24")
        sets.make(folder, name, group, max(cases // 2, 1) if is_large else cases)
        ways = [by_gss, with_moved_edges, with_dead_microphone, by_baseline]
        cells = [cell(sets.gains(folder, way(folder))) for way in ways[: 3 if is_large else 4]]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_speed(root: Path, group: str, _: int) -> None:
    folder = root / "speed"
    sets.make(folder, "4x7", group, 2)
    ours = theirs = float("inf")
    for _round in range(3):
        ours = min(ours, *timeit.repeat(partial(by_gss, folder), number=1, repeat=3))
        theirs = min(theirs, timeit.timeit(partial(by_baseline, folder), number=1))
    seconds = sum(soundfile.info(path).duration for path in (folder / "mixtures").iterdir())
    print(f"\n{seconds:.0f} s of 7 channels from files to stems: unweave {ours:.2f} s,")
    print(f"the baseline {theirs:.1f} s, a ratio of {theirs / ours:.1f}", flush=True)


def print_words(root: Path, group: str, cases: int, reduced: bool = False) -> None:
    folder = root / "words"
    sets.make(folder, "words", group, cases)
    ways: dict[str, Callable[[], Stems]] = {
        "the first microphone": lambda: lambda case, _: read(folder / f"mixtures/{case}.wav")[0],
        "the baseline": partial(by_baseline, folder),
        "unweave": partial(by_gss, folder),
        "with `--post-filter 0`": partial(by_gss, folder, "--post-filter=0"),
    }
    print(f"\n| Word errors: all, and worst meeting | {' | '.join(words.RECOGNISERS)} | Gain, dB |")
    print("|---|--:|--:|--:|")
    for name, way in ways.items():
        stems, cells = way(), []
        for recogniser in words.RECOGNISERS.values():
            wrong, said = np.transpose(words.errors(folder, stems, recogniser(), reduced))
            cells.append(f"{wrong.sum() / said.sum():.1%}, {max(wrong / said):.1%}")
        print(
            f"| {name} | {' | '.join(cells)} | {mean(sets.gains(folder, stems)):.1f} |", flush=True
        )
    print(f"of {said.sum()} words")


def print_guides(root: Path, group: str, cases: int) -> None:
    print("\n| Kind | Guide | norbert | `--guide` | `--filter beamformer` |\n|---|--:|--:|--:|--:|")
    rooms.make(root, group, guides.KINDS, cases)
    for name in guides.KINDS:
        folder = root / name
        for quality, error in guides.ERRORS.items():
            guides.write_guides(folder, error, folder / quality)
            norbert = (guides.by_norbert(folder / quality, rounds) for rounds in (1, 2, 3, 5))
            found = [
                guides.gains(folder, guides.stems_in(folder / quality)),
                max((guides.gains(folder, stems) for stems in norbert), key=mean),
            ]
            for flag in ("--filter=wiener", "--filter=beamformer"):
                separate(folder / "mixtures", folder / "stems", "--guide", folder / quality, flag)
                found.append(guides.gains(folder, guides.stems_in(folder / "stems")))
            print(f"| {name}, {quality} | {' | '.join(map(cell, found))} |", flush=True)


def main() -> None:
    tables: dict[str, Callable[[Path, str, int], None]] = {
        "gains": print_gains,
        "speed": print_speed,
        "words": print_words,
        "guides": print_guides,
    }
    parser = argparse.ArgumentParser("bench/meetings", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument(
        "--group", choices=GROUPS, default="unseen", help="of voices and rooms (default: unseen)"
    )
    parser.add_argument("--cases", type=int, default=6, help="of each kind (default: 6)")
    parser.add_argument(
        "--folder", type=Path, metavar="DIR", help="keep the sets here; use another for each group"
    )
    parser.add_argument(
        "--bfloat16", action="store_true", help="for the recognisers: faster, if the CPU has it"
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in tables]:
        parser.error(f"'{unknown[0]}' is none of {', '.join(tables)}")
    if arguments.cases < 1:
        parser.error("--cases must be at least 1")
    tables["words"] = partial(print_words, reduced=arguments.bfloat16)
    for name in dict.fromkeys(arguments.names or tables):
        with tempfile.TemporaryDirectory() as folder:
            tables[name](arguments.folder or Path(folder), arguments.group, arguments.cases)


main()
