"""libnmfd's score-informed NMF, which needs its notes aligned."""

import time
from importlib import import_module

import numpy as np
from libnmfd.core.nmfconv import init_activations, init_templates
from libnmfd.dsp.filters import alpha_wiener_filter
from scipy.signal import istft, stft

from calibration.pool import Case
from papers.music import RATE, Samples
from room_sets.sets import read, sdr

Note = tuple[int, float, float]  # a pitch, a start and an end
WINDOW, HOP = 4096, 1024


def template_of(pitch: float) -> Samples:
    """Bins x 1. libnmfd fails on a partial above half the rate."""
    highest_hz = 440 * 2 ** ((pitch + 1 - 69) / 12)
    (template,) = init_templates(
        num_bins=WINDOW // 2 + 1,
        strategy="pitched",
        pitches=[pitch],
        num_harmonics=min(25, int(RATE / 2 / highest_hz)),
        block_size=WINDOW,
        fs=RATE,
    )
    return np.asarray(template)


def run(case: Case, parts: list[list[Note]]) -> tuple[list[float], float]:
    """Each part's gain, and the speed in times real time."""
    factorisation = import_module("libnmfd.core.nmf")
    # Outside a notebook, libnmfd fails on its progress bar.
    vars(factorisation)["tnrange"] = lambda total, **options: range(total)
    began, mixture = time.perf_counter(), read(case.mixture)[0]
    spectrum = stft(mixture, nperseg=WINDOW, noverlap=WINDOW - HOP)[2]
    frames = spectrum.shape[1]
    templates: list[Samples] = []
    activations = []
    for notes in parts:
        pitches, starts, ends = np.transpose(notes or [(60, 0, 0)])
        templates += map(template_of, np.unique(pitches))
        activations.append(
            init_activations(
                num_frames=frames,
                strategy="pitched",
                time_res=HOP / RATE,
                pitches=pitches,
                onsets=starts,
                durations=ends - starts,
                onset_offset_tol=0.1,
            )
        )
    edges = np.cumsum([len(own) for own in activations])
    w, h, _ = factorisation.nmf(
        np.abs(spectrum), edges[-1], init_W=np.hstack(templates), init_H=np.vstack(activations)
    )
    models = [
        a @ b for a, b in zip(np.hsplit(w, edges[:-1]), np.vsplit(h, edges[:-1]), strict=True)
    ]
    scale = np.abs(spectrum).sum()  # its models add up to 1, and its filter has a fixed floor
    spectra, _ = alpha_wiener_filter(spectrum, [scale * model for model in models], 1.5)
    stems = [
        istft(own, nperseg=WINDOW, noverlap=WINDOW - HOP)[1][: len(mixture)] for own in spectra
    ]
    speed = len(mixture) / RATE / (time.perf_counter() - began)
    pairs = zip(case.sources(), stems, strict=True)
    return [sdr(x, stem + 1e-7 * mixture, 1) - sdr(x, mixture, 1) for x, stem in pairs], speed
