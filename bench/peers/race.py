"""Times unweave and its peers in turns, so that a busy spell of the machine slows them alike."""

import json
import shutil
import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import soundfile

from . import script
from .material import music
from .program import SAME_WORK, UNWEAVE, output_of
from .workloads import WORKLOADS

JOB = "files to stems"


@dataclass
class Race:
    workload: str
    seconds: float
    peers: dict[str, float]
    share_of_peak: float | None
    gain_from_cores: float

    @property
    def fastest_peer(self) -> str:
        return min(self.peers, key=self.peers.__getitem__)

    @property
    def ratio(self) -> float:
        return self.peers[self.fastest_peer] / self.seconds


def bench(workload: str, *flags: object) -> Any:
    time.sleep(0.3)  # the peers' idle threads spin for a while
    return json.loads(output_of(UNWEAVE, "bench", workload, "--backend=cpu", "--json", *flags))


def best_of_three(work: Callable[[], object]) -> float:
    work()
    return min(timeit.repeat(work, number=1, repeat=3))


def race_workload(workload: str, rounds: int) -> Race:
    contenders = WORKLOADS[workload]()
    peers = dict.fromkeys(contenders, float("inf"))
    ours, on_one_core = [], []
    for turn in range(rounds):
        ours.append(bench(workload))
        on_one_core.append(bench(workload, "-j1")["seconds"])
        for name, work in contenders.items():
            if turn == 0 or peers[name] < 3 * min(peers.values()):
                peers[name] = min(peers[name], best_of_three(work))
    seconds = min(run["seconds"] for run in ours)
    flops = ours[0]["flops"]
    share = flops / seconds / max(run["peak_flops"] for run in ours) if flops else None
    return Race(workload, seconds, peers, share, min(on_one_core) / seconds)


def race_job(folder: Path, rounds: int) -> Race:
    inputs, output = folder / "clips", folder / "stems"
    inputs.mkdir()
    for seed in range(10):
        soundfile.write(inputs / f"{seed}.wav", music(8, 16000, seed), 16000, subtype="FLOAT")
    separate = partial(
        output_of,
        UNWEAVE,
        "separate",
        inputs,
        "-o",
        output,
        "--backend=cpu",
        *SAME_WORK.split(),
        f"--window={script.WINDOW}",
        f"--hop={script.HOP}",
        f"--components={script.COMPONENTS}",
        f"--iterations={script.ITERATIONS}",
    )
    ours: list[float] = []
    on_one_core: list[float] = []
    theirs: list[float] = []
    for _ in range(3 * rounds):
        for times, work in ((ours, separate), (on_one_core, partial(separate, "-j1"))):
            times.append(timeit.timeit(work, number=1))
            shutil.rmtree(output)
        theirs.append(float(output_of(sys.executable, "-B", "-m", script.__name__, inputs, output)))
        shutil.rmtree(output)
    gain = min(on_one_core) / min(ours)
    return Race(JOB, min(ours), {"librosa and scikit-learn": min(theirs)}, None, gain)
