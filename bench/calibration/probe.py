"""What the engine measures in a mixture, before it weighs any of it."""

import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import torch
from safetensors.torch import load
from torch import Tensor

from .pool import Case
from .weights import PROJECT

Arrays = dict[str, Tensor]
T = TypeVar("T")


def measure(
    cases: Sequence[Case], digest: Callable[[Case, Arrays], T], what: str = "voice"
) -> list[T]:
    """By bench/probe.cpp, which is first built with the weights so far."""
    subprocess.run(
        ["ninja", "-C", PROJECT / "build", "probe"], check=True, stdout=subprocess.DEVNULL
    )

    def one(case: Case) -> T:
        subprocess.run([PROJECT / "build/probe", what, case.mixture], check=True)
        written = Path(f"{case.mixture}.safetensors")
        arrays = load(written.read_bytes())
        written.unlink()
        return digest(case, arrays)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as threads:
        return list(threads.map(one, cases))


def part(arrays: Arrays, kind: str) -> Arrays:
    return {name.split("/", 1)[1]: arrays[name] for name in sorted(arrays) if name.startswith(kind)}


def shares_of(arrays: Arrays, frames: Tensor, bins: Tensor) -> Tensor:
    """The components of all runs x those bins. Each column adds up to 1."""
    runs = zip(
        part(arrays, "templates").values(), part(arrays, "activations").values(), strict=True
    )
    parts = torch.stack([w[:, bins] * h[:, frames] for w, h in runs])
    return (parts / parts.sum(1, keepdim=True) / len(parts)).flatten(0, 1)
