"""Prints the table of docs/diarization.md."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
from pyannote.core import Segment, Timeline
from pyannote.database.util import load_rttm
from pyannote.metrics.diarization import DiarizationErrorRate
from scipy.optimize import linear_sum_assignment

from calibration.material import GROUPS
from calibration.pool import Pool
from meeting_sets.sets import write_rttm
from room_sets.sets import read, sdr

from . import neural
from .scenes import CONDITIONS, LONG_SECONDS, meetings


def unweave(*arguments: object) -> None:
    subprocess.run([os.environ["UNWEAVE"], *map(str, arguments)], capture_output=True, check=True)


def errors_of(truth: Path, found: Path) -> tuple[float, bool]:
    """With overlap and 0.25 s on either side of each edge; and whether the count is right."""
    (true,), (own,) = load_rttm(truth).values(), load_rttm(found).values()
    everywhere = Timeline([Segment(0, 2 * LONG_SECONDS)])
    error = DiarizationErrorRate(collar=0.5)(true, own, uem=everywhere)
    return error, len(own.labels()) == len(true.labels())


def gain_of(mixture: Path, stems: Path) -> float:
    """In SDR against the dry voices, with the best stem for each. One without any gains nothing."""
    first, voices = read(mixture)[0], read(mixture.parents[1] / "truth" / mixture.name)
    found = [read(path)[0] for path in stems.glob("*.wav")]
    found += [first] * (len(voices) - len(found))
    gains = np.array([[sdr(dry, own, 512) for own in [first, *found]] for dry in voices])
    gains = gains[:, 1:] - gains[:, :1]
    return float(gains[linear_sum_assignment(-gains)].mean())


def cell(errors: list[tuple[float, bool]]) -> str:
    return f"{mean(error for error, _ in errors):.1%}, {max(errors)[0]:.0%}"


def row_of(mixtures: list[Path], scratch: Path, with_gains: bool, with_neural: bool) -> list[str]:
    truth = mixtures[0].parents[1] / "rttm"

    def errors(folder: Path) -> list[tuple[float, bool]]:
        return [errors_of(truth / f"{m.stem}.rttm", folder / f"{m.stem}.rttm") for m in mixtures]

    unweave("diarize", *mixtures, "-o", scratch / "turns")
    ours = errors(scratch / "turns")
    cells = [cell(ours), f"{sum(is_right for _, is_right in ours)} of {len(ours)}", "", ""]
    if with_gains:
        means = []
        for turns in scratch / "turns", truth:
            unweave("separate", *mixtures, "--rttm", turns, "-o", scratch / "stems")
            means.append(mean(gain_of(m, scratch / "stems" / m.stem) for m in mixtures))
        cells[2] = f"{means[0]:.1f}; {means[1]:.1f}"
    if with_neural:
        for mixture in mixtures:
            (true,) = load_rttm(truth / f"{mixture.stem}.rttm").values()
            found = neural.diarize(read(mixture)[0], len(true.labels()))
            write_rttm(scratch / "neural" / f"{mixture.stem}.rttm", found)
        cells[3] = cell(errors(scratch / "neural"))
    return cells


def main() -> None:
    parser = argparse.ArgumentParser("bench/diarization", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CONDITION", help=", ".join(CONDITIONS))
    parser.add_argument("--group", choices=GROUPS, default="unseen", help="(default: unseen)")
    parser.add_argument("--cases", type=int, default=8, help="of each condition (default: 8)")
    parser.add_argument("--gains", action="store_true", help="also separate the shorter meetings")
    parser.add_argument("--neural", action="store_true", help="also run a neural peer on those")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "build/pool")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in CONDITIONS]:
        parser.error(f"'{unknown[0]}' is none of {', '.join(CONDITIONS)}")
    if arguments.cases < 1:
        parser.error("--cases must be at least 1")
    print("| Meeting | Error: mean, worst | Counted right | Gain: found; true | Neural error |")
    print("|---|--:|--:|--:|--:|")
    for name in arguments.names or CONDITIONS:
        is_short = name != "long"
        count = arguments.cases if is_short else max(arguments.cases // 2, 1)
        folder = meetings(Pool(arguments.folder, arguments.group), name, count)
        mixtures = [folder / "mixtures" / f"{number:02}.wav" for number in range(count)]
        with tempfile.TemporaryDirectory() as scratch:
            cells = row_of(
                mixtures, Path(scratch), arguments.gains and is_short, arguments.neural and is_short
            )
        print(f"| {CONDITIONS[name]} | {' | '.join(cells)} |", flush=True)


main()
