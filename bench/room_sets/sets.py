"""Sets of rooms on disk, and the scores of their stems."""

import zlib
from itertools import permutations
from pathlib import Path

import numpy as np
import soundfile
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate, fftconvolve

from .scenes import KINDS, record, responses
from .voices import Samples, load_voices


def make(folder: Path, group: str, kinds: list[str], cases: int) -> None:
    """KIND/mixtures/CASE.wav, and KIND/references/CASE.wav with a channel for each talker."""
    voices = load_voices(group)
    for name in kinds:
        kind = KINDS[name]
        for case in range(cases):
            mixture, reference = (
                folder / name / part / f"{case:02}.wav" for part in ("mixtures", "references")
            )
            if reference.exists():
                continue
            random = np.random.default_rng([zlib.crc32(f"{name} {group}".encode()), case])
            recording = record(kind, responses(kind, random), voices, random)
            talkers = recording.dry if kind.talkers == 1 else recording.images
            for path, samples in ((mixture, recording.mixture), (reference, talkers.T)):
                path.parent.mkdir(parents=True, exist_ok=True)
                soundfile.write(path, samples, kind.rate, "FLOAT")


def read(path: Path) -> Samples:
    """Channels x frames."""
    return np.asarray(soundfile.read(path, always_2d=True)[0].T)


def sdr(reference: Samples, estimate: Samples, taps: int) -> float:
    """With the best filter of so many taps on the reference. One tap gives SI-SDR."""
    if taps == 1:
        target = reference * (reference @ estimate) / (reference @ reference)
    else:
        lags = slice(len(reference) - 1, len(reference) - 1 + taps)
        own = correlate(reference, reference)[lags]
        own[0] *= 1 + 1e-9
        response = solve_toeplitz(own, correlate(estimate, reference)[lags])
        target = fftconvolve(reference, response)[: len(reference)]
    return float(10 * np.log10(target @ target / np.sum((estimate - target) ** 2)))


def gains(folder: Path, stems: Path, cases: int | None = None) -> list[float]:
    """Of each case at the first microphone, in the best order of its stems. A single talker is
    compared with the dry voice, through 32 ms of the room."""
    result = []
    for path in sorted((folder / "mixtures").iterdir())[:cases]:
        references = read(folder / "references" / path.name)
        taps = 512 if len(references) == 1 else 1
        mixture = read(path)[0]
        estimates = [read(stem)[0] for stem in sorted((stems / path.stem).glob("*.wav"))]
        # A silent stem has no SI-SDR, so each gets a trace of the mixture.
        table = np.array(
            [[sdr(r, e + 1e-7 * mixture, taps) for e in estimates] for r in references]
        )
        table -= [[sdr(r, mixture, taps)] for r in references]
        orders = permutations(range(len(estimates)), len(references))
        result.append(max(float(table[range(len(references)), order].mean()) for order in orders))
    return result
