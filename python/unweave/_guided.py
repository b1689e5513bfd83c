"""Separating with a guide: who speaks when, a score, or another separator's stems."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Unpack

from . import _native
from ._arrays import Array, Floats, PathLike, to_clips, to_numpy, to_samples
from ._engine import Backend, engine_for
from ._errors import UnweaveWarning
from ._score import Part, native_score
from ._separate import Separation, separation_of
from ._settings import Settings, native_settings
from ._turns import turn_parts


def _stems_by_name(separation: Separation) -> dict[str, Floats]:
    for text in separation.warnings:
        warnings.warn(text, UnweaveWarning, stacklevel=3)
    return dict(zip(separation.names, separation.stems, strict=True))


def separate_speakers(
    samples: Array,
    rate: int,
    turns: Iterable[tuple[str, float, float]],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> dict[str, Floats]:
    """Each speaker of a meeting as (frames,), silent outside their turns.

    `samples` is (frames, channels). A turn is (speaker, start, end), in seconds, as `read_rttm`
    gives them. The settings are those of the method "gss", such as `dereverb=False`.
    """
    return _stems_by_name(
        separate_speakers_with_details(
            samples, rate, turns, backend=backend, device=device, threads=threads, **settings
        )
    )


def separate_speakers_with_details(
    samples: Array,
    rate: int,
    turns: Iterable[tuple[str, float, float]],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Separation:
    """As `separate_speakers`, with the confidence and the rest. It issues no warning."""
    (clip,) = to_clips([to_samples(samples, "samples")], rate)
    parts = [turn_parts(turn) for turn in turns]
    with engine_for(backend, device, threads) as engine:
        fields = _native.separate_speakers(engine, clip, parts, native_settings(settings))
    return separation_of(fields, flat=True)


def refine(
    samples: Array,
    rate: int,
    guide: Mapping[str, Array] | Sequence[Array] | Array,
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> dict[str, Floats]:
    """Better stems from another separator's, each in the shape of `samples`.

    `guide` has those by name, or along its first axis as source_1, source_2 and so on. Each is
    (frames,) or (frames, channels). The settings are those of the method "refine".
    """
    return _stems_by_name(
        refine_with_details(
            samples, rate, guide, backend=backend, device=device, threads=threads, **settings
        )
    )


def refine_with_details(
    samples: Array,
    rate: int,
    guide: Mapping[str, Array] | Sequence[Array] | Array,
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Separation:
    """As `refine`, with the confidence and the rest. It issues no warning."""
    mixture = to_samples(samples, "samples")
    if not isinstance(guide, Mapping):
        stems = guide if isinstance(guide, list | tuple) else to_numpy(guide, "guide")
        guide = {f"source_{n}": stem for n, stem in enumerate(stems, 1)}
    estimates = [to_samples(stem, f"guide[{name!r}]") for name, stem in guide.items()]
    clip, *clips = to_clips([mixture, *estimates], rate)
    named = list(zip(map(str, guide), clips, strict=True))
    with engine_for(backend, device, threads) as engine:
        fields = _native.refine(engine, clip, named, native_settings(settings))
    return separation_of(fields, flat=mixture.ndim == 1)


def separate_parts(
    samples: Array,
    rate: int,
    score: PathLike | Iterable[Part],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> dict[str, Floats]:
    """Each part of a score, in the shape of `samples`.

    `score` is a MIDI file, or parts as `read_score` gives them. It need not be aligned. The
    settings are those of the method "score", such as `remainder="stem"`.
    """
    return _stems_by_name(
        separate_parts_with_details(
            samples, rate, score, backend=backend, device=device, threads=threads, **settings
        )
    )


def separate_parts_with_details(
    samples: Array,
    rate: int,
    score: PathLike | Iterable[Part],
    *,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
    **settings: Unpack[Settings],
) -> Separation:
    """As `separate_parts`, with the aligned notes and the rest. It issues no warning."""
    mixture = to_samples(samples, "samples")
    (clip,) = to_clips([mixture], rate)
    parts = native_score(score)
    with engine_for(backend, device, threads) as engine:
        fields = _native.separate_parts(engine, clip, parts, native_settings(settings))
    return separation_of(fields, flat=mixture.ndim == 1)
