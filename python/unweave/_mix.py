"""Test mixtures and their references, from stems."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import PathLike, to_paths, whole
from ._corpus import TrackReport
from ._errors import UnweaveWarning, UsageError, with_keywords

_Values: TypeAlias = float | Sequence[float | tuple[float, float]]


def _ranges(values: Any, name: str) -> list[_native.Range]:
    try:
        items = values if np.iterable(values) and not isinstance(values, str) else [values]
        pairs = [item if np.ndim(item) > 0 else (item, item) for item in items]
        return [_native.Range(float(low), float(high)) for low, high in pairs]
    except (TypeError, ValueError):
        raise UsageError(
            f"{name} must be a number, or a list of numbers and (low, high) pairs, not {values!r}"
        ) from None


def make_mixtures(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike = "mixed",
    *,
    sources: int = 0,
    count: int = 1,
    levels: _Values = (),
    offsets: _Values = (),
    angles: _Values = (),
    responses: PathLike | Sequence[PathLike] = (),
    seconds: float = 0,
    to_rate: int = 0,
    mono: bool = False,
    seed: int = 0,
) -> list[TrackReport]:
    """What `unweave mix` does, with its flags as keywords.

    `levels`, `offsets` and `angles` have one value for all sources, or one for each. A pair in such
    a list is a range to draw from: `levels=[0, (-10, 0)]`.

    There is a report for each mixture, whose `outputs` are its references and then itself. A bad
    stem or response does not raise: it is the report's `error`, and a warning.
    """
    job = _native.MixJob()
    job.inputs, job.responses, job.output = to_paths(inputs), to_paths(responses), Path(output)
    job.sources, job.count = whole(sources, "sources"), whole(count, "count")
    job.levels, job.offsets = _ranges(levels, "levels"), _ranges(offsets, "offsets")
    job.angles = _ranges(angles, "angles")
    job.seconds, job.sample_rate, job.mono = float(seconds), whole(to_rate, "to_rate"), bool(mono)
    if whole(seed, "seed", 64) < 0:
        raise UsageError(f"seed cannot be negative, as {seed} is")
    job.seed = int(seed)
    reports = [TrackReport(**fields) for fields in _native.run_mix(job)]
    texts = (text for report in reports for text in (report.error, *report.warnings) if text)
    for text in dict.fromkeys(texts):
        warnings.warn(with_keywords(text), UnweaveWarning, stacklevel=2)
    return reports
