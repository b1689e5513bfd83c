"""Where the work is done."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias, TypedDict

from . import _native
from ._arrays import whole
from ._errors import UsageError

BackendName: TypeAlias = Literal["auto", "cuda", "cpu", "reference"]
Precision = Literal["single", "reduced"]


class Engine:
    """A back end that is kept ready, to pass as `backend` to many calls.

    It keeps its plans and its memory until it is closed or deleted. Threads that share one take
    turns. Only "auto" falls back from a GPU to the CPU. `threads=0` takes every core. With
    `precision="reduced"`, updates may multiply in bfloat16 or TF32, where that is faster.

    A copy, one that is unpickled, and one in a forked process start anew from the same arguments.
    """

    backend: str
    """One of "cuda", "cpu" and "reference"."""
    device: str
    """The processor, in words."""
    fallback_reason: str
    """Why "auto" did not take a GPU, or nothing."""

    def __init__(
        self,
        backend: BackendName = "auto",
        *,
        device: int = 0,
        threads: int = 0,
        precision: Precision = "single",
    ) -> None:
        self._options = (
            str(backend),
            whole(threads, "threads"),
            whole(device, "device"),
            str(precision),
        )
        self._start()

    def _start(self) -> None:
        native = _native.Engine(*self._options)
        self.backend = native.backend()
        self.device = native.device()
        self.fallback_reason = native.fallback_reason()
        self._native: _native.Engine | None = native
        self._lock = threading.Lock()
        self._process = os.getpid()

    def _restart_after_fork(self) -> None:
        if self._process == os.getpid() or self._native is None:
            return
        # The parent's threads and GPU are not here, so its engine must not even be destroyed.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._native))
        self._start()

    def __getstate__(self) -> dict[str, Any]:
        if self._native is None:
            raise UsageError("the engine is closed")
        return {"options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._options = state["options"]
        self._start()

    def close(self) -> None:
        """Frees its memory, once the call that is using it has ended."""
        self._native = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<unweave.Engine {self.backend} ({self.device})>"


Backend: TypeAlias = BackendName | Engine


class EngineKeywords(TypedDict, total=False):
    """For overloads. The function itself spells its keywords out, so that `help` shows them."""

    backend: Backend
    device: int
    threads: int


@contextmanager
def engine_for(backend: Backend, device: int, threads: int) -> Iterator[_native.Engine]:
    if not isinstance(backend, Engine):
        backend = Engine(backend, device=device, threads=threads)
    elif device or threads:
        raise UsageError("an Engine has its own device and threads")
    backend._restart_after_fork()
    with backend._lock:
        native = backend._native
        if native is None:
            raise UsageError("the engine is closed")
        yield native


@dataclass(frozen=True)
class Gpu:
    index: int
    name: str
    capability: tuple[int, int]
    multiprocessors: int
    memory_bytes: int


@dataclass(frozen=True)
class Devices:
    cores: int
    instruction_sets: list[str]
    gpus: list[Gpu]
    cuda_problem: str
    """Why there are no GPUs."""


def devices() -> Devices:
    """What this machine can compute on."""
    cores, instruction_sets, gpus, problem = _native.devices()
    return Devices(cores, instruction_sets, [Gpu(*gpu) for gpu in gpus], problem)
