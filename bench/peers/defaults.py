"""Quality against time, from files to stems: ours at each effort, and the script."""

import sys
import timeit
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from papers.lab import Lab, table, values
from papers.material import TEST_SECONDS, from_debian
from papers.ranking import KINDS

from . import script
from .program import SAME_WORK, output_of

MIXTURES = 12  # of each kind
SCRIPT = "librosa and scikit-learn"
FLAGS = [
    "",
    "--restarts 2",
    "--effort full",
    "--method nmf",
    "--method nmf --effort full",
    SAME_WORK,
    f"{SAME_WORK} --precision reduced",
]


@dataclass
class Point:
    name: str
    seconds: float = np.inf
    gain: float = np.nan
    worst: float = np.nan


def mixtures_in(lab: Lab) -> Path:
    """Those of the ranking's first four kinds, in one folder."""
    material, together = from_debian(lab.folder / "parts"), lab.folder / "together"
    for seed, (roles, _) in enumerate(list(KINDS.values())[:4]):
        flags = f"--seconds {TEST_SECONDS} --rate 16000 --seed {seed}"
        mixed = lab.mix(str(seed), [material.pool(role) for role in roles], flags, MIXTURES)
        for part in ("mixtures", "references"):
            (together / part).mkdir(parents=True, exist_ok=True)
            for path in (mixed / part).iterdir():
                path.rename(together / part / f"{seed}-{path.name}")
    return together


def seconds_of(lab: Lab, mixed: Path, name: str) -> float:
    lab.clear()
    if name == SCRIPT:
        command = [sys.executable, "-B", "-m", script.__name__, mixed / "mixtures", lab.estimates]
        return float(output_of(*command))
    return timeit.timeit(partial(lab.separate, mixed, f"--backend cpu {name}"), number=1)


def draw(points: list[Point], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for point, marker in zip(points, "Xo^vs*DP", strict=True):
        axes.scatter(
            point.seconds, point.gain, 60, marker=marker, label=point.name or "the default"
        )
    axes.set(xscale="log", xlabel="seconds from files to stems", ylabel="mean gain in SI-SDR, dB")
    axes.set_ylim(bottom=min(0, *(point.gain for point in points)))
    axes.legend(loc="lower left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def print_defaults(folder: Path, rounds: int, plot: Path | None) -> None:
    lab = Lab(folder / "defaults", 1)
    mixed = mixtures_in(lab)
    points = [Point(name) for name in (SCRIPT, *FLAGS)]
    for turn in range(rounds):
        for point in points:
            point.seconds = min(point.seconds, seconds_of(lab, mixed, point.name))
            if turn == 0:
                gains = np.reshape(values(lab.score(mixed, "--taps 1"), "si_sdr_gain"), (-1, 2))
                point.gain, point.worst = gains.mean(), gains.mean(axis=1).min()
    rows: list[list[str | float]] = [
        [
            p.name or "the default",
            f"{p.seconds:.2f}",
            points[0].seconds / p.seconds,
            p.gain,
            p.worst,
        ]
        for p in points
    ]
    print("\n" + table(["Run", "Seconds", "Ratio", "Mean gain", "Worst"], rows))
    if plot:
        draw(points, plot)
