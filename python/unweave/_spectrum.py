"""The short-time Fourier transform, with the axes of librosa and PyTorch."""

from collections.abc import Sequence
from typing import Any, TypeAlias, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import (
    Array,
    Floats,
    as_list,
    is_batch,
    items_of,
    one_for_each,
    to_numpy,
    to_samples,
    whole,
    with_channels,
)
from ._engine import Backend, EngineKeywords, engine_for
from ._errors import InputError, UsageError

Complexes: TypeAlias = NDArray[np.complex64]


class _StftKeywords(EngineKeywords, total=False):
    window: int
    hop: int | None


class _IstftKeywords(EngineKeywords, total=False):
    window: int | None
    hop: int | None


def hop_for(window: int, hop: int | None) -> int:
    return window // 4 if hop is None else whole(hop, "hop")


@overload
def stft(samples: Array, **keywords: Unpack[_StftKeywords]) -> Complexes: ...
@overload
def stft(samples: Sequence[Array], **keywords: Unpack[_StftKeywords]) -> list[Complexes]: ...
def stft(
    samples: Array | Sequence[Array],
    *,
    window: int = 2048,
    hop: int | None = None,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
) -> Complexes | list[Complexes]:
    """(frames,) gives (bins, steps), and (frames, channels) gives (channels, bins, steps).

    The window is a periodic Hann, and the hop a quarter of it by default. Step t is centred on
    sample t * hop, with zeros beyond the ends. The last step is the first to reach the end.
    """
    clips = [to_samples(*item) for item in items_of(samples, "samples")]
    window = whole(window, "window")
    with engine_for(backend, device, threads) as engine:
        spectra = _native.stft(
            engine, [with_channels(clip) for clip in clips], window, hop_for(window, hop)
        )
    spectra = [
        (spectrum[0] if clip.ndim == 1 else spectrum).swapaxes(-1, -2)
        for clip, spectrum in zip(clips, spectra, strict=True)
    ]
    return spectra if is_batch(samples) else spectra[0]


def inverse_sizes(
    bins: int, steps: int, name: str, window: int | None, hop: int | None, length: int | None
) -> tuple[int, int, int]:
    """The window, the hop and the length, where those that are not given follow from the shape."""
    window = 2 * (bins - 1) if window is None else whole(window, "window")
    if bins != window // 2 + 1:
        raise InputError(
            f"{name} has {bins} bins, but a window of {window} gives {window // 2 + 1}"
        )
    is_guessed = hop is None
    hop = hop_for(window, hop)
    length = max((steps - 1) * hop, 1) if length is None else whole(length, "length", 64)
    if is_guessed and length + window < (steps - 1) * hop:
        raise UsageError(
            f"{name} has more steps than {length} frames at the default hop; give the hop"
        )
    return window, hop, length


def _parts(
    array: NDArray[Any], name: str, window: int | None, hop: int | None, length: int | None
) -> tuple[Complexes, int, int, int]:
    if array.ndim not in (2, 3) or array.shape[-2] < 2:
        raise InputError(
            f"{name} must be (bins, steps) or (channels, bins, steps), not {array.shape}"
        )
    bins, steps = array.shape[-2:]
    window, hop, length = inverse_sizes(bins, steps, name, window, hop, length)
    values = np.require(array.swapaxes(-1, -2), np.complex64, ["C", "A"])
    return (values[None] if array.ndim == 2 else values), window, hop, length


@overload
def istft(
    spectrum: Array, *, length: int | None = ..., **keywords: Unpack[_IstftKeywords]
) -> Floats: ...
@overload
def istft(
    spectrum: Sequence[Array],
    *,
    length: int | Sequence[int] | None = ...,
    **keywords: Unpack[_IstftKeywords],
) -> list[Floats]: ...
def istft(
    spectrum: Array | Sequence[Array],
    *,
    length: int | Sequence[int] | None = None,
    window: int | None = None,
    hop: int | None = None,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
) -> Floats | list[Floats]:
    """The least-squares inverse of `stft`: (frames,) or (frames, channels).

    Give the `length` of the audio to get exactly that many frames. An even window follows from
    the number of bins.
    """
    arrays = [(to_numpy(item, name, "cfiu"), name) for item, name in items_of(spectrum, "spectrum")]
    lengths = one_for_each(as_list(length) or length, len(arrays), "length")
    parts = [_parts(*named, window, hop, own) for named, own in zip(arrays, lengths, strict=True)]
    with engine_for(backend, device, threads) as engine:
        clips = _native.istft(engine, parts)
    clips = [
        clip[:, 0] if array.ndim == 2 else clip
        for clip, (array, _) in zip(clips, arrays, strict=True)
    ]
    return clips if is_batch(spectrum) else clips[0]
