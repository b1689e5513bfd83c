"""unweave on PyTorch's tensors, with time as the last axis.

Results lie on the input's device. CUDA tensors stay on their GPU, and the work takes its place in
the current stream. Nothing here has a gradient.
"""

from ._device import release_gpus
from ._factorize import Factors, factorize
from ._separate import (
    Separate,
    Separations,
    refine,
    separate,
    separate_speakers,
    separate_with_details,
)
from ._spectrum import istft, stft

__all__ = [
    "Factors",
    "Separate",
    "Separations",
    "factorize",
    "istft",
    "refine",
    "release_gpus",
    "separate",
    "separate_speakers",
    "separate_with_details",
    "stft",
]
