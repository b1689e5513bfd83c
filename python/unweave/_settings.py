"""Keywords for the settings. Their ranges, defaults and help are declared in the library."""

import difflib
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from . import _native
from ._arrays import Array, PathLike
from ._dictionary import Dictionary, DictionaryParts, parts_of
from ._errors import UsageError


class LearningSettings(TypedDict, total=False):
    """The flags of `unweave learn`. One that is left out, or None, takes its default."""

    components: int | None
    iterations: int | None
    divergence: Literal["kl", "euclidean", "is"] | None
    sparsity: float | None
    window: int | None
    hop: int | None
    tolerance: float | None
    seed: int | None


class Settings(LearningSettings, total=False):
    """The flags of `unweave separate`. One that the method does not read is refused."""

    method: str | None
    sources: int | Literal["auto"] | None
    channels: int | Sequence[int] | Array | None
    dictionary: Dictionary | PathLike | Sequence[Dictionary | PathLike] | None
    mono: bool | None
    dereverb: bool | None
    extrapolate: bool | None
    restarts: int | None
    mask: Literal["soft", "binary"] | None
    preset: Literal["best", "paper"] | None
    lags: int | None
    shifts: int | None
    continuity: float | None
    weighting: Literal["loudness", "none"] | None
    onset_step: Literal["multiplicative", "gradient"] | None
    synthesis: Literal["masks", "model"] | None
    angles: Sequence[float] | Array | None
    transform: Literal["stft", "mdct", "cp1", "cp2", "erb", "bark"] | None
    bands: int | None
    width: float | None
    remainder: Literal["share", "stem"] | None
    rounds: int | None
    diarize: bool | None
    stretch: float | None
    context: float | None
    margin: float | None
    min_turn: float | None
    max_turn: float | None
    best_channels: int | None
    post_filter: float | None
    filter: Literal["wiener", "beamformer"] | None
    strength: float | None
    effort: Literal["quick", "full"] | None
    save_factors: bool | None


_FLAGS = {flag.replace("-", "_"): flag for flag, *_ in _native.settings()}


def methods() -> dict[str, str]:
    """Each method's name, and what it does."""
    return dict(_native.methods())


def _as_typed(value: Any) -> str:
    if hasattr(value, "detach"):  # a tensor of PyTorch
        value = value.tolist()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, list | tuple) or np.ndim(value) > 0:
        return ",".join(_as_typed(item) for item in value)
    return str(value)


def _dictionaries(given: Any) -> list[DictionaryParts]:
    if isinstance(given, Dictionary):
        return [parts_of(given)]
    if isinstance(given, str | os.PathLike):
        return [parts_of(Dictionary.load(given))]
    if isinstance(given, list | tuple):
        return [parts for item in given for parts in _dictionaries(item)]
    raise UsageError(f"dictionary must be a Dictionary or a path, not {type(given).__name__}")


NativeSettings = tuple[dict[str, str], list[DictionaryParts]]


def native_settings(settings: Mapping[str, Any]) -> NativeSettings:
    texts: dict[str, str] = {}
    dictionaries: list[DictionaryParts] = []
    for name, value in settings.items():
        if name not in _FLAGS:
            near = difflib.get_close_matches(name, _FLAGS, 1, cutoff=0.75)
            raise TypeError(
                f"there is no setting {name!r}" + (f"; try {near[0]!r}" if near else "")
            )
        if value is None:
            continue
        if name == "dictionary":
            dictionaries = _dictionaries(value)
        else:
            texts[_FLAGS[name]] = _as_typed(value)
    return texts, dictionaries
