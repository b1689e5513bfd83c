"""Nesbit, Plumbley and Davies (2007), table 1: four known angles, each transform at its best."""

import itertools
import math

import numpy as np

from .lab import Lab, table, values
from .material import PIECES, Material

ANGLES = ",".join(
    f"{math.degrees(math.atan2(right, 1 - right)):.2f}" for right in (0.17, 0.4, 0.6, 0.83)
)
WIDTHS = (0.1, 0.2, 0.3, 0.39)
SIZES = [2**power for power in range(6, 16)]
MEASURES = ("sdr", "sir", "sar")
# For how many percent of the sources each transform was best, by each measure.
PUBLISHED = {"stft": (75, 56, 69), "mdct": (6, 16, 3), "cp1": (0, 19, 0), "cp2": (19, 9, 28)}


def run(lab: Lab, material: Material) -> str:
    mixed = lab.folder / "bands"
    for k in range(min(lab.scaled(PIECES), PIECES)):
        flags = f"--angles {ANGLES} --rate 22050 --seconds {2**18 / 22050}"
        one = lab.mix(f"band_{k}", material.files(f"band_{k}"), flags)
        for part in ("mixtures", "references"):
            (mixed / part).mkdir(parents=True, exist_ok=True)
            (one / part).rename(mixed / part / str(k))

    best = []  # transforms x measures x sources, at the size and width of each source's best SDR
    for transform in PUBLISHED:
        trials = []
        for size, width in itertools.product(SIZES, WIDTHS):
            lab.separate(
                mixed,
                f"--method angle-mask --preset paper --remainder stem --angles {ANGLES} "
                f"--transform {transform} --window {size} --width {math.degrees(width)}",
            )
            scores = lab.score(mixed, "--variant sources --taps 1 --order names")
            trials.append([values(scores, measure) for measure in MEASURES])
        winners = np.nanargmax(np.array(trials)[:, :1], axis=0, keepdims=True)
        best.append(np.take_along_axis(np.array(trials), winners, axis=0)[0])

    leaders = np.argmax(best, axis=0)
    rows = [
        [
            f"`{transform}`",
            *(f"{part}%" for part in published),
            *(f"{part:.0%}" for part in (leaders == k).mean(axis=1)),
            *best[k].mean(axis=1),
        ]
        for k, (transform, published) in enumerate(PUBLISHED.items())
    ]
    header = [f"{whose}SDR,SIR,SAR".split(",") for whose in ("paper: ", "ours: ", "our mean: ")]
    wins = np.sum(best[3][0] > best[1][0])
    return (
        table(["Transform", *itertools.chain(*header)], rows)
        + f"\n\n`cp2` has a higher SDR than `mdct` for {wins} of {leaders.shape[1]} sources."
    )
