"""From an array's files to stems: `room_script METHOD PEER INPUTS OUTPUT` prints the seconds.

Like `script`, it is a program of its own that forks a worker for each core.
"""

import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import Mock

import pyroomacoustics as pra
import soundfile
import threadpoolctl
import torch
from nara_wpe.wpe import wpe_v8

# Only torchiva's networks use torchaudio, whose builds do not load on this version of PyTorch.
sys.modules["torchaudio"] = sys.modules["torchaudio.transforms"] = Mock()
import torchiva  # noqa: E402

# Channels or sources x bins x frames, as a NumPy array.
Spectra = Any
Method = Callable[[Spectra], Spectra]

SOURCES, ITERATIONS = 2, 50
SEPARATION_WINDOW, WPE_WINDOW = 2048, 512


def with_pyroomacoustics(
    method: Callable[..., Spectra], spectra: Spectra, **options: Any
) -> Spectra:
    return method(spectra.T, n_iter=ITERATIONS, **options).T


def with_torchiva(update: Any, make_model: Callable[[], object], spectra: Spectra) -> Spectra:
    separator = update(ITERATIONS, n_src=SOURCES, model=make_model())
    with torch.no_grad():
        return separator(torch.from_numpy(spectra).contiguous()).numpy()


def wpe(spectra: Spectra) -> Spectra:
    return wpe_v8(spectra.swapaxes(0, 1).copy(), taps=10, delay=3, iterations=3).swapaxes(0, 1)


# ssspy is slower than these at each method, and so is torchiva at WPE.
PEERS: dict[str, dict[str, Method]] = {
    "AuxIVA": {
        "pyroomacoustics": partial(
            with_pyroomacoustics, pra.bss.auxiva, n_src=SOURCES, model="gauss"
        ),
        "torchiva": partial(with_torchiva, torchiva.AuxIVA_IP, torchiva.GaussModel),
    },
    "ILRMA": {
        "pyroomacoustics": partial(with_pyroomacoustics, pra.bss.ilrma, n_components=2),
        "torchiva": partial(with_torchiva, torchiva.T_ISS, partial(torchiva.NMFModel, n_basis=2)),
    },
    "FastMNMF2": {
        "pyroomacoustics": partial(
            with_pyroomacoustics, pra.bss.fastmnmf2, n_src=SOURCES, n_components=8
        ),
    },
    "WPE": {"nara_wpe": wpe},
}


def through_stft(method: Method, window: int, samples: Any) -> Any:
    """Frames x channels in and frames x outputs out, at the precision of the samples."""
    signal = torch.from_numpy(samples.T)
    hann = torch.hann_window(window, dtype=signal.dtype)
    framing = {"n_fft": window, "hop_length": window // 4, "window": hann}
    spectra = torch.stft(signal, **framing, pad_mode="constant", return_complex=True)
    outputs = torch.from_numpy(method(spectra.numpy())).to(spectra.dtype)
    return torch.istft(outputs, **framing, length=len(samples)).numpy().T


def write_stems(method: Method, window: int, output: Path, mixture: Path) -> None:
    samples, rate = soundfile.read(mixture, dtype="float32")
    stems = through_stft(method, window, samples)
    soundfile.write(output / mixture.name, stems, rate, subtype="FLOAT")


def main(method: str, peer: str, inputs: Path, output: Path) -> None:
    warnings.simplefilter("ignore")
    threadpoolctl.threadpool_limits(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    output.mkdir()
    mixtures = sorted(inputs.iterdir())
    window = WPE_WINDOW if method == "WPE" else SEPARATION_WINDOW
    work = partial(write_stems, PEERS[method][peer], window, output)
    write_stems(lambda spectra: spectra, window, output, mixtures[0])  # so that no import is timed
    workers = min(len(os.sched_getaffinity(0)), len(mixtures))
    began = time.perf_counter()
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        pool.map(work, mixtures, chunksize=1)
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], *map(Path, sys.argv[3:5]))
