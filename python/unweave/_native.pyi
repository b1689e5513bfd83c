from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Complexes = NDArray[np.complex64]
_Clip = tuple[_Floats, int]
_Dictionary = tuple[str, int, int, int, _Floats]
_Settings = tuple[dict[str, str], list[_Dictionary]]
_Fields = dict[str, Any]
_Turn = tuple[bytes, float, float]
_Part = tuple[bytes, list[tuple[float, float, int, int]], int, bool]
_DLPack = object

version: str

class Engine:
    def __init__(self, backend: str, threads: int, device: int, precision: str, /) -> None: ...
    def backend(self) -> str: ...
    def device(self) -> str: ...
    def fallback_reason(self) -> str: ...

class FactorOptions:  # It also has the other fields of FactorSettings.
    components: int
    lags: int
    shifts: int

class Penalty:
    def __init__(self, l1: float, l2: float, /) -> None: ...

class NmfOptions:
    def __init__(
        self,
        solver: str,
        beta: float,
        iterations: int,
        tolerance: float,
        on_activations: Penalty,
        on_templates: Penalty,
        fix_templates: bool,
        shuffle: int | None,
    ) -> None: ...

class EvaluationOptions:
    museval: bool
    def __init__(
        self, variant: str, order: str, taps: int, frame: float, hop: float, threads: int
    ) -> None: ...

class Range:
    def __init__(self, low: float, high: float, /) -> None: ...

class MixJob:
    inputs: list[Path]
    output: Path
    sources: int
    count: int
    levels: list[Range]
    offsets: list[Range]
    angles: list[Range]
    seconds: float
    sample_rate: int
    mono: bool
    seed: int
    responses: list[Path]

def devices() -> tuple[int, list[str], list[tuple[int, str, tuple[int, int], int, int]], str]: ...
def methods() -> list[tuple[str, str]]: ...
def job_options() -> list[tuple[str, bool]]: ...
def settings() -> list[tuple[str, str, bool, list[str]]]: ...
def separate(engine: Engine, clips: list[_Clip], settings: _Settings, /) -> list[_Fields]: ...
def separate_speakers(
    engine: Engine, clip: _Clip, turns: list[_Turn], settings: _Settings, /
) -> _Fields: ...
def separate_parts(
    engine: Engine, clip: _Clip, score: list[_Part], settings: _Settings, /
) -> dict[str, Any]: ...
def read_score(path: Path, /) -> list[_Part]: ...
def midi_bytes(score: list[_Part], /) -> bytes: ...
def refine(
    engine: Engine, clip: _Clip, guide: list[tuple[str, _Clip]], settings: _Settings, /
) -> _Fields: ...
def diarize(
    engine: Engine, clip: _Clip, settings: _Settings, /
) -> tuple[list[tuple[str, float, float]], list[str]]: ...
def rttm_text(recording: bytes, turns: list[_Turn], /) -> str: ...
def read_rttm(path: Path, /) -> dict[str, list[tuple[str, float, float]]]: ...
def learn(engine: Engine, clips: list[_Clip], settings: _Settings, rate: int, /) -> _Dictionary: ...
def learn_files(
    engine: Engine, inputs: list[Path], settings: _Settings, rate: int, /
) -> tuple[_Dictionary, list[str]]: ...
def read_dictionary(path: Path, /) -> _Dictionary: ...
def write_dictionary(path: Path, dictionary: _Dictionary, /) -> None: ...
def factorize(
    engine: Engine,
    problems: list[tuple[_Floats, _Floats | None, _Floats | None, _Floats | None]],
    options: FactorOptions,
    /,
) -> list[tuple[_Floats, _Floats, float, list[float]]]: ...
def stft(engine: Engine, clips: list[_Floats], window: int, hop: int, /) -> list[_Complexes]: ...
def istft(engine: Engine, spectra: list[tuple[_Complexes, int, int, int]], /) -> list[_Floats]: ...
def fit_nmf(
    engine: Engine,
    matrix: _Floats,
    activations: _Floats,
    templates: _Floats,
    options: NmfOptions,
    /,
) -> tuple[_Floats, _Floats, int, float, list[float]]: ...
def check_factor_options(options: FactorOptions, /) -> None: ...
def stem_names(settings: _Settings, turns: list[list[_Turn]], names: list[str], /) -> list[str]: ...
def stft_frames(length: int, window: int, hop: int, /) -> int: ...
def separate_into(
    engine: Engine,
    stream: int,
    mixtures: _DLPack,
    stems: _DLPack,
    rates: list[int],
    lengths: list[int],
    settings: _Settings,
    guides: tuple[list[list[_Turn]], list[str], _DLPack],
    /,
) -> list[_Fields]: ...
def stft_into(
    engine: Engine, stream: int, signals: _DLPack, spectra: _DLPack, window: int, hop: int, /
) -> None: ...
def istft_into(
    engine: Engine, stream: int, spectra: _DLPack, signals: _DLPack, window: int, hop: int, /
) -> None: ...
def factorize_into(
    engine: Engine,
    stream: int,
    matrices: _DLPack,
    given: tuple[_DLPack, _DLPack, _DLPack],
    templates: _DLPack,
    activations: _DLPack,
    options: FactorOptions,
    /,
) -> list[tuple[float, list[float]]]: ...
def evaluate(
    references: list[tuple[str, _Clip]],
    estimates: list[tuple[str, _Clip]],
    mixture: _Clip | None,
    options: EvaluationOptions,
    /,
) -> list[_Fields]: ...
def run_corpus(
    inputs: list[Path],
    flags: list[tuple[str, bytes]],
    stems: list[str],
    only_diarize: bool,
    settings: _Settings,
    backend: str,
    precision: str,
    threads: int,
    gpus: Sequence[int],
    on_track: Callable[[_Fields], None],
    on_progress: Callable[[_Fields], bool],
    on_notice: Callable[[str], None],
    /,
) -> _Fields: ...
def run_mix(job: MixJob, /) -> list[_Fields]: ...
def read_audio(path: Path, /) -> _Clip: ...
def write_audio(path: Path, clip: _Clip, container: str, bits: str | None, /) -> int: ...
