"""Prints tables of the unseen group, or with `fit` fits the weights to the tuning group."""

import argparse
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import arrays, defaults, grouping, holding, tables, voice
from .confidence import fit_confidence, trials_of
from .material import GROUPS
from .pool import Pool
from .weights import PROJECT, write_weights

MODEL_STEPS = {
    "components": voice.fit_components,
    "coarse-components": voice.fit_coarse_components,
    "bins": voice.fit_bins,
    "speech": voice.fit_speech,
    "background": voice.fit_background,
    "voiceless": voice.fit_voiceless,
    "snr": voice.fit_snr,
    "sight": holding.fit_sight,
    "company": holding.fit_company,
    "splits": holding.fit_splits,
}
STEPS = ["grouping", *MODEL_STEPS, "confidence"]


def fit(pool: Pool, step: str) -> None:
    if step in MODEL_STEPS:
        for name, weights in MODEL_STEPS[step](pool).items():
            write_weights(name, weights)
    elif step == "grouping":
        write_weights("grouping", grouping.fit_grouping(pool))
    else:
        fit_confidence(trials_of(pool))
    subprocess.run([PROJECT / "scripts/build"], check=True)


def main() -> None:
    printers: dict[str, Callable[[Pool], None]] = {
        "confidence": tables.print_confidence,
        "arrays": arrays.print_arrays,
        "counts": defaults.print_counts,
        "whole": defaults.print_whole,
        "voiceless": defaults.print_voiceless,
        "speech": tables.print_speech,
        "words": lambda pool: tables.print_words(pool, arguments.bfloat16),
    }
    parser = argparse.ArgumentParser("bench/confidence", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"tables, of {', '.join(printers)}; or fit and its steps, of {', '.join(STEPS)}",
    )
    parser.add_argument("--group", choices=GROUPS, default="unseen", help="for the tables")
    parser.add_argument(
        "--folder", type=Path, default=PROJECT / "build/pool", help="keeps the pool and the plot"
    )
    parser.add_argument("--rooms", type=Path, help="measured responses, as ROOMS/ROOM/SEAT.wav")
    parser.add_argument(
        "--row", action="append", default=[], help="of the confidence's table, to do only some"
    )
    parser.add_argument(
        "--bfloat16", action="store_true", help="for the recognisers: faster, if the CPU has it"
    )
    arguments = parser.parse_args()
    names, work, group = arguments.names, printers, arguments.group
    if names[:1] == ["fit"]:
        names, work, group = names[1:], {step: partial(fit, step=step) for step in STEPS}, "tuning"
    if unknown := [name for name in names if name not in work]:
        parser.error(f"there is no {unknown[0]}")
    for name in names or work:
        work[name](Pool(arguments.folder.resolve(), group, arguments.rooms, tuple(arguments.row)))
        print(flush=True)


main()
