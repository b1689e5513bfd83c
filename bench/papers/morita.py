"""Morita and Nanri (2006), table 1: a string trio at the left, the middle and the right."""

from .lab import Lab, mean, table, values
from .material import Material, read, write

# The paper's boundaries, h = 0.675 and 1.375, lie half-way between these angles.
ANGLES = "--angles 19.3,45,76"
# The flags, and the paper's scores for violin, cello and contrabass, and their average.
METHODS = {
    "I": ("level-ratio --remainder stem", (59.7, 81.9, 91.6, 77.7)),
    "II": ("bin-ica --remainder stem", (85.1, 85.4, 79.4, 83.3)),
    "III": ("pseudo-inverse", (88.6, 78.9, 91.1, 86.2)),
    "IV": ("level-ica --remainder stem", (83.1, 94.3, 97.2, 91.2)),
}


def run(lab: Lab, material: Material) -> str:
    mixed = lab.mix("trio", material.files("trio"), f"{ANGLES} --rate 44100")

    def ours() -> list[float]:
        scores = lab.score(mixed, "--order names")
        return [*values(scores, "morita"), mean(scores, "morita"), mean(scores, "sdr")]

    def known_and_blind(flags: str) -> list[float]:
        lab.separate(mixed, f"{ANGLES} {flags}")
        known = ours()
        lab.separate(mixed, f"-n 3 {flags}")
        return [*known, *ours()[-2:]]

    rows: list[list[str | float]] = []
    for name, (flags, published) in METHODS.items():
        scores = known_and_blind(f"--preset paper --method {flags}")
        rows.append([f"{name} (`{flags.split()[0]}`)", *published, *scores])
    rows.append(["`spatial`", *[""] * 4, *known_and_blind("--method spatial")])
    for file in lab.estimates.rglob("*.wav"):
        samples, rate = read(file)
        write(file, 0 * samples[:, None].repeat(2, axis=1), rate)
    rows.append(["silence", *[""] * 4, *ours(), "", ""])
    parts = ["cello", "contrabass", "mean"]
    header = ["Method", "paper: violin", *parts, "ours: violin", *parts, "SDR"]
    return table([*header, "blind: mean", "SDR"], rows)
