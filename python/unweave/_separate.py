"""Separating audio that is in memory."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Unpack, overload

from . import _native
from ._arrays import Array, Floats, is_batch, items_of, to_clips, to_samples
from ._engine import Backend, engine_for
from ._errors import UnweaveWarning, with_keywords
from ._settings import Settings, native_settings


@dataclass(frozen=True, eq=False)
class Separation:
    stems: Floats = field(repr=False)
    """(sources, frames) or (sources, frames, channels)"""
    names: list[str]
    method: str
    """The one that ran."""
    reason: str
    """Why "auto" chose it."""
    angles: list[float]
    """From a stereo method: 0 degrees is left, and 90 is right."""
    warnings: list[str]
    factors: dict[str, Floats] = field(repr=False)
    """With `save_factors`: the arrays of factors.safetensors."""


def _separate_all(
    samples: Array | Sequence[Array],
    rate: int | Sequence[int],
    where: tuple[Backend, int, int],
    settings: Settings,
) -> list[Separation]:
    clips = [to_samples(*item) for item in items_of(samples, "samples")]
    with engine_for(*where) as engine:
        results = _native.separate(engine, to_clips(clips, rate), native_settings(settings))
    for clip, fields in zip(clips, results, strict=True):
        shape = (len(fields["names"]), len(clip), -1)
        fields["stems"] = fields["stems"].reshape(shape[: 1 + clip.ndim])
        fields["warnings"] = [with_keywords(text) for text in fields["warnings"]]
    return [Separation(**fields) for fields in results]


@overload
def separate_with_details(
    samples: Array,
    rate: int,
    *,
    backend: Backend = ...,
    device: int = ...,
    threads: int = ...,
    **settings: Unpack[Settings],
) -> Separation: ...
@overload
def separate_with_details(
    samples: Sequence[Array],
    rate: int | Sequence[int],
    *,
    backend: Backend = ...,
    device: int = ...,
    threads: int = ...,
    **settings: Unpack[Settings],
) -> list[Separation]: ...
def separate_with_details(
    samples: Array | Sequence[Array],
    rate: int | Sequence[int],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Separation | list[Separation]:
    """As `separate`, with the stems' names, the method and the angles. It issues no warning."""
    separations = _separate_all(samples, rate, (backend, device, threads), settings)
    return separations if is_batch(samples) else separations[0]


@overload
def separate(
    samples: Array,
    rate: int,
    *,
    backend: Backend = ...,
    device: int = ...,
    threads: int = ...,
    **settings: Unpack[Settings],
) -> Floats: ...
@overload
def separate(
    samples: Sequence[Array],
    rate: int | Sequence[int],
    *,
    backend: Backend = ...,
    device: int = ...,
    threads: int = ...,
    **settings: Unpack[Settings],
) -> list[Floats]: ...
def separate(
    samples: Array | Sequence[Array],
    rate: int | Sequence[int],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Floats | list[Floats]:
    """Splits a recording into stems that add up to it.

    `samples` is (frames,) or (frames, channels), and the result is (sources, frames) or
    (sources, frames, channels), in float32. Integers are PCM, and are scaled to a full scale of 1.
    A list of clips is a batch, and gives a list. `rate` may then be a list too.

    The settings are the flags of `unweave separate`, such as `sources=3`, `sources="auto"`,
    `method="speech"` or `dictionary="piano.safetensors"`. With `channels=[0, 2]`, the stems have
    only those.
    """
    separations = _separate_all(samples, rate, (backend, device, threads), settings)
    for index, separation in enumerate(separations):
        for text in separation.warnings:
            prefix = f"clip {index}: " if len(separations) > 1 else ""
            warnings.warn(prefix + text, UnweaveWarning, stacklevel=2)
    stems = [separation.stems for separation in separations]
    return stems if is_batch(samples) else stems[0]
