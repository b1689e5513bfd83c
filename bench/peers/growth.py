"""How the time and the memory of `separate` grow."""

import os
import shutil
from pathlib import Path

import soundfile

from .material import music
from .program import UNWEAVE, output_of

RATE = 16000


def measure(folder: Path, seconds: int, components: int, threads: int, rounds: int) -> str:
    mixture, output, usage = folder / "mixture.wav", folder / "stems", folder / "usage"
    soundfile.write(mixture, music(seconds, RATE), RATE)
    runs = []
    for _ in range(rounds):
        output_of(
            "time",
            "-o",
            usage,
            "-f",
            "%e %M",
            UNWEAVE,
            "separate",
            mixture,
            "-o",
            output,
            "--backend=cpu",
            f"--components={components}",
            f"--threads={threads}",
        )
        runs.append([float(word) for word in usage.read_text().split()])
        shutil.rmtree(output)
    wall, kib = min(runs)
    return f"| {seconds} s | {components} | {threads} | {wall:.2f} | {kib / 1024:.0f} |"


def print_growth(folder: Path, rounds: int) -> None:
    cores = len(os.sched_getaffinity(0))
    fewer = [2**k for k in range((cores - 1).bit_length())]
    cases = [(seconds, 24, cores) for seconds in (8, 32, 128, 512)]
    cases += [(32, components, cores) for components in (6, 12, 48, 96)]
    cases += [(32, 24, threads) for threads in fewer]
    print("\n| Duration | Components | Threads | Seconds | Peak MiB |\n|--:|--:|--:|--:|--:|")
    for seconds, components, threads in cases:
        print(measure(folder, seconds, components, threads, rounds), flush=True)
