"""Separating files into files."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Unpack

from . import _native
from ._arrays import PathLike, to_paths, whole
from ._audio import Bits, bits_text
from ._engine import BackendName, Precision
from ._errors import UnweaveWarning, UsageError, with_keywords
from ._settings import Settings, native_settings
from ._turns import Turn, as_turns


@dataclass(frozen=True)
class TrackReport:
    input: Path
    outputs: list[Path]
    stems: list[str]
    """The names of the first outputs, which are the stems."""
    skipped: bool
    """An earlier run had done it."""
    error: str
    """Empty, or the file and the cause."""
    warnings: list[str]
    method: str
    """The one that ran."""
    confidence: float | None
    """As in `Separation`. None for a failure, or if its record has none."""
    doubt: str
    levels: dict[str, float]
    """Of every stem, written or not: the RMS in dB of full scale, or -inf for silence."""
    speech: float | None
    """The chance that the input holds any, if the method has looked."""
    snr_db: float | None
    """An estimate of that speech's level over the rest."""
    talkers: int | None
    turns: list[Turn]
    """Those that were found."""


@dataclass(frozen=True)
class CorpusProgress:
    tracks: int
    """0 while the inputs are being listed."""
    done: int
    skipped: int
    failed: int
    audio_seconds: float
    wall_seconds: float


@dataclass(frozen=True)
class CorpusSummary:
    done: int
    skipped: int
    failed: int
    left: int
    """Tracks that a stopped run did not finish."""
    audio_seconds: float
    wall_seconds: float
    backend: str
    output_lists: list[Path]
    failure_lists: list[Path]
    doubtful: int
    """Tracks, done or skipped, whose confidence is below 0.5."""
    low_confidence: int
    """Those that `min_confidence` lists apart."""
    low_confidence_lists: list[Path]
    table: Path | None
    """With a row for each track. A stopped run has none."""
    passed_over: int
    """Rows, members and files that are no tracks. `NAME.passed-over.log` says why."""


def _flags_among(arguments: dict[str, Any]) -> list[tuple[str, bytes]]:
    """As a user would type them. The library checks their values."""
    shard = arguments["shard"]
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise UsageError(f"shard must be a pair, such as (0, 8), not {shard!r}")
    values = arguments | {
        "shard": f"{shard[0]}/{shard[1]}",
        "no_segments": not arguments["segments"],
        "no_align": not arguments["align"],
        "bits": bits_text(arguments["bits"]),
        "max_memory": whole(arguments["max_memory"], "max_memory", 64) or None,
        "tar_samples": arguments["tar_samples"] or None,
        "stems": None,
    }
    flags = [("list", os.fsencode(path)) for path in to_paths(arguments["lists"])]
    for flag, is_switch in _native.job_options():
        value = values.get(flag.replace("-", "_"))
        if is_switch:
            flags.append((flag, b"true" if value else b"false"))
        elif value is not None:
            flags.append(
                (flag, os.fsencode(value if isinstance(value, os.PathLike) else str(value)))
            )
    return flags


def separate_corpus(
    inputs: PathLike | Sequence[PathLike] = (),
    output: PathLike = "separated",
    *,
    lists: PathLike | Sequence[PathLike] = (),
    root: PathLike | None = None,
    allow_commands: bool = False,
    segments: bool = True,
    join_channels: bool = False,
    align: bool = True,
    rate: int | None = None,
    rttm: PathLike | None = None,
    turns: bool = False,
    only_diarize: bool = False,
    guide: PathLike | None = None,
    score: PathLike | None = None,
    filename: str = "{track}/{stem}.{ext}",
    format: Literal["wav", "flac"] | None = None,
    bits: Bits = None,
    stems: str | Sequence[str] = (),
    plot: bool = False,
    report: bool = False,
    min_confidence: float = 0,
    tar: bool = False,
    tar_samples: int = 0,
    shard: tuple[int, int] = (0, 1),
    overwrite: bool = False,
    max_memory: int = 0,
    input_timeout: float = 120,
    on_track: Callable[[TrackReport], object] | None = None,
    on_progress: Callable[[CorpusProgress], bool | None] | None = None,
    backend: BackendName = "auto",
    device: int | Sequence[int] = (),
    threads: int = 0,
    precision: Precision = "single",
    **settings: Unpack[Settings],
) -> CorpusSummary:
    """What `unweave separate` does, with its flags as keywords, on every GPU.

    It passes over the tracks that `output` holds already, so a stopped run resumes. `max_memory`
    is in bytes, and `input_timeout` in seconds. A bad input does not raise: it goes to `on_track`,
    or else it is a warning.
    With `only_diarize` it does what `unweave diarize` does.
    Tracks below `min_confidence` are left out of the lists of outputs, and listed apart.
    `on_progress` is called about ten times a second, and stops the run by returning False.
    """
    flags = _flags_among(locals())
    if not to_paths(inputs) and not to_paths(lists):
        raise UsageError("inputs or lists are needed")

    def warn(text: str, depth: int = 3) -> None:
        warnings.warn(with_keywords(text), UnweaveWarning, stacklevel=depth)

    def take_track(fields: dict[str, Any]) -> None:
        fields["turns"] = as_turns(fields["turns"])
        track = TrackReport(**fields)
        if on_track:
            on_track(track)
        elif not track.skipped:
            for text in filter(None, [track.error, *track.warnings]):
                warn(text, 4)

    def keep_going(fields: dict[str, Any]) -> bool:
        answer = on_progress(CorpusProgress(**fields)) if on_progress else None
        return answer is None or bool(answer)

    gpus = [whole(gpu, "device") for gpu in (device if isinstance(device, Sequence) else [device])]
    return CorpusSummary(
        **_native.run_corpus(
            to_paths(inputs),
            flags,
            [stems] if isinstance(stems, str) else list(stems),
            bool(only_diarize),
            native_settings(settings),
            str(backend),
            str(precision),
            whole(threads, "threads"),
            gpus,
            take_track,
            keep_going,
            warn,
        )
    )
