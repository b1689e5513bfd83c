"""Splits recordings into their sources, on a GPU or the CPU, with no pretrained model.

samples, rate = unweave.read_audio("song.flac")
stems = unweave.separate(samples, rate, sources=3)
"""

from importlib import import_module
from types import ModuleType

from . import _native
from ._arrays import Array
from ._audio import read_audio, write_audio
from ._corpus import CorpusProgress, CorpusSummary, TrackReport, separate_corpus
from ._dictionary import Dictionary
from ._engine import Devices, Engine, Gpu, devices
from ._errors import BackendError, Error, InputError, OutOfMemory, UnweaveWarning, UsageError
from ._evaluate import Score, evaluate
from ._factorize import Factors, factorize
from ._guided import (
    refine,
    refine_with_details,
    separate_parts,
    separate_parts_with_details,
    separate_speakers,
    separate_speakers_with_details,
)
from ._learn import learn, learn_from_files
from ._mix import make_mixtures
from ._score import Note, Part, midi_bytes, read_score
from ._separate import Separation, separate, separate_with_details
from ._settings import LearningSettings, Settings, methods
from ._spectrum import istft, stft
from ._turns import Turn, diarize, read_rttm, rttm_text

__version__: str = _native.version


def __getattr__(name: str) -> ModuleType:
    """These two import large optional packages, so they are loaded at their first use."""
    if name not in ("sklearn", "torch"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return import_module(f"{__name__}.{name}")
    except ImportError as error:
        raise AttributeError(f"unweave.{name} needs the extra [{name}]: {error}") from error


__all__ = [
    "Array",
    "BackendError",
    "CorpusProgress",
    "CorpusSummary",
    "Devices",
    "Dictionary",
    "Engine",
    "Error",
    "Factors",
    "Gpu",
    "InputError",
    "LearningSettings",
    "Note",
    "OutOfMemory",
    "Part",
    "Score",
    "Separation",
    "Settings",
    "TrackReport",
    "Turn",
    "UnweaveWarning",
    "UsageError",
    "devices",
    "diarize",
    "evaluate",
    "factorize",
    "istft",
    "learn",
    "learn_from_files",
    "make_mixtures",
    "methods",
    "midi_bytes",
    "read_audio",
    "read_rttm",
    "read_score",
    "refine",
    "refine_with_details",
    "rttm_text",
    "separate",
    "separate_corpus",
    "separate_parts",
    "separate_parts_with_details",
    "separate_speakers",
    "separate_speakers_with_details",
    "separate_with_details",
    "stft",
    "write_audio",
]
