"""Fits the weights by which `speech` and `auto` find a voice. Each step needs those before it."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from .pool import Case, Pool
from .probe import Arrays, measure, part, shares_of
from .weights import Weights, fit, fit_chance, log_odds

NOISY = {
    "speech-steady": 240,
    "speech-noise": 200,
    "speech-music": 300,
    "speech-buried": 80,
    "speech-deep-noisy": 160,
}
STEADINESS = ["pauses_db", "quiet_db", "steady_db", "swell_db", "flutter_db"]
SPEECH = ["glide", "sweep", "crest", "voice_db"]
BACKGROUND = [
    "background_db",
    "voice_db",
    "pauses_db",
    "pauses_by_length",
    "steady_by_length",
    "sweep",
]
SNR = ["background_db", "voice_db", "pauses_db"]
CLEAN = {"speech-short": 900, "speech-alone": 150, "speech-deep": 300}
WITHOUT_SPEECH = {"drums-pitched": 120, "duet": 160, "one-loud": 120, "song": 40, "no-speech": 220}
SAMPLED_BINS = 800
WINDOW = 1024  # of the masks at 16 kHz; the model's is twice that
SECOND = 63 * WINDOW // 4  # as whole frames make it
EXCERPT_FRAMES = 160


def signs_in(arrays: Arrays) -> dict[str, float]:
    return {name: float(value) for name, value in part(arrays, "clip_features").items()}


def snr_of(case: Case) -> float:
    speech, background = case.sources()
    return float(20 * np.log10(speech.std() / background.std()))


def signals_of(case: Case) -> tuple[Tensor, Tensor]:
    """The mixture and the speech, without their offsets."""
    sources = torch.tensor(case.sources(), dtype=torch.float32)
    sources -= sources.mean(1, keepdim=True)
    return sources.sum(0), sources[0]


def spectrum_of(signal: Tensor, window: int) -> Tensor:
    """Frames x bins."""
    hann = torch.hann_window(window)
    return torch.stft(
        signal, window, window // 4, None, hann, True, "constant", return_complex=True
    ).T


def sample_bins(case: Case, window: int, step: int, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Frames and bins, drawn by their size, and there |X|², Re X S* and |S|² of the mixture X and
    the speech S. They are weighted so that their sums stand for the whole spectrum. Only every
    step-th frame is taken and counted."""
    mixture, speech = (spectrum_of(x, window)[:-1:step] for x in signals_of(case))
    chances = mixture.abs().flatten().double().numpy() ** 1.3
    chances /= chances.sum()
    drawn = np.random.default_rng(0).choice(len(chances), count, p=chances)
    frames, bins = map(torch.tensor, np.divmod(drawn, mixture.shape[1]))
    x, s = mixture[frames, bins], speech[frames, bins]
    terms = torch.stack([x.abs() ** 2, (x * s.conj()).real, s.abs() ** 2], 1)
    terms /= torch.tensor(chances[drawn])[:, None]
    return frames, bins, terms / terms[:, 2].sum()


def error_db(masks: Tensor, terms: Tensor) -> Tensor:
    """The mean over the clips of ‖M X - S‖² / ‖S‖² in dB. Below -27 dB it counts no more."""
    errors = (masks.square() * terms[..., 0] - 2 * masks * terms[..., 1] + terms[..., 2]).sum(-1)
    return 10 * torch.log10(errors.clamp(min=0) + 2e-3).mean()


def component_weights(pool: Pool, what: str, frame_step: int) -> Weights:
    def digest(case: Case, arrays: Arrays) -> tuple[Arrays, Tensor, Tensor]:
        frames, bins, terms = sample_bins(case, 2 * WINDOW, frame_step, SAMPLED_BINS)
        return part(arrays, "speech_features"), shares_of(arrays, frames, bins).T, terms

    speech_features, shares, terms = zip(*measure(pool.mono(NOISY), digest, what), strict=True)
    all_shares, all_terms = torch.stack(shares), torch.stack(terms)

    def cost(odds: Tensor) -> Tensor:
        voice = (all_shares @ torch.sigmoid(odds)[..., None])[..., 0]
        return error_db(torch.sigmoid(1.5 * torch.logit(voice, 1e-5)), all_terms)

    values = torch.stack([torch.cat(list(own.values())).T for own in speech_features])
    return fit(list(speech_features[0]), values, cost, 0.004)


def fit_components(pool: Pool) -> dict[str, Weights]:
    return {"speech/component": component_weights(pool, "voice", 1)}


def fit_coarse_components(pool: Pool) -> dict[str, Weights]:
    return {"speech/component-coarse": component_weights(pool, "components", 2)}


