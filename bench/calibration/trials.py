"""Runs the methods over the pool, and sets what each record says beside the true gain."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

import numpy as np

from room_sets.sets import read, sdr
from room_sets.voices import Samples

from .mixtures import WITH_SPEECH
from .pool import Case, Pool
from .spaces import PANNED, ROOMS, cases_of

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


def heard(case: Case, path: Path) -> Samples:
    """As the references are."""
    channels = read(path)
    return np.asarray(channels.sum(axis=0) if case.kind in PANNED else channels[0])


def gains_of(case: Case, method: str, stems: list[Samples]) -> tuple[float, float]:
    """Methods that dereverberate are compared with the dry voices, through 32 ms of the room."""
    sources, mixture, taps = case.sources(), heard(case, case.mixture), 1
    if method in ("gss", "dereverb"):
        sources, taps = read(case.folder / "dry" / case.mixture.name), 512
    # A silent stem has no SI-SDR, so each gets a trace of the mixture.
    table = np.array([[sdr(s, stem + 1e-7 * mixture, taps) for stem in stems] for s in sources])
    if len(sources) == 1 and taps == 1:
        return -np.inf, table[0, 0]  # there is nothing to gain
    table -= [[sdr(source, mixture, taps)] for source in sources]
    if len(sources) == 1:
        return table[0, 0], table[0, 0]
    orders = permutations(range(len(stems)), len(sources))
    return max(float(table[range(len(sources)), order].mean()) for order in orders), table[0, 0]


def dictionary_of_voices(pool: Pool) -> Path:
    """Of the tuning group's, whichever group it is used on."""
    path = pool.folder / "voices.safetensors"
    if not path.exists():
        clean = Pool(pool.folder, "tuning").mono({"speech-alone": 30})
        subprocess.run([UNWEAVE, "learn", *(c.mixture for c in clean), "-o", path], check=True)
    return path


def separate(pool: Pool, flags: str, cases: list[Case]) -> None:
    """Cases of one kind. In the flags, {folder} is their kind's, and {dictionary} is of voices."""
    shutil.rmtree(pool.stems, ignore_errors=True)
    kind, folder = cases[0].kind, cases[0].folder
    dictionary = dictionary_of_voices(pool)
    words = [word.format(folder=folder, dictionary=dictionary) for word in flags.split()]
    sources = PANNED.get(kind) or ROOMS.get(kind, (2,))[0]
    if sources > 2 and "{folder}" not in flags:
        words += ["-n", str(sources)]
    command = [UNWEAVE, "separate", *(str(case.mixture) for case in cases), "-o", str(pool.stems)]
    done = subprocess.run([*command, *words], capture_output=True, text=True)
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)


def trial_of(case: Case, flags: str, path: Path) -> Trial:
    record = json.loads(path.read_text())
    stems = [heard(case, path.with_name(f"{name}.wav")) for name in record["stems"]]
    gain, first = gains_of(case, record["method"], stems)
    if record["stems"][0] == "speech" and np.isfinite(gain):
        gain = first if case.kind in WITH_SPEECH else -np.inf
    features, confidence = record.get("signs", {}), record.get("confidence", np.nan)
    return Trial(
        case, flags, record["method"], record["calibration"], features, confidence, gain, first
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
