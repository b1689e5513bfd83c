"""Virtanen (2004), table 1: two notes that overlap by half."""

from pathlib import Path

import numpy as np

from .lab import Lab, difference, mean, table, values
from .material import Material, read, write

# The flags, and the paper's PAQM on the clean, the overlapping and the whole signal.
METHODS = {
    "ISA, 2 components": ("--method isa", (-0.93, -1.07, -1.40)),
    "ISA, 6": ("--method isa -n 6", (-1.07, -1.29, -1.57)),
    "ISA, 40": ("--method isa -n 40", (-1.15, -1.45, -1.69)),
    "NMF": ("--method nmf", (-1.09, -1.29, -1.58)),
    "weighted NMF": ("--method weighted-nmf", (-1.15, -1.31, -1.62)),
    "sparse coding": ("--method sparse-coding --weighting none", (-1.09, -1.29, -1.59)),
    "weighted sparse coding": ("--method sparse-coding", (-1.19, -1.41, -1.69)),
    "proposed (`csc`)": ("--method csc", (-1.12, -1.47, -1.68)),
}


def group_by_references(estimates: Path, references: Path) -> None:
    """Replaces many stems by two. Each moves to the other source while that lowers the error."""
    files = sorted(estimates.glob("source_*.wav"))
    if len(files) == 2:
        return
    parts = np.stack([read(file)[0] for file in files])
    (first, rate), (second, _) = (read(file) for file in sorted(references.iterdir()))
    # With signs z, the squared error of both is a constant plus |z·parts - (first - second)|² / 2.
    products, wanted = parts @ parts.T, parts @ (first - second)
    signs = np.where(wanted > 0, 1.0, -1.0)
    while (gains := signs * (products @ signs - wanted) - products.diagonal()).max() > 1e-9:
        signs[gains.argmax()] *= -1
    for file in files:
        file.unlink()
    for name, sign in (("source_1.wav", 1), ("source_2.wav", -1)):
        write(estimates / name, (signs == sign) @ parts, rate)


def run(lab: Lab, material: Material) -> str:
    flags = "--seconds 2 --offsets 0,1 --levels -10:0,0 --rate 16000"
    mixed = lab.mix("notes", [material.pool("notes")], flags, 200)

    def separate(flags: str) -> None:
        lab.separate(mixed, f"--preset paper {flags}")
        for references in (mixed / "references").iterdir():
            group_by_references(lab.estimates / references.name, references)

    rows: list[list[str | float]] = []
    errors = []
    for name, (flags, published) in METHODS.items():
        separate(f"{flags} --synthesis model")
        frames, whole = lab.score(mixed, "--taps 1 --frame 1"), lab.score(mixed, "--taps 1")
        clean = [
            row
            for row in frames
            if (row["reference"], row["start"]) in (("source_1", 0), ("source_2", 2))
        ]
        overlap = [row for row in frames if row["start"] == 1]
        errors.append(values(whole, "loudness_error"))
        separate(flags)
        rows.append(
            [
                name,
                *(f"{value:.2f}" for value in published),
                *(mean(part, "loudness_error") for part in (clean, overlap, whole)),
                mean(lab.score(mixed, "--taps 1"), "si_sdr_gain"),
            ]
        )
    for row, own in zip(rows[:-1], errors, strict=False):
        row.insert(-1, difference(own, errors[-1]))
    rows[-1].insert(-1, "")
    header = ["Method", "paper: clean", "overlap", "whole", "ours: clean", "overlap", "whole"]
    return table([*header, "whole, less `csc`", "gain with masks"], rows)
