"""Prints the tables of docs/scores.md and docs/bleed.md."""

import argparse
import csv
import json
import time
from pathlib import Path
from statistics import mean

import numpy as np
import soundfile

from calibration.material import GROUPS
from calibration.pool import Case, Pool
from calibration.spaces import cases_of
from calibration.trials import separate
from papers.lab import table
from room_sets.sets import read, sdr

from . import peer
from .concerts import CONCERTS
from .stages import STAGES


def timed(pool: Pool, flags: str, cases: list[Case]) -> float:
    """In times real time, from files to stems."""
    start = time.perf_counter()
    separate(pool, flags, cases)
    spent = time.perf_counter() - start
    return float(sum(soundfile.info(str(case.mixture)).duration for case in cases) / spent)


def gains_of(pool: Pool, case: Case) -> list[float]:
    """Of each source at its own channel. For one that is silent, how much quieter that has got."""
    folder, mixture = pool.stems / case.mixture.stem, read(case.mixture)
    stems = json.loads((folder / "record.json").read_text())["stems"]
    gains = []
    for n, source in enumerate(case.sources()):
        before = mixture[min(n, len(mixture) - 1)]
        stem = read(folder / f"{stems[n]}.wav") if n < len(stems) else before[None]
        after = stem[min(n, len(stem) - 1)] + 1e-7 * before
        gains.append(
            sdr(source, after, 1) - sdr(source, before, 1)
            if source.any()
            else 20 * np.log10(before.std() / after.std())
        )
    return gains


def aligned_notes(pool: Pool, case: Case) -> list[list[peer.Note]]:
    parts: list[list[peer.Note]] = [[] for _ in case.sources()]
    with (pool.stems / case.mixture.stem / "notes.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            note = int(row["pitch"]), float(row["start"]), float(row["end"])
            parts[int(row["part"].removeprefix("part_")) - 1].append(note)
    return parts


def found_in_time(pool: Pool, case: Case) -> float:
    """The part of the played notes that the table has within 0.1 s, at their pitches."""
    played = json.loads((case.folder / f"{case.mixture.stem}.json").read_text())
    return mean(
        any(own == pitch and abs(at - start) < 0.1 for own, at, _ in found)
        for notes, found in zip(played, aligned_notes(pool, case), strict=True)
        for pitch, start, *_ in notes
    )


def mean_and_worst(gains: list[list[float]], worst: float) -> str:
    return f"{mean(map(mean, gains)):.1f}, {worst:.1f}"


def concert_row(pool: Pool, kind: str, count: int, with_peer: bool) -> list[str]:
    cases = cases_of(pool, kind, count)
    speed = timed(pool, "--score {folder}/scores", cases)
    done = [case for case in cases if (pool.stems / case.mixture.stem).exists()]
    row = [CONCERTS[kind], str(count - len(done)), "", "", f"{speed:.0f}", "", ""]
    if done:
        gains = [gains_of(pool, case) for case in done]
        row[2] = mean_and_worst(gains, min(map(mean, gains)))
        row[3] = f"{mean(found_in_time(pool, case) for case in done):.0%}"
    if done and with_peer:
        runs = [peer.run(case, aligned_notes(pool, case)) for case in done]
        gains = [own for own, _ in runs]
        row[5] = mean_and_worst(gains, min(map(mean, gains)))
        row[6] = f"{mean(own for _, own in runs):.1f}"
    return row


def stage_row(pool: Pool, kind: str, count: int) -> list[str]:
    cases, row = cases_of(pool, kind, count), [STAGES[kind]]
    for flags in ("--method bleed", ""):
        speed = timed(pool, flags, cases)
        gains = [gains_of(pool, case) for case in cases]
        row += [mean_and_worst(gains, min(map(min, gains))), f"{speed:.0f}"]
    return row


def main() -> None:
    kinds = [*CONCERTS, *STAGES]
    parser = argparse.ArgumentParser("bench/ensembles", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="KIND", help=", ".join(kinds))
    parser.add_argument("--group", choices=GROUPS, default="unseen", help="(default: unseen)")
    parser.add_argument("--cases", type=int, default=8, help="of each kind (default: 8)")
    parser.add_argument("--peer", action="store_true", help="also run libnmfd, on our alignment")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "build/pool")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in kinds]:
        parser.error(f"'{unknown[0]}' is none of {', '.join(kinds)}")
    if arguments.cases < 1:
        parser.error("--cases must be at least 1")
    pool, count = Pool(arguments.folder.resolve(), arguments.group), arguments.cases
    names = arguments.names or kinds
    if rows := [concert_row(pool, k, count, arguments.peer) for k in names if k in CONCERTS]:
        header = ["Recording", "Refused", "Gain", "Notes found", "Speed", "libnmfd", "Its speed"]
        print(table(header, rows), end="\n\n")
    if rows := [stage_row(pool, kind, count) for kind in names if kind in STAGES]:
        print(table(["Stage", "`bleed`", "Speed", "`auto`", "Speed"], rows))


main()
