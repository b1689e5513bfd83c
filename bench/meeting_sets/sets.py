"""Meetings on disk: mixtures/CASE.wav, rttm/CASE.rttm, and what was said in truth/CASE.*."""

import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve, lfilter

from room_sets.scenes import Kind, responses
from room_sets.sets import read, sdr
from room_sets.voices import RATE, Samples

from .utterances import Voice, voices_of

KINDS = {
    "3x2": Kind(3, 2, (0.05, 0.2), (0.2, 0.5), (12, 28), 30),
    "4x4": Kind(4, 4, (0.06, 0.2), (0.25, 0.6), (12, 28), 30),
    "4x7": Kind(4, 7, (0.07, 0.2), (0.25, 0.6), (12, 28), 30),
    "4x8-long": Kind(4, 8, (0.1, 0.2), (0.25, 0.6), (12, 28), 120),
    "4x24": Kind(4, 6, (0.1, 0.2), (0.25, 0.6), (12, 28), 30, arrays=4),
    "words": Kind(4, 7, (0.07, 0.2), (0.3, 0.7), (5, 20), 75),
}


@dataclass
class Turn:
    speaker: str
    start: float
    end: float
    text: str = ""


def converse(
    kind: Kind, voices: list[Voice], random: np.random.Generator
) -> tuple[Samples, list[Turn]]:
    """Speakers x frames. A turn starts in the last 60% of the one before, or just after it."""
    chosen = random.permutation(len(voices))[: kind.talkers]
    gains = 10 ** (random.uniform(-3, 3, kind.talkers) / 20)
    dry = np.zeros((kind.talkers, (kind.seconds + 30) * RATE))
    busy_until = np.zeros(kind.talkers, int)
    turns: list[Turn] = []
    start = RATE // 2
    while start < (kind.seconds - 3) * RATE:
        speaker = int(np.argmin(busy_until + random.uniform(0, 3 * RATE, kind.talkers)))
        if len(turns) < kind.talkers:
            speaker = len(turns)
        start = max(start, int(busy_until[speaker]))
        said = voices[chosen[speaker]](random)
        busy_until[speaker] = end = start + len(said.samples)
        dry[speaker, start:end] = gains[speaker] * said.samples
        turns.append(Turn(f"speaker{speaker}", start / RATE, end / RATE, said.text))
        start += round((end - start) * random.uniform(0.4, 1.15))
    return dry[:, : busy_until.max() + RATE // 2], turns


def heard(kind: Kind, dry: Samples, random: np.random.Generator) -> Samples:
    frames = dry.shape[1]
    hum = lfilter([1], [1, -random.uniform(0, 0.95)], random.standard_normal(frames))
    *images, far = (
        fftconvolve(x[:, None], h, axes=0)[:frames]
        for x, h in zip([*dry, hum], responses(kind, random), strict=True)
    )
    speech = np.sum(images, axis=0)
    noise = far / far.std() + random.uniform(0.1, 0.5) * random.standard_normal(far.shape)
    mixture = speech + noise * speech.std() * 10 ** (-random.uniform(*kind.noise_db) / 20)
    return np.asarray(0.5 * mixture / np.abs(mixture).max())


def write_rttm(path: Path, turns: list[Turn]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "".join(
            f"SPEAKER {path.stem} 1 {turn.start:.3f} {turn.end - turn.start:.3f} <NA> <NA> "
            f"{turn.speaker} <NA> <NA>\n"
            for turn in turns
        )
    )


def make(folder: Path, name: str, group: str, cases: int) -> None:
    for part in ("mixtures", "truth"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for case in (f"{number:02}" for number in range(cases)):
        if (folder / "truth" / f"{case}.json").exists():
            continue
        random = np.random.default_rng(zlib.crc32(f"{name} {group} {case}".encode()))
        dry, turns = converse(KINDS[name], voices_of("read" if name == "words" else group), random)
        mixture = heard(KINDS[name], dry, random)
        soundfile.write(folder / "mixtures" / f"{case}.wav", mixture, RATE, "FLOAT")
        soundfile.write(folder / "truth" / f"{case}.wav", dry.T, RATE, "FLOAT")
        write_rttm(folder / "rttm" / f"{case}.rttm", turns)
        (folder / "truth" / f"{case}.json").write_text(json.dumps(list(map(asdict, turns))))


def cases_in(folder: Path) -> dict[str, list[Turn]]:
    return {
        path.stem: [Turn(**turn) for turn in json.loads(path.read_text())]
        for path in sorted((folder / "truth").glob("*.json"))
    }


def gains(folder: Path, stem_of: Callable[[str, str], Samples]) -> list[float]:
    """Of each case: the speakers' mean gain on the first microphone, in SDR against the dry voice
    with a filter of 512 taps."""
    result = []
    for case in cases_in(folder):
        mixture = read(folder / "mixtures" / f"{case}.wav")[0]
        of_speakers = [
            sdr(dry, stem_of(case, f"speaker{n}"), 512) - sdr(dry, mixture, 512)
            for n, dry in enumerate(read(folder / "truth" / f"{case}.wav"))
        ]
        result.append(float(np.mean(of_speakers)))
    return result
