"""GSS with its published steps and defaults in PyTorch, fitted once for a whole recording.

The usual tool, desh2608/gss, needs a GPU. It repeats the fit for each batch of turns.
"""

from pathlib import Path
from typing import Any

import soundfile
import torch

from room_sets.voices import RATE

from .sets import Turn

Tensor = Any  # bins x microphones or classes x frames

WINDOW, HOP = 1024, 256
TAPS, DELAY, WPE_ITERATIONS = 10, 2, 3
ITERATIONS = 10


def power(x: Tensor) -> Tensor:
    return torch.view_as_real(x).square().sum(-1)


def wpe(observed: Tensor) -> Tensor:
    """In double precision, without which it is unstable on a small array."""
    x = observed.to(torch.complex128)
    padded = torch.nn.functional.pad(x, (DELAY + TAPS - 1, 0))
    past = padded.unfold(-1, x.shape[-1], 1)[:, :, :TAPS].flatten(1, 2)
    direct = x
    for _ in range(WPE_ITERATIONS):
        variance = power(direct).mean(1, keepdim=True)
        scaled = past / (variance + 1e-10 * variance.amax())
        direct = x - torch.linalg.solve(scaled @ past.mH, scaled @ x.mH).mH @ past
    return direct.to(observed.dtype)


def masks_of(x: Tensor, activity: Tensor) -> Tensor:
    """The last iteration is free of the activity."""
    microphones = x.shape[1]
    unit = torch.nn.functional.normalize(x, dim=1).unsqueeze(1)
    masks = weights = (activity / activity.sum(0)).repeat(len(x), 1, 1)
    for left in reversed(range(ITERATIONS)):
        spread, axes = torch.linalg.eigh(((unit * weights.unsqueeze(2)) @ unit.mH).cdouble())
        spread = (spread / spread.amax(-1, keepdim=True)).clamp_min(1e-10)
        forms = power((axes * spread.rsqrt().unsqueeze(-2)).mH.cfloat() @ unit).sum(2) + 1e-20
        priors = masks.mean(-1, keepdim=True) * (activity if left else 1)
        volumes = spread.log().sum(-1, keepdim=True).float()
        masks = torch.softmax(priors.log() - volumes - microphones * forms.log(), 1)
        weights = masks / forms
    return masks


def mvdr(x: Tensor, mask: Tensor) -> Tensor:
    x = x.cdouble()
    wanted = (x * mask.unsqueeze(1)) @ x.mH
    unwanted = (x * (1 - mask).unsqueeze(1)) @ x.mH
    loading = 1e-10 * unwanted.abs().amax((1, 2), keepdim=True) * torch.eye(x.shape[1])
    gains = torch.linalg.solve(unwanted + loading, wanted)
    trace = torch.einsum("fii->f", gains).real + 1e-10
    return (torch.einsum("fm,fmt->ft", gains[..., 0].conj(), x) / trace.unsqueeze(1)).cfloat()


def separate(mixture: Path, turns: list[Turn], folder: Path) -> None:
    torch.set_flush_denormal(True)
    samples = torch.from_numpy(soundfile.read(mixture, dtype="float32")[0].T)
    hann = torch.hann_window(WINDOW)
    spectra = torch.stft(samples, WINDOW, HOP, window=hann, return_complex=True).swapaxes(0, 1)
    x = torch.cat([wpe(band) for band in spectra.split(16)])
    speakers = sorted({turn.speaker for turn in turns})
    spans = [
        (
            speakers.index(turn.speaker),
            slice(max(int(turn.start * RATE / HOP) - 1, 0), int(turn.end * RATE / HOP) + 3),
        )
        for turn in turns
    ]
    activity = torch.zeros(len(speakers) + 1, x.shape[-1])
    activity[-1] = 1
    for speaker, span in spans:
        activity[speaker, span] = 1
    masks = masks_of(x, activity)
    outputs = torch.zeros(len(speakers), len(x), x.shape[-1], dtype=x.dtype)
    for speaker, span in spans:
        outputs[speaker, :, span] = mvdr(x[..., span], masks[:, speaker, span])
    signals = torch.istft(outputs, WINDOW, HOP, window=hann, length=samples.shape[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, signal in zip(speakers, signals.numpy(), strict=True):
        soundfile.write(folder / f"{name}.wav", signal, RATE, "FLOAT")
