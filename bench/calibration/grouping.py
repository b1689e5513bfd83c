"""Fits the scales of the features by which `auto` and `nmf` group their components."""

import numpy as np
import torch
from torch import Tensor

from .pool import Case, Pool
from .probe import Arrays, measure, shares_of
from .voice import WINDOW, spectrum_of
from .weights import Weights

NAMES = ["register", "steadiness", "noisiness", "attack", *(f"timbre_{n}" for n in range(1, 14))]
CASES = {
    "drums-pitched": 200,
    "duet": 240,
    "speech-music": 100,
    "speech-noise": 50,
    "speech-buried": 80,
    "one-loud": 40,
    "song": 20,
}
SAMPLED_BINS = 700


def digest(case: Case, arrays: Arrays) -> tuple[Tensor, Tensor, Tensor]:
    """The features; each component's share of some bins; and there |X|², Re X S* and |S|² of the
    mixture X and of both sources S, weighted so that their sums stand for the whole spectrum."""
    sources = torch.tensor(case.sources(), dtype=torch.float32)
    spectra = torch.stack([spectrum_of(x - x.mean(), 2 * WINDOW)[:-1:2] for x in sources])
    mixture = spectra.sum(0)
    chances = mixture.abs().flatten().double().numpy() ** 1.4
    chances /= chances.sum()
    drawn = np.random.default_rng(0).choice(len(chances), SAMPLED_BINS, p=chances)
    frames, bins = map(torch.tensor, np.divmod(drawn, mixture.shape[1]))
    x, s = mixture[frames, bins], spectra[:, frames, bins]
    terms = torch.cat([x[None].abs() ** 2, (x * s.conj()).real, s.abs() ** 2])
    terms /= torch.tensor(chances[drawn])
    return arrays["features"].T, shares_of(arrays, frames, bins), terms / terms[0].sum()


def memberships_of(points: Tensor, weights: Tensor) -> Tensor:
    """Two-means with a gradient: it starts along the principal axis, and its steps are soft."""
    scatter = (points * weights[..., None]).mT @ points
    for _ in range(5):
        scatter = scatter @ scatter
        scatter = scatter / scatter.diagonal(0, 1, 2).sum(1)[:, None, None]
    axes = scatter[torch.arange(len(scatter)), scatter.diagonal(0, 1, 2).argmax(1)]
    along = (points @ axes[..., None])[..., 0]
    first = torch.sigmoid(3 * along / (weights * along.square()).sum(1, keepdim=True).sqrt())
    for sharpness in (8, 8, 3):
        masses = torch.stack([first, 1 - first], 1) * weights[:, None] + 1e-12
        a, b = (masses @ points / masses.sum(2, keepdim=True)).split(1, 1)
        nearer = (points - b).square().sum(2) - (points - a).square().sum(2)
        first = torch.sigmoid(sharpness * nearer / ((a - b).square().sum(2) + 1e-9))
    return first


def mean_sdr(masks: Tensor, terms: Tensor) -> Tensor:
    """Of the two stems in their better order, in dB. Above 23 dB it counts no more."""

    def sdr(mask: Tensor, source: int) -> Tensor:
        energies = (mask.square() * terms[:, 0]).sum(1) * terms[:, 3 + source].sum(1)
        likeness = ((mask * terms[:, 1 + source]).sum(1).square() / energies).clamp(1e-4, 0.995)
        return 10 * torch.log10(likeness / (1 - likeness))

    rest = 1 - masks
    return torch.maximum(sdr(masks, 0) + sdr(rest, 1), sdr(masks, 1) + sdr(rest, 0)).mean() / 2


def fit_grouping(pool: Pool, steps: int = 400, batch: int = 96) -> Weights:
    found = zip(*measure(pool.mono(CASES), digest, "components"), strict=True)
    features, shares, terms = map(torch.stack, found)
    weights = torch.nn.functional.normalize(features[..., 0].sqrt(), 1)
    points = features[..., 1:] - weights[:, None] @ features[..., 1:]
    roots = (weights[:, None] @ points.square() + 1e-8) ** 0.25
    usual = roots[:, 0].median(0).values
    logs = torch.tensor([-float(name.startswith("timbre")) for name in NAMES], requires_grad=True)
    optimiser = torch.optim.Adam([logs], 0.025)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for drawn in np.random.default_rng(0).integers(len(points), size=(steps, batch)):
        optimiser.zero_grad()
        first = memberships_of(points[drawn] / roots[drawn] * logs.exp() / usual, weights[drawn])
        masks = torch.sigmoid(1.5 * torch.logit((first[:, None] @ shares[drawn])[:, 0], 1e-5))
        torch.autograd.backward(-mean_sdr(masks, terms[drawn]))
        torch.nn.utils.clip_grad_norm_([logs], 2)
        optimiser.step()
        schedule.step()
    return dict(zip(NAMES, (logs.exp() / usual).tolist(), strict=True))
