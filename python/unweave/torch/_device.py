"""From a caller's tensors to the memory, the engine and the stream that the library takes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.utils._python_dispatch import _get_current_dispatch_mode_stack
from torch.utils.dlpack import to_dlpack

from .. import _native
from .._engine import Backend, Engine, engine_for
from .._errors import InputError, UsageError


@cache
def _gpu_engine(index: int) -> Engine:
    return Engine("cuda", device=index)


def release_gpus() -> None:
    """Frees the plans and the memory that calls without an `Engine` of their own have kept."""
    _gpu_engine.cache_clear()


def _is_recorded() -> bool:
    """By `make_fx`, `torch.export` or on fake tensors. Each puts a mode on the dispatcher."""
    modes = _get_current_dispatch_mode_stack()
    return any(
        type(mode).__name__ in ("ProxyTorchDispatchMode", "FakeTensorMode") for mode in modes
    )


@contextmanager
def engine_at(device: Any, backend: Backend, threads: int) -> Iterator[tuple[_native.Engine, int]]:
    """An engine that can reach the device's memory, and the address of the current stream."""
    if device.type not in ("cpu", "cuda"):
        raise InputError(f"tensors must be on the CPU or a CUDA GPU, not on {device}")
    if torch.jit.is_tracing() or _is_recorded():
        raise UsageError("a trace would leave this call out, and give its empty result")
    on_gpu = device.type == "cuda"
    name = backend.backend if isinstance(backend, Engine) else backend
    if name != "auto" and (name == "cuda") != on_gpu:
        raise UsageError(f"the back end {name} cannot work on tensors on {device}; move them")
    if not isinstance(backend, Engine):
        if on_gpu:
            backend, threads = _gpu_engine(device.index), 0
        else:
            # A data loader's workers have one thread each.
            backend = "cpu" if backend == "auto" else backend
            threads = threads or torch.get_num_threads()
    with engine_for(backend, 0, threads) as engine:
        yield engine, torch.cuda.current_stream(device).cuda_stream if on_gpu else 0


def checked(value: Any, name: str, *, may_be_complex: bool = False) -> Tensor:
    if not isinstance(value, Tensor):
        raise InputError(f"{name} must be a tensor, not {type(value).__name__}")
    if value.layout != torch.strided:
        raise InputError(f"{name} must be dense; use .to_dense()")
    if value.is_complex() and not may_be_complex:
        raise InputError(f"{name} must hold real numbers, not {value.dtype}")
    if value.numel() == 0:
        raise InputError(f"{name} must not be empty, but has the shape {tuple(value.shape)}")
    return value.detach()


def as_samples(value: Any, name: str) -> Tensor:
    """Floats stay as they are. Integers are PCM, as elsewhere in the package."""
    samples = checked(value, name)
    if samples.ndim == 0 or samples.dtype == torch.bool:
        raise InputError(f"{name} must hold samples along its last axis")
    if samples.is_floating_point():
        return samples
    if samples.element_size() == 8:
        return samples.float()
    full_scale = 2.0 ** (8 * samples.element_size() - 1)
    return samples.float() / full_scale - (0 if samples.dtype.is_signed else 1)


def view_of(tensor: Tensor) -> Any:
    """In single precision and with no gaps. One that is so already shares its memory."""
    dtype = torch.complex64 if tensor.is_complex() else torch.float32
    return to_dlpack(tensor.resolve_conj().resolve_neg().to(dtype).contiguous())


def room_for(shape: tuple[int, ...], like: Tensor, dtype: Any = torch.float32) -> Tensor:
    return torch.empty(shape, dtype=dtype, device=like.device)
