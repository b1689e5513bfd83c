"""Runs the methods over the pool, and sets what each record says beside the true gain."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from ensemble_sets.stages import STAGES
from room_sets.sets import read, sdr
from room_sets.voices import Samples

from .gatherings import ALONE, CLOSE
from .mixtures import WITH_SPEECH
from .pool import Case, Pool
from .spaces import PANNED, cases_of

UNWEAVE = os.environ.get("UNWEAVE", "unweave")
LEAST_GAIN_DB = 1


@dataclass
class Trial:
    case: Case
    flags: str
    method: str
    calibration: str
    features: dict[str, float]
    confidence: float
    gain: float  # the mean over the stems in their best order; for `speech`, that of the speech
    first: float  # the first stem's gain on the first source, or its SI-SDR if that is alone

    @property
    def is_good(self) -> bool:
        return self.gain >= LEAST_GAIN_DB


def heard(case: Case, channels: Samples) -> Samples:
    """As the references are."""
    return channels.sum(axis=0, keepdims=True) if case.kind in PANNED else channels


def gains_of(case: Case, method: str, stems: list[Samples]) -> tuple[float, float]:
    """Methods that dereverberate are compared with the dry voices, through 32 ms of the room. A
    source with a microphone of its own is heard there."""
    sources, mixture, taps = case.sources(), heard(case, read(case.mixture)), 1
    if method in ("gss", "dereverb"):
        sources = read(case.folder / "dry" / case.mixture.name)
    if method in ("gss", "dereverb") or case.kind in ALONE:
        taps = 512
    # A silent stem has no SI-SDR, so each gets a trace of the mixture. So does a missing one.
    stems = [heard(case, stem) + 1e-7 * mixture for stem in stems]
    stems += [mixture] * (len(sources) - len(stems))
    places = range(len(sources)) if case.kind in CLOSE | STAGES else [0] * len(sources)
    pairs = list(zip(sources, places, strict=True))
    table = np.array([[sdr(source, stem[at], taps) for stem in stems] for source, at in pairs])
    if len(sources) == 1 and taps == 1:
        return -np.inf, table[0, 0]  # there is nothing to gain
    table -= [[sdr(source, mixture[at], taps)] for source, at in pairs]
    if len(sources) == 1:
        return table[0, 0], table[0, 0]
    return float(table[linear_sum_assignment(-table)].mean()), table[0, 0]


def separate(pool: Pool, flags: str, cases: list[Case]) -> None:
    """Cases of one kind. In the flags, {folder} is their kind's, and {n} its sources."""
    shutil.rmtree(pool.stems, ignore_errors=True)
    folder = cases[0].folder
    fields = {"folder": folder, "n": max(len(cases[0].sources()), 2)}
    words = [word.format(**fields) for word in flags.split()]
    command = [UNWEAVE, "separate", *(str(case.mixture) for case in cases), "-o", str(pool.stems)]
    done = subprocess.run([*command, *words], capture_output=True, text=True)
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)


def trial_of(case: Case, flags: str, path: Path) -> Trial:
    record = json.loads(path.read_text())
    stems = [read(path.with_name(f"{name}.wav")) for name in record["stems"]]
    gain, first = gains_of(case, record["method"], stems)
    if record["stems"][0] == "speech" and np.isfinite(gain):
        gain = first if case.kind in (*WITH_SPEECH, *ALONE) else -np.inf
    features, confidence = record.get("signs", {}), record["confidence"]
    return Trial(
        case,
        flags,
        record["method"],
        record.get("calibration", ""),
        features,
        np.nan if confidence is None else confidence,
        gain,
        first,
    )


def run(pool: Pool, flags: str, kinds: dict[str, int]) -> list[Trial]:
    """Tracks that the method refuses are left out."""
    trials = []
    for kind, count in kinds.items():
        cases = cases_of(pool, kind, count)
        separate(pool, flags, cases)
        records = {case: pool.stems / case.mixture.stem / "record.json" for case in cases}
        trials += [trial_of(case, flags, path) for case, path in records.items() if path.exists()]
    return trials
