"""Separating files into files."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Unpack

from . import _native
from ._arrays import PathLike, to_paths, whole
from ._audio import Bits, bits_text
from ._engine import BackendName, Precision
from ._errors import UnweaveWarning, UsageError, with_keywords
from ._settings import Settings, native_settings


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
    method: str = ""
    """The one that ran."""
    confidence: float | None = None
    """As in `Separation`. None for a failure, or if its record is older than confidences."""
    doubt: str = ""
    levels: dict[str, float] = field(default_factory=dict)
    """Of every stem, written or not: the RMS in dB of full scale, or -inf for silence."""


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
    doubtful: int = 0
    """Tracks, done or skipped, whose confidence is below 0.5."""
    low_confidence: int = 0
    """Those that `min_confidence` lists apart."""
    low_confidence_lists: list[Path] = field(default_factory=list)
    table: Path | None = None
    """With a row for each track. A stopped run has none."""
    passed_over: int = 0
    """Rows, members and files that are no tracks. `NAME.passed-over.log` says why."""


def separate_corpus(
    inputs: PathLike | Sequence[PathLike] = (),
    output: PathLike = "separated",
    *,
    lists: PathLike | Sequence[PathLike] = (),
    root: PathLike | None = None,
    allow_commands: bool = False,
    segments: bool = True,
    join_channels: bool = False,
    rttm: PathLike | None = None,
    turns: bool = False,
    guide: PathLike | None = None,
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
    Tracks below `min_confidence` are left out of the lists of outputs, and listed apart.
    `on_progress` is called about ten times a second, and stops the run by returning False.
    """
    job = _native.CorpusJob()
    job.inputs, job.lists, job.output = to_paths(inputs), to_paths(lists), Path(output)
    if not job.inputs and not job.lists:
        raise UsageError("inputs or lists are needed")
    if root is not None:
        job.root = Path(root)
    job.allow_commands, job.use_segments = bool(allow_commands), bool(segments)
    job.join_channels = bool(join_channels)
    if rttm is not None:
        job.rttm = Path(rttm)
    if guide is not None:
        job.guide = Path(guide)
    job.turns = bool(turns)
    job.filename, job.stems = filename, [stems] if isinstance(stems, str) else list(stems)
    job.plot, job.report, job.overwrite = bool(plot), bool(report), bool(overwrite)
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise UsageError(f"shard must be a pair, such as (0, 8), not {shard!r}")
    job.shard, job.shards = (whole(number, "shard") for number in shard)
    job.max_memory = whole(max_memory, "max_memory", 64)
    job.input_timeout = float(input_timeout)
    job.min_confidence = float(min_confidence)
    job.tar, job.tar_samples = bool(tar), whole(tar_samples, "tar_samples", 64)
    usual = "flac" if turns and bits_text(bits) != "float" else "wav"
    job.set_format(usual if format is None else format, bits_text(bits))
    of_meetings = rttm is not None or job.turns or settings.get("method") == "gss"
    job.set_settings(native_settings(settings, of_meetings))

    def warn(text: str, depth: int = 3) -> None:
        warnings.warn(with_keywords(text), UnweaveWarning, stacklevel=depth)

    def take_track(fields: dict[str, Any]) -> None:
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
            job,
            str(backend),
            str(precision),
            whole(threads, "threads"),
            gpus,
            take_track,
            keep_going,
            warn,
        )
    )
