"""DLPack tensors on the emulated GPU, through the calls that `unweave.torch` makes.

No PyTorch can allocate there, so the tests make the capsules. Loading the emulation makes it every
later engine's GPU, so they run in a process of their own.
"""

import ctypes
import os
from ctypes import byref, c_int32, c_int64, c_size_t, c_uint8, c_uint16, c_uint64, c_void_p

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import unweave
from unweave import _native

if "UNWEAVE_EMULATION" not in os.environ:
    pytest.skip("they need the emulation's library", allow_module_level=True)
cuda = ctypes.CDLL(os.environ["UNWEAVE_EMULATION"])

TO_GPU, TO_HOST = 1, 2
DLPACK_CUDA, DLPACK_FLOAT = 2, 2
new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, ctypes.c_char_p, c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


class ManagedTensor(ctypes.Structure):
    _fields_ = (
        ("data", c_void_p),
        ("device", c_int32 * 2),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", c_void_p),
        ("strides", c_void_p),
        ("byte_offset", c_uint64),
        ("manager", c_void_p),
        ("deleter", c_void_p),
    )


class GpuArray:
    """Its copies are only queued, as PyTorch's kernels are."""

    def __init__(self, values, stream):
        self.stream, self.bytes = stream, c_size_t(values.nbytes)
        self.data, self.pinned = c_void_p(), c_void_p()
        cuda.cudaMalloc(byref(self.data), self.bytes)
        cuda.cudaMallocHost(byref(self.pinned), self.bytes)
        floats = ctypes.cast(self.pinned, ctypes.POINTER(ctypes.c_float))
        self.on_host = np.ctypeslib.as_array(floats, values.shape)
        self.on_host[:] = values
        cuda.cudaMemcpyAsync(self.data, self.pinned, self.bytes, TO_GPU, stream)
        self.shape = (c_int64 * values.ndim)(*values.shape)
        self.tensor = ManagedTensor(
            self.data,
            (DLPACK_CUDA, 0),
            values.ndim,
            DLPACK_FLOAT,
            32,
            1,
            ctypes.addressof(self.shape),
        )

    def capsule(self):
        return new_capsule(ctypes.addressof(self.tensor), b"dltensor", None)

    def read(self):
        cuda.cudaMemcpyAsync(self.pinned, self.data, self.bytes, TO_HOST, self.stream)
        cuda.cudaStreamSynchronize(self.stream)
        return self.on_host


@pytest.fixture
def stream():
    made = c_void_p()
    cuda.cudaSetDevice(0)
    cuda.cudaStreamCreateWithFlags(byref(made), 1)
    return made


def separate_into(engine, stream, mixtures, stems):
    settings = {"method": "hpss"}, []
    return _native.separate_into(
        engine._native, stream.value, mixtures, stems, [8000], [1500], settings, ([], [], None)
    )


def test_tensors_are_separated_in_the_callers_stream(mixture, stream):
    engine = unweave.Engine("cuda")
    assert engine.device == "emulated on the CPU"
    samples = GpuArray(mixture[None, None, :2000], stream)
    stems = GpuArray(np.ones((1, 2, 1, 2000), np.float32), stream)
    (found,) = separate_into(engine, stream, samples.capsule(), stems.capsule())
    assert found["names"] == ["harmonic", "percussive"]
    written = stems.read()[0, :, 0]
    expected = unweave.separate(mixture[:1500], 8000, method="hpss", backend=engine)
    assert_array_equal(written, np.pad(expected, [(0, 0), (0, 500)]))


def test_a_tensor_in_the_wrong_memory_is_refused(stream):
    on_host = np.ones((1, 1, 2000), np.float32)
    samples = GpuArray(on_host, stream)
    stems = GpuArray(np.ones((1, 2, 1, 2000), np.float32), stream)
    for backend, given in ("cuda", on_host), ("cpu", samples.capsule()):
        with pytest.raises(unweave.UsageError, match=f"memory of the back end {backend}"):
            separate_into(unweave.Engine(backend), stream, given, stems.capsule())
