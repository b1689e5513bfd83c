"""Separates talkers in simulated rooms, and prints the gains: in SI-SDR, or in SDR for one."""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean
from typing import Any

from . import sets
from .scenes import KINDS
from .voices import GROUPS

UNWEAVE = os.environ["UNWEAVE"]


def separate(mixtures: Path, stems: Path, flags: list[str]) -> list[Any]:
    """Returns each track's record."""
    command = [UNWEAVE, "separate", str(mixtures), "-o", str(stems), *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{shlex.join(command)} failed:\n{done.stderr}")
    return [json.loads(path.read_text()) for path in stems.glob("*/record.json")]


def link_first_cases(folder: Path, cases: int, links: Path) -> None:
    """A kept folder may hold more cases than were asked for."""
    for part in ("mixtures", "references"):
        (links / part).mkdir()
        for path in sorted((folder / part).glob("*.wav"))[:cases]:
            (links / part / path.name).symlink_to(path.resolve())


def row(name: str, folder: Path, cases: int, flags: list[str]) -> str:
    kind = KINDS[name]
    task = ["--method", "dereverb"] if kind.talkers == 1 else ["-n", str(kind.talkers)]
    rooms = counted = ""
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        link_first_cases(folder / name, cases, scratch)
        separate(scratch / "mixtures", scratch / "stems", [*task, *flags])
        gains = sets.gains(scratch, scratch / "stems")
        if kind.microphones > 1:
            records = separate(scratch / "mixtures", scratch / "counted", ["-n", "auto"])
            rooms = f"{sum(record['method'] == 'array' for record in records)} of {cases}"
            counted = (
                f"{sum(len(record['stems']) == kind.talkers for record in records)} of {cases}"
            )
    return f"| {name} | {mean(gains):.1f} | {min(gains):.1f} | {rooms} | {counted} |"


def main() -> None:
    parser = argparse.ArgumentParser("bench/rooms", description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", metavar="KIND", help=f"talkers x microphones, of {', '.join(KINDS)}"
    )
    parser.add_argument(
        "--group", choices=GROUPS, default="unseen", help="of voices and rooms (default: unseen)"
    )
    parser.add_argument(
        "--cases", type=int, default=12, help="of each kind, or a third if long (default: 12)"
    )
    parser.add_argument(
        "--flags",
        type=shlex.split,
        default=[],
        help="more for the run whose gains are taken, as in --flags='--method auxiva'",
    )
    parser.add_argument(
        "--folder", type=Path, metavar="DIR", help="keep the sets here; use another for each group"
    )
    arguments = parser.parse_args()
    names = arguments.kinds or list(KINDS)
    if unknown := [name for name in names if name not in KINDS]:
        parser.error(f"'{unknown[0]}' is none of {', '.join(KINDS)}")
    if arguments.cases < 1:
        parser.error("--cases must be at least 1")

    print("| Kind | Mean gain, dB | Worst, dB | Taken for a room | Counted right |")
    print("|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        for name in dict.fromkeys(names):
            cases = max(arguments.cases // 3, 1) if name.endswith("-long") else arguments.cases
            # Decoding the voices is slow, so a set that is ready goes without.
            if len(list((folder / name / "references").glob("*.wav"))) < cases:
                sets.make(folder, arguments.group, [name], cases)
            print(row(name, folder, cases, arguments.flags), flush=True)


main()