@dataclass
class Excerpt:
    """A few seconds of a case, at the resolution of the masks."""

    features: dict[str, float]
    names: list[str]
    bin_features: Tensor  # frames x bins x bin_features, in half precision
    spectrum: Tensor
    speech: Tensor

    def error_db(self, odds: Tensor) -> Tensor:
        """Minus the SI-SDR. Masks are judged by the signal, as much of their error is no signal's
        spectrum, and is lost on the way back."""
        masked = (odds.sigmoid() * self.spectrum).T
        stem = torch.istft(masked, WINDOW, WINDOW // 4, None, torch.hann_window(WINDOW))
        target = self.speech * (stem @ self.speech) / (self.speech @ self.speech)
        return 10 * torch.log10((stem - target).square().sum() / target.square().sum() + 2e-3)


def excerpt_of(case: Case, arrays: Arrays) -> Excerpt:
    """Where the speech has its median energy."""
    mixture, speech = signals_of(case)
    hop = WINDOW // 4
    count = min(EXCERPT_FRAMES, len(speech) // hop)
    first = int(speech.square().unfold(0, (count - 1) * hop, hop)[:-1].sum(1).median(0).indices)
    frames = slice(first, first + count)
    bin_features = part(arrays, "bin_features")
    return Excerpt(
        signs_in(arrays),
        list(bin_features),
        torch.stack([cue[frames] for cue in bin_features.values()], 2).half(),
        spectrum_of(mixture, WINDOW)[frames].clone(),
        speech[first * hop :][: (count - 1) * hop].clone(),
    )


def fit_bins(pool: Pool, steps: int = 1000, batch: int = 12) -> dict[str, Weights]:
    """Two sets of weights, and the chance of a steady background, by which they are blended."""
    cases = pool.mono(NOISY)
    excerpts = measure(cases, excerpt_of)
    features = [own.features for own in excerpts]
    steadiness = fit_chance(STEADINESS, features, [case.kind == "speech-steady" for case in cases])
    chances = torch.tensor([log_odds(steadiness, own) for own in features]).sigmoid()
    parts = torch.stack([chances, 1 - chances], 1)

    rows = torch.cat([own.bin_features[::16, :256:4].flatten(0, 1) for own in excerpts]).float()
    # The bin_features are much alike, so the steps are taken among uncorrelated blends of them.
    mean = rows.mean(0)
    blends = torch.linalg.cholesky(torch.linalg.inv(rows.T.cov() + 0.02 * rows.var(0).diag()))
    unknowns = torch.zeros(1 + len(mean), 2, requires_grad=True)

    def weights() -> Tensor:
        slopes = blends @ unknowns[1:]
        return torch.cat([unknowns[:1] - mean @ slopes, slopes])

    optimiser = torch.optim.Adam([unknowns], 0.06)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    for drawn in np.random.default_rng(0).integers(len(excerpts), size=(steps, batch)):
        optimiser.zero_grad()
        for i in drawn:
            own = weights() @ parts[i]
            torch.autograd.backward(
                excerpts[i].error_db(excerpts[i].bin_features.float() @ own[1:] + own[0])
            )
        torch.nn.utils.clip_grad_norm_([unknowns], batch)
        optimiser.step()
        schedule.step()
    names = ["bias", *excerpts[0].names]
    steady, changing = (dict(zip(names, own, strict=True)) for own in weights().T.tolist())
    return {
        "speech/steadiness": steadiness,
        "speech/bin-steady": steady,
        "speech/bin-changing": changing,
    }


def fit_speech(pool: Pool) -> dict[str, Weights]:
    cases = pool.mono(
        {kind: count // 2 for kind, count in NOISY.items()}
        | {"speech-alone": 150, "speech-deep": 50}
        | WITHOUT_SPEECH
    )
    features = measure(cases, lambda _, arrays: signs_in(arrays))
    truths = [case.kind not in WITHOUT_SPEECH for case in cases]
    return {"speech/presence": fit_chance(SPEECH, features, truths)}


def fit_voiceless(pool: Pool) -> dict[str, Weights]:
    """Seconds in which somebody speaks, against those in which nobody does."""

    def digest(case: Case, arrays: Arrays) -> list[tuple[Weights, bool]]:
        whole = {f"clip/{name}": value for name, value in signs_in(arrays).items()}
        by_second = {name: own.tolist() for name, own in part(arrays, "by_second").items()}
        voice = np.pad(case.sources()[0] * (case.kind not in WITHOUT_SPEECH), (SECOND // 2, SECOND))
        powers = np.add.reduceat(voice**2, np.arange(0, len(voice), SECOND))
        return [
            (whole | {name: own[n] for name, own in by_second.items()}, power > 0)
            for n, power in enumerate(powers[: len(by_second["2/glide"])])
            if power == 0 or power > powers.max() / 20
        ]

    counts = {kind: count // 4 for kind, count in (NOISY | WITHOUT_SPEECH).items()}
    cases = pool.mono(counts | {"speech-episode": 250, "speech-sparse": 150})
    seconds = [second for own in measure(cases, digest) for second in own]
    spans = ("clip", "2", "8")
    names = [f"{span}/{name}" for span in spans for name in SPEECH]
    weights = fit_chance(names, *zip(*seconds, strict=True))
    models = {f"speech/voiced-{s}": {n: weights[f"{s}/{n}"] for n in SPEECH} for s in spans}
    models["speech/voiced-clip"]["bias"] = weights["bias"]
    return models


def fit_snr(pool: Pool) -> dict[str, Weights]:
    cases = pool.mono({kind: count // 2 for kind, count in NOISY.items()})
    features = measure(cases, lambda _, arrays: signs_in(arrays))
    values = torch.tensor([[own[name] for name in SNR] for own in features])
    truths = torch.tensor([snr_of(case) for case in cases])
    return {"speech/snr": fit(SNR, values, lambda found: (found - truths).square().mean(), 0)}


def fit_background(pool: Pool) -> dict[str, Weights]:
    """Clean clips of which too much would be taken, against backgrounds within 10 dB."""
    noisy = pool.mono({kind: count // 2 for kind, count in NOISY.items()})
    noisy = [case for case in noisy if snr_of(case) < 12]
    of_noisy, of_clean = (
        measure(own, lambda _, a: signs_in(a)) for own in (noisy, pool.mono(CLEAN))
    )
    at_risk = [features for features in of_clean if features["taken_db"] > -23]
    truths = [True] * len(of_noisy) + [False] * len(at_risk)
    return {"speech/background": fit_chance(BACKGROUND, of_noisy + at_risk, truths)}
