"""What --guide adds to rough estimates, beside norbert's Wiener filter."""

from collections.abc import Callable
from pathlib import Path

import norbert
import numpy as np
import soundfile
from scipy.ndimage import gaussian_filter
from scipy.signal import istft, stft

from room_sets.sets import read, sdr
from room_sets.voices import RATE, Samples

KINDS = ["2x2", "3x2", "2x4", "3x7"]
# How far the masks' errors spread, in nepers.
ERRORS = {"rough": 1.5, "good": 0.4}


def rough_estimates(
    mixture: Samples, truth: Samples, error: float, random: np.random.Generator
) -> Samples:
    """As a masking network gives them for one channel: from blurred magnitudes, with errors that
    come in patches of time and frequency. No sum of the true sources gives these."""
    levels = gaussian_filter(np.abs(stft(truth, nperseg=512, noverlap=384)[2]), (0, 1, 1))
    patches = gaussian_filter(random.standard_normal(levels.shape), (0, 4, 3))
    levels = levels * np.exp(error * patches / patches.std()) + 1e-12
    masked = levels / levels.sum(0) * stft(mixture, nperseg=512, noverlap=384)[2]
    return np.asarray(istft(masked, nperseg=512, noverlap=384)[1][:, : len(mixture)])


def write_guides(rooms: Path, error: float, folder: Path) -> None:
    for seed, path in enumerate(sorted((rooms / "mixtures").iterdir())):
        truth = read(rooms / "references" / path.name)
        estimates = rough_estimates(read(path)[0], truth, error, np.random.default_rng(seed))
        (folder / path.stem).mkdir(parents=True, exist_ok=True)
        for n, estimate in enumerate(estimates):
            soundfile.write(folder / path.stem / f"talker{n}.wav", estimate, RATE, "FLOAT")


def stems_in(folder: Path) -> Callable[[Path], Samples]:
    return lambda mixture: np.array(
        [read(stem)[0] for stem in sorted((folder / mixture.stem).glob("talker*.wav"))]
    )


def by_norbert(guides: Path, iterations: int) -> Callable[[Path], Samples]:
    def refine(path: Path) -> Samples:
        mixture = read(path)
        framing = {"nperseg": 2048, "noverlap": 1536}
        levels = np.abs(stft(stems_in(guides)(path), **framing)[2]).T[:, :, None]
        spectra = stft(mixture, **framing)[2].T
        levels = np.repeat(levels, len(mixture), axis=2)
        images = norbert.wiener(levels, spectra, iterations)
        return np.asarray(istft(images[:, :, 0].T, **framing)[1][:, : mixture.shape[1]])

    return refine


def gains(rooms: Path, stems_of: Callable[[Path], Samples]) -> list[float]:
    """Of each room, in SI-SDR at the first microphone."""
    result = []
    for path in sorted((rooms / "mixtures").iterdir()):
        pairs = zip(read(rooms / "references" / path.name), stems_of(path), strict=True)
        mixture = read(path)[0]
        result.append(float(np.mean([sdr(r, e, 1) - sdr(r, mixture, 1) for r, e in pairs])))
    return result
