"""Every method's quality and speed on each kind of material, beside the ceilings."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .lab import Lab, table, unweave, values
from .material import TEST_SECONDS, Material

MIXTURES = 16
# The role of each source, and the flags of `mix`.
KINDS = {
    "speech, music": (["speech", "pitched"], ""),
    "speech, noise": (["speech", "noise"], ""),
    "drums, pitched": (["drums", "pitched"], ""),
    "duets": (["pitched", "pitched"], ""),
    "two talkers": (["speech", "speech"], ""),
    "speech 10 dB over music": (["speech", "pitched"], "--levels 0,-10"),
    "3 panned": (["pitched", "speech", "drums"], "--angles 10:25,37:53,65:80"),
    "4 panned": (["pitched", "speech", "pitched", "drums"], "--angles 8:16,30:38,52:60,74:82"),
}
ANY_CHANNELS = [
    "auto",
    "nmf",
    "nmfd",
    "snmf2d",
    "subband-snmf2d",
    "csc",
    "weighted-nmf",
    "sparse-coding",
    "isa",
]
TWO_STEMS = ["speech", "hpss"]
STEREO = ["spatial", "spatial --rounds 0", "level-ratio", "bin-ica", "pseudo-inverse", "level-ica"]
STEREO += [
    f"angle-mask --transform {name}" for name in ("stft", "mdct", "cp1", "cp2", "erb", "bark")
]
CEILINGS = {
    "stereo filter": "wiener_gain",
    "ratio mask": "ratio_gain",
    "binary mask": "binary_gain",
}
DICTIONARIES = {"a dictionary of each source": 4, "a dictionary of the first": 1}


@dataclass
class Result:
    gains: dict[str, float] = field(default_factory=dict)
    speeds: dict[bool, list[float]] = field(default_factory=lambda: {False: [], True: []})
    refused: int = 0

    def cells(self) -> list[str | float]:
        speeds = [f"{np.median(own):.0f}" if own else "" for own in self.speeds.values()]
        return [*(self.gains.get(kind, "") for kind in KINDS), *speeds]

    def rank(self) -> tuple[bool, float]:
        mono = [gain for kind, gain in self.gains.items() if "panned" not in kind]
        return not mono, -float(np.mean(mono or list(self.gains.values())))


def separate_with_dictionaries(
    lab: Lab, material: Material, mixed: Path, known: int
) -> float | None:
    """Returns the speed without the learning, or nothing if a stem has no training audio."""
    lab.clear()
    speeds = []
    for line in (mixed / "mixtures.jsonl").read_text().splitlines():
        mixture = json.loads(line)
        flags: list[str | Path] = [f"-n {len(mixture['sources'])} --json -o", lab.estimates]
        for source in mixture["sources"][:known]:
            training = material.root / "training" / Path(source["file"]).name
            dictionary = lab.folder / f"{training.stem}.safetensors"
            if not training.exists():
                return None
            if not dictionary.exists():
                # `mix` brings it to the mixtures' rate.
                resampled = lab.mix(
                    f"training_{training.stem}", [training, training], "--rate 16000"
                )
                unweave("learn", resampled / "mixtures", "-o", dictionary)
            flags += ["--dictionary", dictionary]
        summary = unweave("separate", mixed / "mixtures" / f"{mixture['id']}.wav", *flags)[0]
        speeds.append(summary["audio_seconds"] / summary["wall_seconds"])
    return float(np.median(speeds))


def run(lab: Lab, material: Material) -> str:
    results: dict[str, Result] = {}
    ceilings = {name: Result() for name in CEILINGS}
    for seed, (kind, (roles, flags)) in enumerate(KINDS.items()):
        flags += f" --seconds {TEST_SECONDS} --rate 16000 --seed {seed}"
        mixed = lab.mix(str(seed), [material.pool(role) for role in roles], flags, MIXTURES)
        panned = "panned" in kind
        ideal = unweave("analyze", mixed / "references", "--json --summary --transforms stft")
        for name, measure in CEILINGS.items():
            if measure in ideal[0]:
                ceilings[name].gains[kind] = max(values(ideal, measure))
        for method in [*DICTIONARIES, *ANY_CHANNELS, *(STEREO if panned else TWO_STEMS)]:
            refused = 0
            if method in DICTIONARIES:
                speed = separate_with_dictionaries(lab, material, mixed, DICTIONARIES[method])
            else:
                summary = lab.separate(mixed, f"-n {len(roles)} --method {method}", may_fail=True)
                speed = summary["audio_seconds"] / summary["wall_seconds"]
                refused = summary["failed"]
            if not speed:
                continue
            gains = values(lab.score(mixed, "--taps 1", may_fail=refused > 0), "si_sdr_gain")
            result = results.setdefault(
                method if method in DICTIONARIES else f"`{method}`", Result()
            )
            result.gains[kind] = float(np.nanmean(gains + [0.0] * (refused * len(roles))))
            result.speeds[panned].append(speed)
            result.refused += refused

    rows = [[f"*ideal {name}*", *ceiling.cells()] for name, ceiling in ceilings.items()]
    for name, result in sorted(results.items(), key=lambda item: item[1].rank()):
        rows.append(
            [name + (f" (refused {result.refused})" if result.refused else ""), *result.cells()]
        )
    return table(["Method", *KINDS, "speed, mono", "speed, stereo"], rows)
