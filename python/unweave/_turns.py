"""Who speaks when: finding it, and reading and writing it as RTTM."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from . import _native
from ._arrays import Array, PathLike, to_clips, to_samples
from ._engine import Backend, engine_for
from ._errors import UnweaveWarning, UsageError, with_keywords
from ._settings import native_settings


class Turn(NamedTuple):
    """In seconds from the start of the recording."""

    speaker: str
    start: float
    end: float


def as_turns(parts: Iterable[tuple[str, float, float]]) -> list[Turn]:
    return [Turn(*turn) for turn in parts]


def turn_parts(turn: Any) -> tuple[bytes, float, float]:
    try:
        speaker, start, end = turn
        return os.fsencode(str(speaker)), float(start), float(end)
    except (TypeError, ValueError):
        raise UsageError(f"a turn must be (speaker, start, end), not {turn!r}") from None


def read_rttm(path: PathLike) -> dict[str, list[Turn]]:
    """The turns of each recording in an RTTM file, or in those of a folder, by its id."""
    return {name: as_turns(turns) for name, turns in _native.read_rttm(Path(path)).items()}


def rttm_text(recording: str, turns: Iterable[tuple[str, float, float]]) -> str:
    """The lines of an RTTM file."""
    return _native.rttm_text(os.fsencode(recording), [turn_parts(turn) for turn in turns])


def diarize(
    samples: Array,
    rate: int,
    *,
    sources: int | None = None,
    channels: Sequence[int] | Array | None = None,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
) -> list[Turn]:
    """Who speaks when, from (frames, channels) with two microphones or more.

    The speakers are speaker_1, speaker_2 and so on, in the order of their first speech. `sources`
    is their number, if that is known.
    """
    (clip,) = to_clips([to_samples(samples, "samples")], rate)
    settings = native_settings({"sources": sources, "channels": channels})
    with engine_for(backend, device, threads) as engine:
        turns, texts = _native.diarize(engine, clip, settings)
    for text in texts:
        warnings.warn(with_keywords(text), UnweaveWarning, stacklevel=2)
    return as_turns(turns)
