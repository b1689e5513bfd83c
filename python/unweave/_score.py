"""The notes of a piece, which guide its separation."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from . import _native
from ._arrays import PathLike
from ._errors import UsageError


class Note(NamedTuple):
    """In seconds, and with MIDI's numbers."""

    start: float
    end: float
    pitch: int
    velocity: int = 80


class Part(NamedTuple):
    """What one stem plays."""

    name: str
    notes: Sequence[Note]
    program: int = 40
    """Of General MIDI, from 0. It tells whether notes die away."""
    is_drums: bool = False


def as_parts(parts: Iterable["_native._Part"]) -> list[Part]:
    return [
        Part(os.fsdecode(name), [Note(*note) for note in notes], program, is_drums)
        for name, notes, program, is_drums in parts
    ]


def _note_fields(note: Any) -> tuple[float, float, int, int]:
    start, end, pitch, velocity = Note(*note)
    if pitch != int(pitch) or not 0 <= pitch <= 127 or not 0 < velocity <= 127:
        raise ValueError(f"MIDI has no note like {note!r}")
    return float(start), float(end), int(pitch), int(velocity)


def native_score(score: PathLike | Iterable[Part]) -> list["_native._Part"]:
    if isinstance(score, str | bytes | os.PathLike):
        return _native.read_score(Path(os.fsdecode(score)))
    try:
        return [
            (os.fsencode(name), list(map(_note_fields, notes)), int(program), bool(is_drums))
            for name, notes, program, is_drums in (Part(*part) for part in score)
        ]
    except (TypeError, ValueError, OverflowError) as error:
        raise UsageError(f"a score must be a MIDI file or a list of Part: {error}") from None


def read_score(path: PathLike) -> list[Part]:
    """The parts of a MIDI file of type 0 or 1."""
    return as_parts(_native.read_score(Path(path)))


def midi_bytes(score: Iterable[Part]) -> bytes:
    """A MIDI file with a track for each part."""
    return _native.midi_bytes(native_score(score))
