"""Separating padded batches."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, Unpack

import torch
from torch import Tensor

from .. import _native
from .._arrays import as_list, whole
from .._engine import Backend
from .._errors import InputError, UsageError, with_keywords
from .._separate import warn_of
from .._settings import NativeSettings, Settings, native_settings
from .._turns import turn_parts
from ._device import as_samples, engine_at, room_for, view_of

Numbers: TypeAlias = "int | Sequence[int] | Tensor"
_Guides: TypeAlias = "tuple[list[list[tuple[bytes, float, float]]], list[str], Tensor | None]"


@dataclass(frozen=True, eq=False)
class Separations:
    """The lists have an entry for each clip, also where the input had no axis for clips."""

    stems: Tensor = field(repr=False)
    names: list[str]
    """Along the stems' axis."""
    confidence: Tensor
    """(B,) or (), from 0 to 1: the chance that a clip's stems gain at least 1 dB."""
    methods: list[str]
    doubts: list[str]
    """Why a confidence is below 0.5, or else empty."""
    angles: list[list[float]]
    warnings: list[list[str]]


def _as_batch(samples: Tensor) -> Tensor:
    shape = tuple(samples.shape)
    if len(shape) > 3:
        raise InputError(f"waveforms must be (T), (C, T) or (B, C, T), not {shape}")
    most_channels_of_a_tiny_clip = 8
    if len(shape) > 1 and shape[-2] > max(shape[-1], most_channels_of_a_tiny_clip):
        raise InputError(f"waveforms must have time as their last axis, not the shape {shape}")
    return samples.reshape((1,) * (3 - len(shape)) + shape)


def _for_each_clip(value: Numbers, name: str, samples: Tensor) -> list[int]:
    clips = len(samples) if samples.ndim == 3 else 1
    values = as_list(value)
    if values is None:
        values = [value] * clips
    if len(values) != clips:
        is_of_rows = samples.ndim == 2 and len(values) == len(samples)
        hint = "; two axes are (C, T), and a batch of one channel is waveforms[:, None]"
        raise UsageError(f"{name} has {len(values)} values for {clips} clip(s){hint * is_of_rows}")
    return [whole(own, name, 64 if name == "lengths" else 32) for own in values]


def _lengths(lengths: "Numbers | None", samples: Tensor) -> list[int]:
    # SpeechBrain's are parts of the longest, and its 1.0 must not pass for one frame.
    given: list[Any] = as_list(lengths) or [lengths]
    numbers = (own.item() if getattr(own, "ndim", None) == 0 else own for own in given)
    if any(isinstance(own, float) and 0 < own <= 1 for own in numbers):
        raise UsageError("lengths count frames; for relative ones, give (lengths * T).round()")
    return _for_each_clip(samples.shape[-1] if lengths is None else lengths, "lengths", samples)


def _separate(
    waveforms: Tensor,
    rate: Numbers,
    lengths: "Numbers | None",
    where: tuple[Backend, int],
    settings: NativeSettings,
    keeps_every_stem: bool = False,
    guides: _Guides = ([], [], None),
) -> Separations:
    samples = as_samples(waveforms, "waveforms")
    batch = _as_batch(samples)
    rates = _for_each_clip(rate, "rate", samples)
    turns, guide_names, estimates = guides
    names = _native.stem_names(settings, turns, guide_names)
    clips, channels, frames = batch.shape
    if picked := settings[0].get("channels"):
        channels = len(picked.split(","))
    if turns or settings[0].get("mono") == "true":
        channels = 1
    stems = room_for((clips, len(names), channels, frames), batch)
    with engine_at(batch.device, *where) as (engine, stream):
        ends = _lengths(lengths, samples)
        views = turns, guide_names, None if estimates is None else view_of(estimates)
        found = _native.separate_into(
            engine, stream, view_of(batch), view_of(stems), rates, ends, settings, views
        )
    # Counted sources leave room for more than there are.
    used = [n for n, name in enumerate(names) if any(name in own["names"] for own in found)]
    if len(used) < len(names) and not keeps_every_stem:
        stems, names = stems[:, used], [names[n] for n in used]
    stems = stems.to(samples.dtype)
    if stems.dtype == torch.float16 and not stems.isfinite().all():
        raise InputError("the stems are beyond the range of float16; give waveforms.float()")
    confidence = torch.tensor([own["confidence"] for own in found], device=batch.device)
    if samples.ndim < 3:
        stems, confidence = stems[0], confidence[0]
    return Separations(
        stems.squeeze(-2) if samples.ndim == 1 or turns else stems,
        names,
        confidence,
        methods=[own["method"] for own in found],
        doubts=[own["doubt"] for own in found],
        angles=[own["angles"] for own in found],
        warnings=[[with_keywords(text) for text in own["warnings"]] for own in found],
    )


