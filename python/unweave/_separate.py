"""Separating audio that is in memory."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack, overload

from . import _native
from ._arrays import Array, Floats, is_batch, items_of, to_clips, to_samples
from ._engine import Backend, EngineKeywords, engine_for
from ._errors import UnweaveWarning, with_keywords
from ._score import Part, as_parts
from ._settings import Settings, native_settings
from ._turns import Turn, as_turns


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
    confidence: float
    """From 0 to 1: the chance that the stems gain at least 1 dB on the mixture, or NaN."""
    doubt: str
    """Why the confidence is below 0.5, or else empty."""
    signs: dict[str, float]
    """The features that it rests on."""
    channel: int | None
    """With `mono`: which of several the stems keep."""
    turns: list[Turn] = field(repr=False)
    """With `diarize`: those that were found."""
    score: list[Part] = field(repr=False)
    """From `separate_parts_with_details`: the notes as they are played."""


class _Keywords(Settings, EngineKeywords):
    pass


def separation_of(fields: dict[str, Any], flat: bool) -> Separation:
    """From the library's result. Flat stems have no axis for their one channel."""
    if flat:
        fields["stems"] = fields["stems"][..., 0]
    fields["warnings"] = [with_keywords(text) for text in fields["warnings"]]
    fields["turns"] = as_turns(fields["turns"])
    fields["score"] = as_parts(fields["score"])
    return Separation(**fields)


def warn_of(texts_by_clip: list[list[str]]) -> None:
    for index, texts in enumerate(texts_by_clip):
        for text in texts:
            prefix = f"clip {index}: " if len(texts_by_clip) > 1 else ""
            warnings.warn(prefix + text, UnweaveWarning, stacklevel=3)


def _separate_all(
    samples: Array | Sequence[Array],
    rate: int | Sequence[int],
    where: tuple[Backend, int, int],
    settings: Settings,
) -> list[Separation]:
    clips = [to_samples(*item) for item in items_of(samples, "samples")]
    with engine_for(*where) as engine:
        results = _native.separate(engine, to_clips(clips, rate), native_settings(settings))
    return [
        separation_of(fields, flat=clip.ndim == 1)
        for clip, fields in zip(clips, results, strict=True)
    ]


@overload
def separate_with_details(
    samples: Array, rate: int, **keywords: Unpack[_Keywords]
) -> Separation: ...
@overload
def separate_with_details(
    samples: Sequence[Array], rate: int | Sequence[int], **keywords: Unpack[_Keywords]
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
    """As `separate`, with the names, the method and the confidence. It issues no warning."""
    separations = _separate_all(samples, rate, (backend, device, threads), settings)
    return separations if is_batch(samples) else separations[0]


@overload
def separate(samples: Array, rate: int, **keywords: Unpack[_Keywords]) -> Floats: ...
@overload
def separate(
    samples: Sequence[Array], rate: int | Sequence[int], **keywords: Unpack[_Keywords]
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
    only those, and with `mono=True` only one. `method="bleed"` gives (channels, frames, 1).
    """
    separations = _separate_all(samples, rate, (backend, device, threads), settings)
    warn_of([separation.warnings for separation in separations])
    stems = [separation.stems for separation in separations]
    return stems if is_batch(samples) else stems[0]
