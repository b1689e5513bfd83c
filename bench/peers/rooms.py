"""The methods for microphone arrays beside their peers: their times, and how well they agree.

`python -m peers.rooms` runs this comparison alone, and needs none of the other peers.
"""

import argparse
import os
import shutil
import sys
import tempfile
import timeit
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
import soundfile

from room_sets.scenes import KINDS, record, responses
from room_sets.voices import RATE, Samples

from . import room_script
from .material import music
from .program import UNWEAVE, output_of
from .room_script import ITERATIONS, PEERS, SEPARATION_WINDOW, WPE_WINDOW, Method, Spectra

PACKAGES = ["pyroomacoustics", "nara_wpe", "torchiva"]
CLIPS = 4
# The peers take a core for each clip, so unweave gets no more.
CORES = min(len(os.sched_getaffinity(0)), CLIPS)

# For each of the peers' methods: the kind of room, and unweave's methods to set against it.
RACES = {
    "AuxIVA": ("2x4", ["array", "auxiva"]),
    "ILRMA": ("2x4", ["ilrma"]),
    "FastMNMF2": ("2x4", ["fastmnmf"]),
    "WPE": ("1x8", ["dereverb", "dereverb --preset paper"]),
}


def make_clips(folder: Path, name: str) -> None:
    kind = KINDS[name]
    folder.mkdir()
    voices = [music(kind.seconds, RATE, seed).astype(np.float64) for seed in range(kind.talkers)]
    for seed in range(CLIPS):
        random = np.random.default_rng(seed)
        mixture = record(kind, responses(kind, random), voices, random).mixture
        soundfile.write(folder / f"{seed}.wav", mixture, kind.rate, subtype="FLOAT")


def separate(method: str, inputs: Path, output: Path) -> None:
    flags = ["--backend=cpu", f"--threads={CORES}", "--method", *method.split()]
    output_of(UNWEAVE, "separate", inputs, "-o", output, *flags)


def print_race(theirs: str, methods: list[str], inputs: Path, output: Path, rounds: int) -> None:
    ours = dict.fromkeys(methods, float("inf"))
    peers = dict.fromkeys(PEERS[theirs], float("inf"))
    script = [sys.executable, "-B", "-m", room_script.__name__, theirs]
    for _ in range(rounds):
        for method in 3 * methods:
            seconds = timeit.timeit(partial(separate, method, inputs, output), number=1)
            ours[method] = min(ours[method], seconds)
            shutil.rmtree(output)
        for peer in peers:
            peers[peer] = min(peers[peer], float(output_of(*script, peer, inputs, output)))
            shutil.rmtree(output)
    ranking = ", ".join(
        f"{peer} {peers[peer]:.3g}" for peer in sorted(peers, key=peers.__getitem__)
    )
    for method, seconds in ours.items():
        ratio = min(peers.values()) / seconds
        print(f"| `{method}` | {seconds:.3g} | {theirs} | {ranking} | {ratio:.1f} |", flush=True)


def auxiva_projected_by_inverse(spectra: Spectra) -> Spectra:
    """pyroomacoustics' own projection back is a least-squares fit, and unweave's is not."""
    sources, filters = pra.bss.auxiva(
        spectra.T, n_iter=ITERATIONS, model="gauss", proj_back=False, return_filters=True
    )
    return (sources * np.linalg.inv(filters)[:, 0]).T


def closeness(ours: Samples, theirs: Samples) -> float:
    return float(10 * np.log10(np.sum(theirs**2) / np.sum((ours - theirs) ** 2)))


def worst_agreement(
    method: str, stem_pattern: str, peer: Method, window: int, inputs: Path, output: Path
) -> float:
    """In dB at the first channel, of each stem with the peer's nearest output."""
    separate(method, inputs, output)
    figures = []
    for mixture in inputs.iterdir():
        outputs = room_script.through_stft(peer, window, soundfile.read(mixture)[0]).T
        for path in (output / mixture.stem).glob(stem_pattern):
            stem = soundfile.read(path, always_2d=True)[0][:, 0]
            figures.append(max(closeness(stem, theirs) for theirs in outputs))
    shutil.rmtree(output)
    return min(figures)


def print_rooms(folder: Path, rounds: int) -> None:
    output = folder / "stems"
    for name in ("2x2", "2x4", "1x8"):
        make_clips(folder / name, name)
    versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    print(f"\n{CLIPS} clips of 8 s from files to stems, on {CORES} cores: {versions}")
    print("\n| Method | unweave, s | Against | Peers, s | Ratio |\n|---|--:|---|---|--:|")
    for theirs, (name, methods) in RACES.items():
        print_race(theirs, methods, folder / name, output, rounds)

    print(
        "\n| Method | Peer, in double precision | Agreement on the worst clip, dB |\n|---|---|--:|"
    )
    peer = auxiva_projected_by_inverse
    figure = worst_agreement("auxiva", "*.wav", peer, SEPARATION_WINDOW, folder / "2x2", output)
    print(f"| `auxiva` | pyroomacoustics | {figure:.0f} |")
    method = "dereverb --preset paper"
    figure = worst_agreement(
        method, "direct.wav", room_script.wpe, WPE_WINDOW, folder / "1x8", output
    )
    print(f"| `{method}` | nara_wpe | {figure:.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("peers.rooms", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="turns that each takes (default: 3)")
    rounds = parser.parse_args().rounds
    if rounds < 1:
        parser.error("--rounds must be at least 1")
    with tempfile.TemporaryDirectory() as temporary:
        print_rooms(Path(temporary), rounds)
