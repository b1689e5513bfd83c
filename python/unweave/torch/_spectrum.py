"""The short-time Fourier transform, over the last axis."""

import torch
from torch import Tensor

from .. import _native
from .._arrays import whole
from .._engine import Backend
from .._errors import InputError
from .._spectrum import hop_for, inverse_sizes
from ._device import as_samples, checked, engine_at, room_for, view_of


def stft(
    waveforms: Tensor,
    *,
    window: int = 2048,
    hop: int | None = None,
    backend: Backend = "auto",
    threads: int = 0,
) -> Tensor:
    """(..., T) gives (..., bins, steps) in complex64, with the values of `unweave.stft`."""
    samples = as_samples(waveforms, "waveforms")
    signals = samples.reshape(-1, samples.shape[-1])
    window = whole(window, "window")
    hop = hop_for(window, hop)
    sizes = _native.stft_frames(signals.shape[1], window, hop), window // 2 + 1
    spectra = room_for((len(signals), *sizes), signals, torch.complex64)
    with engine_at(signals.device, backend, threads) as (engine, stream):
        _native.stft_into(engine, stream, view_of(signals), view_of(spectra), window, hop)
    return spectra.reshape(*samples.shape[:-1], *sizes).mT


def istft(
    spectra: Tensor,
    *,
    length: int | None = None,
    window: int | None = None,
    hop: int | None = None,
    backend: Backend = "auto",
    threads: int = 0,
) -> Tensor:
    """(..., bins, steps) gives (..., T) in float32, as `unweave.istft` does."""
    spectra = checked(spectra, "spectra", may_be_complex=True)
    if not spectra.is_complex() and spectra.ndim > 2 and spectra.shape[-1] == 2:
        raise InputError("spectra may be real and imaginary parts; use torch.view_as_complex")
    spectra = spectra.to(torch.complex64)
    if spectra.ndim < 2 or spectra.shape[-2] < 2:
        raise InputError(f"spectra must be (..., bins, steps), not {tuple(spectra.shape)}")
    bins, steps = spectra.shape[-2:]
    window, hop, length = inverse_sizes(bins, steps, "spectra", window, hop, length)
    # The library checks the length too, but only once there is room for it.
    if not 1 <= length <= steps * max(hop, 1):
        raise InputError(f"{steps} steps with a hop of {hop} cannot give a length of {length}")
    by_step = spectra.mT.reshape(-1, steps, bins)
    signals = room_for((len(by_step), length), spectra)
    with engine_at(spectra.device, backend, threads) as (engine, stream):
        _native.istft_into(engine, stream, view_of(by_step), view_of(signals), window, hop)
    return signals.reshape(*spectra.shape[:-2], length)
