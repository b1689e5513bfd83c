"""What the speakers say: pieces of recorded voices, or synthesised sentences with known words."""

import re
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from room_sets.voices import RATE, SHARE, Samples, load_voices

PIPER_VOICES = ["en_US/ljspeech/medium", "en_US/john/medium", "en_GB/cori/high"]
FLITE_VOICES = ["rms", "awb"]


@dataclass
class Utterance:
    samples: Samples
    text: str = ""


Voice = Callable[[np.random.Generator], Utterance]


def piece_of(recorded: Samples, random: np.random.Generator) -> Utterance:
    length = round(RATE * np.exp(random.uniform(np.log(0.7), np.log(9))))
    return Utterance(np.resize(np.roll(recorded, -random.integers(len(recorded))), length))


@cache
def sentences() -> list[str]:
    """Plain ones of 5 to 16 words, from Debian's fortunes."""
    files = ("fortunes", "literature", "people", "platitudes", "wisdom", "work")
    text = " ".join((SHARE / "games/fortunes" / name).read_text("latin-1") for name in files)
    plain = r"(?<=[.%] )[A-Z][a-z]*(?:,? [a-z]+){4,15}\."
    return sorted(set(re.findall(plain, " ".join(text.split()))))


@cache
def piper(name: str) -> Callable[[str], tuple[Samples, int]]:
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    stem = f"en/{name}/{name.replace('/', '-')}.onnx"
    model, config = (hf_hub_download("rhasspy/piper-voices", stem + end) for end in ("", ".json"))
    voice = PiperVoice.load(model, config)
    repeatable = SynthesisConfig(noise_scale=0, noise_w_scale=0)

    def say(text: str) -> tuple[Samples, int]:
        chunks = [chunk.audio_float_array for chunk in voice.synthesize(text, repeatable)]
        return np.concatenate(chunks), voice.config.sample_rate

    return say


def flite(name: str, text: str) -> tuple[Samples, int]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "said.wav"
        subprocess.run(["flite", "-voice", name, "-t", text, "-o", path], check=True)
        samples, rate = soundfile.read(path)
    return samples, rate


def sentence_by(name: str, random: np.random.Generator) -> Utterance:
    text = str(random.choice(sentences()))
    samples, rate = piper(name)(text) if name in PIPER_VOICES else flite(name, text)
    samples = resample_poly(samples, RATE, rate)
    audible = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
    samples = samples[audible[0] : audible[-1] + 1]
    return Utterance(samples / samples.std(), text)


@cache
def voices_of(group: str) -> list[Voice]:
    if group == "read":
        return [partial(sentence_by, name) for name in PIPER_VOICES + FLITE_VOICES]
    return [partial(piece_of, voice) for voice in load_voices(group)]
