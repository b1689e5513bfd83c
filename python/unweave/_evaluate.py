"""Scoring stems against the true sources."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from . import _native
from ._arrays import Array, Floats, is_batch, to_numpy, to_samples, whole, with_channels
from ._errors import InputError

Stems: TypeAlias = Array | Sequence[Array] | Mapping[str, Array]


@dataclass(frozen=True)
class Score:
    """In dB. An undefined measure is NaN, an unbounded one is infinite, and `note` says why."""

    reference: int | str
    """Its index, or its name."""
    estimate: int | str
    """The one that it was paired with."""
    variant: str
    start: float
    """Of the frame, in seconds."""
    sdr: float
    isr: float
    """Of the images variant only."""
    sir: float
    sar: float
    si_sdr: float
    si_sdr_gain: float
    isnr: float
    morita: float
    loudness_error: float
    note: str


def _keyed(stems: Any, name: str) -> dict[Any, Floats]:
    if not isinstance(stems, Mapping):
        if not is_batch(stems):
            stems = to_numpy(stems, name)
            if stems.ndim not in (1, 2, 3) or (stems.ndim > 1 and len(stems) > stems.shape[1]):
                raise InputError(f"{name} must be (sources, frames[, channels]), not {stems.shape}")
            stems = stems[None] if stems.ndim == 1 else stems
        stems = dict(enumerate(stems))
    return {key: with_channels(to_samples(stem, f"{name}[{key!r}]")) for key, stem in stems.items()}


def evaluate(
    references: Stems,
    estimates: Stems,
    rate: int,
    *,
    mixture: Array | None = None,
    variant: Literal["auto", "sources", "images"] = "auto",
    order: Literal["best", "names"] = "best",
    taps: int = 512,
    frame: float = 0,
    hop: float = 0,
    museval: bool = False,
    threads: int = 0,
) -> list[Score]:
    """BSS Eval, SI-SDR and the other measures of `unweave eval`: a score for each reference.

    Stems are an array as `separate` returns it, a list of clips, or a dict of them by name.
    `order="best"` pairs them for the highest mean SIR, and "names" by name or by index. Gains are
    over `mixture`, or else over the sum of the references. With `frame` and `hop`, in seconds,
    there is a score for each reference in each frame. `museval` scores frames as that package does.
    """
    rate = whole(rate, "rate")
    truths, guesses = _keyed(references, "references"), _keyed(estimates, "estimates")
    options = _native.EvaluationOptions(
        str(variant),
        str(order),
        whole(taps, "taps"),
        float(frame),
        float(hop),
        whole(threads, "threads"),
    )
    options.museval = bool(museval)
    results = _native.evaluate(
        [(str(key), (stem, rate)) for key, stem in truths.items()],
        [(str(key), (stem, rate)) for key, stem in guesses.items()],
        None if mixture is None else (with_channels(to_samples(mixture, "mixture")), rate),
        options,
    )
    for role, stems in (("reference", truths), ("estimate", guesses)):
        keys = {str(key): key for key in stems}
        for fields in results:
            fields[role] = keys[fields[role]]
    return [Score(**fields) for fields in results]