def separate_with_details(
    waveforms: Tensor,
    rate: Numbers,
    lengths: "Numbers | None" = None,
    *,
    backend: Backend = "auto",
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Separations:
    """As `separate`, with the names and the confidence. It issues no warning."""
    return _separate(waveforms, rate, lengths, (backend, threads), native_settings(settings))


def separate(
    waveforms: Tensor,
    rate: Numbers,
    lengths: "Numbers | None" = None,
    *,
    backend: Backend = "auto",
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Tensor:
    """Splits (T), (C, T) or (B, C, T) into (S, T), (S, C, T) or (B, S, C, T).

    `rate` and `lengths` are one number, or one for each clip, as a data loader collates them. The
    stems are 0 past each length, and add up to the input before it. They have its device, and its
    type if that is floating. The settings are those of `unweave.separate`.
    """
    found = _separate(waveforms, rate, lengths, (backend, threads), native_settings(settings))
    warn_of(found.warnings)
    return found.stems


def _by_name(found: Separations, is_batch: bool) -> dict[str, Tensor]:
    warn_of(found.warnings)
    return dict(zip(found.names, found.stems.unbind(int(is_batch)), strict=True))


def separate_speakers(
    waveforms: Tensor,
    rate: Numbers,
    turns: Iterable[Any],
    lengths: "Numbers | None" = None,
    *,
    backend: Backend = "auto",
    threads: int = 0,
    **settings: Unpack[Settings],
) -> dict[str, Tensor]:
    """Each speaker of (C, T) as (T), from turns of (speaker, start, end) in seconds.

    (B, C, T) takes a list of turns for each clip, and gives (B, T), with 0 where one is absent.
    """
    is_batch = as_samples(waveforms, "waveforms").ndim == 3
    parts = [[turn_parts(turn) for turn in own] for own in (turns if is_batch else [turns])]
    where, given = (backend, threads), native_settings(settings)
    return _by_name(
        _separate(waveforms, rate, lengths, where, given, True, (parts, [], None)), is_batch
    )


def refine(
    waveforms: Tensor,
    rate: Numbers,
    guide: Mapping[str, Tensor] | Tensor,
    lengths: "Numbers | None" = None,
    *,
    backend: Backend = "auto",
    threads: int = 0,
    **settings: Unpack[Settings],
) -> dict[str, Tensor]:
    """Better stems from another separator's, each in the shape of `waveforms`.

    `guide` has those by name, or stacked as `separate` gives them. They may have no channels.
    """
    samples = as_samples(waveforms, "waveforms")
    is_batch = samples.ndim == 3
    if not isinstance(guide, Mapping):
        stacked = as_samples(guide, "guide").unbind(int(is_batch))
        guide = {f"source_{n}": stem for n, stem in enumerate(stacked, 1)}
    stems = [as_samples(stem, f"guide[{name!r}]") for name, stem in guide.items()]
    fitting = {(*samples.shape[: int(is_batch)], samples.shape[-1], samples.device)}
    found = {(*own.shape[: int(is_batch)], own.shape[-1], own.device) for own in stems}
    if found != fitting or len({own.shape for own in stems}) > 1 or stems[0].ndim > samples.ndim:
        raise InputError(
            "a guide's stems must have one shape, and the clips, frames and device of waveforms"
        )
    clips = len(samples) if is_batch else 1
    estimates = torch.stack([own.reshape(clips, -1, own.shape[-1]) for own in stems], 1)
    where, given = (backend, threads), native_settings(settings)
    guides: _Guides = [], list(map(str, guide)), estimates
    return _by_name(_separate(waveforms, rate, lengths, where, given, False, guides), is_batch)


class Separate(torch.nn.Module):  # type: ignore[misc]
    """`separate` as a transform, which can be pickled, and so be sent to a loader's workers.

    With `stem`, a name or a number, it gives that stem alone, in the input's shape. A clip whose
    confidence is below `min_confidence` then passes unchanged.
    """

    def __init__(
        self,
        rate: int | None = None,
        *,
        stem: str | int | None = None,
        min_confidence: float = 0,
        backend: Backend = "auto",
        threads: int = 0,
        **settings: Unpack[Settings],
    ) -> None:
        super().__init__()
        self.rate = rate
        self.min_confidence = min_confidence
        self._where = backend, threads
        self._settings = native_settings(settings)
        names = _native.stem_names(self._settings, [], [])
        if stem is not None and stem not in (*names, *range(-len(names), len(names))):
            raise UsageError(f"stem must be one of {', '.join(names)}, or its place; not {stem!r}")
        if not 0 <= min_confidence <= 1:
            raise UsageError(f"min_confidence must be from 0 to 1, not {min_confidence}")
        drops_channels = "channels" in self._settings[0] or self._settings[0].get("mono") == "true"
        if min_confidence and (stem is None or drops_channels):
            raise UsageError("min_confidence needs a stem, and all of the input's channels")
        self.stem = None if stem is None else stem if isinstance(stem, str) else names[stem]

    def forward(
        self, waveforms: Tensor, rate: "Numbers | None" = None, lengths: "Numbers | None" = None
    ) -> Tensor:
        rate = self.rate if rate is None else rate
        if rate is None:
            raise UsageError("give the rate, here or when the module is made")
        found = _separate(
            waveforms, rate, lengths, self._where, self._settings, self.stem is not None
        )
        warn_of(found.warnings)
        if self.stem is None:
            return found.stems
        is_batch = waveforms.ndim == 3
        stem = found.stems.select(int(is_batch), found.names.index(self.stem))
        if not self.min_confidence:
            return stem.contiguous()
        is_doubted = found.confidence < self.min_confidence
        samples = as_samples(waveforms, "waveforms")
        ends = torch.tensor(_lengths(lengths, samples), device=stem.device)
        is_heard = torch.arange(stem.shape[-1], device=stem.device) < ends[:, None]
        is_passed = is_heard & is_doubted.reshape(-1, 1)
        return torch.where(is_passed[:, None] if is_batch else is_passed[0], samples, stem)

    def extra_repr(self) -> str:
        given: dict[str, Any] = {"rate": self.rate, "stem": self.stem, **self._settings[0]}
        return ", ".join(f"{name}={value}" for name, value in given.items() if value is not None)
