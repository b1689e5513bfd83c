"""Burred and Sikora (2005), table 1 and figures 3 to 5: the disjointness of three sources."""

import random
from pathlib import Path

from .lab import Lab, table, unweave
from .material import PIECES, Material, read, write

MIXTURES = 50
SIZES = [2**power for power in range(6, 14)]
# The WDO in time, that of the best STFT, and its size.
PUBLISHED = {
    "speech": (70.8, 83.4, 512),
    "unrelated melodies": (55.3, 94.8, 2048),
    "one piece": (51.1, 90.9, 4096),
}


def excerpts_of_sections(lab: Lab, material: Material) -> Path:
    """The same second of each part. `mix` alone would draw another for each."""
    dice = random.Random(0)
    references = lab.folder / "sections"
    references.mkdir()
    for k in range(lab.scaled(MIXTURES)):
        parts = [read(file) for file in material.files(f"section_{k % PIECES}")]
        start = dice.uniform(0, min(samples.size / rate for samples, rate in parts) - 1)
        files = [lab.folder / f"part_{n}.wav" for n in range(len(parts))]
        for file, (samples, rate) in zip(files, parts, strict=True):
            write(file, samples[round(start * rate) :][:rate], rate)
        (lab.mix(f"section_{k}", files, "--rate 8000") / "references").rename(references / str(k))
    return references


def run(lab: Lab, material: Material) -> str:
    sets = [
        lab.mix(role, [material.pool(role)], "-n 3 --seconds 1 --rate 8000", MIXTURES)
        / "references"
        for role in ("speech", "pitched")
    ]
    sets.append(excerpts_of_sections(lab, material))
    rows: list[list[str | float]] = []
    for (name, (in_time, at_best, best_size)), references in zip(
        PUBLISHED.items(), sets, strict=True
    ):
        means = unweave(
            "analyze",
            references,
            "--json --summary --transforms time,stft,erb,bark",
            f"--sizes {','.join(map(str, SIZES))}",
        )
        rows.append(
            [
                f"**{name}**, paper's `stft`",
                in_time,
                *(at_best if size == best_size else "" for size in SIZES),
            ]
        )
        for transform in ("stft", "erb", "bark"):
            curve = [row["wdo"] for row in means if row["transform"] == transform]
            cells = [f"**{wdo:.1f}**" if wdo == max(curve) else wdo for wdo in curve]
            rows.append([f"`{transform}`", means[0]["wdo"] if transform == "stft" else "", *cells])
    return table(["Bands", "time", *(str(size // 2 + 1) for size in SIZES)], rows)
