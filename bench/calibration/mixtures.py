"""Seeded mixtures in one channel. Where there is speech, it is the first source."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, fftconvolve, lfilter, resample_poly

from room_sets.voices import RATE, Samples

from .material import Material

SHORTEST_SECONDS = 1.5


class Draw:
    """The sources of one mixture, each with a mean square of 1."""

    def __init__(self, material: Material, random: Generator, seconds: float) -> None:
        self.material = material
        self.random = random
        self.frames = round(seconds * RATE)
        self.used: set[str] = set()

    def recordings(self, role: str) -> list[Samples]:
        named = self.material.role(role)
        name = str(self.random.choice([name for name in named if name not in self.used]))
        self.used.add(name)
        return named[name]

    def stretch(self, *recordings: Samples) -> list[Samples]:
        """The same span of each, where all of them sound."""
        length = min(map(len, recordings))
        for _ in range(100):
            start = self.random.integers(max(length - self.frames, length // 4))
            spans = [np.resize(np.roll(x[:length], -start), self.frames) for x in recordings]
            if all(span.std() > 0.2 * x.std() for span, x in zip(spans, recordings, strict=True)):
                break
        return [span / span.std() for span in spans]

    def of(self, role: str) -> Samples:
        return self.stretch(np.concatenate([x / x.std() for x in self.recordings(role)]))[0]

    def speech(self) -> Samples:
        voice = self.of("voice")
        return (
            self.reverberant(voice, -self.random.uniform(0, 12))
            if self.random.random() < 0.2
            else voice
        )

    def utterance(self) -> Samples:
        """Short and clean: as it was recorded, or cut off anywhere, which may leave no pause."""
        recordings = self.recordings("voice")
        whole = [x for x in recordings if len(x) >= SHORTEST_SECONDS * RATE]
        if whole and self.random.random() < 0.5:
            said = whole[self.random.integers(len(whole))]
            return np.asarray(said / said.std())
        self.frames = round(RATE * (SHORTEST_SECONDS + self.random.exponential(0.7)))
        return self.stretch(np.concatenate([x / x.std() for x in recordings]))[0]

    def reverberant(self, dry: Samples, tail_db: float) -> Samples:
        time = np.arange(round(self.random.uniform(0.2, 0.6) * RATE))
        response = self.random.standard_normal(len(time)) * 1e-3 ** (time / len(time))
        response *= 10 ** (tail_db / 20) / np.linalg.norm(response)
        response[0] = 1
        wet: Samples = fftconvolve(dry, response)[: len(dry)]
        return np.asarray(wet / wet.std())

    def steady(self) -> Samples:
        """Hiss of any colour, or the hum of the mains."""
        noise = self.random.standard_normal(self.frames)
        if self.random.random() < 0.3:
            angles = 2 * np.pi * self.random.choice([50, 60]) * np.arange(self.frames) / RATE
            sizes = self.random.uniform(0.3, 1, 15) / np.arange(1, 16)
            noise = 0.05 * noise + sum(a * np.sin(k * (angles + k)) for k, a in enumerate(sizes, 1))
        elif self.random.random() < 0.7:
            noise = lfilter([1, -0.5], [1, -self.random.uniform(0.7, 0.99)], noise)
        return np.asarray(noise / noise.std())

    def noise(self) -> Samples:
        """Recorded or a crowd's babble, and half of the time over a floor, as in real rooms."""
        if self.random.random() < 0.1:
            noise = np.sum([self.of("voice") for _ in range(6)], axis=0) / np.sqrt(6)
        else:
            noise = self.of("noise")
        if self.random.random() < 0.5:
            noise = noise + self.below(self.steady(), 0, 6, 12)
        return np.asarray(noise / noise.std())

    def music(self) -> Samples:
        return self.of(
            str(self.random.choice(["produced", "pitched", "drums"], p=[0.45, 0.4, 0.15]))
        )

    def instrument(self) -> Samples:
        own = self.of("drums" if self.random.random() < 0.15 else "pitched")
        in_a_room = self.random.random() < 0.4
        return self.reverberant(own, -self.random.uniform(0, 12)) if in_a_room else own

    def deep_voice(self) -> Samples:
        """Slowed down by up to half an octave, and with more bass, as at a close microphone."""
        voice = resample_poly(self.of("voice"), self.random.integers(22, 29), 20)[: self.frames]
        voice += self.random.uniform(0, 3) * lfilter(*butter(1, 150, fs=RATE), voice)
        return np.asarray(voice / voice.std())

    def sparse(self) -> Samples:
        """Words and phrases, with long pauses."""
        voice, start = self.speech(), round(self.random.uniform(0.5, 2) * RATE)
        while start < self.frames:
            pause, said = (self.random.uniform([0.5, 0.5], [3, 2]) * RATE).astype(int)
            voice[start : start + pause] = 0
            start += pause + said
        return voice

    def episode(self) -> list[Samples]:
        """20 to 34 s of music, with a stretch of speech that lasts from a word to most of it. Then
        the music stops, or ducks, or goes on."""
        self.frames = round(self.random.uniform(20, 34) * RATE)
        voice, music = self.speech(), self.below(self.music(), 0, 3, 8)
        length = round(np.exp(self.random.uniform(np.log(1.2), np.log(16))) * RATE)
        start = self.random.choice(
            [self.frames - length, self.random.integers(self.frames - length)]
        )
        voice[:start] = voice[start + length :] = 0
        music[start : start + length] *= self.random.choice([0.003, 0.3, 1])
        return [voice, music]

    def background(self) -> Samples:
        kinds: list[Callable[[], Samples]] = [self.steady, self.noise, self.music, self.music]
        return kinds[self.random.integers(len(kinds))]()

    def below(self, source: Samples, *levels_db: float) -> Samples:
        return float(10 ** (-self.random.choice(levels_db) / 20)) * source


SPEECH_LEVELS = (0, 5, 10, 20)
KINDS: dict[str, Callable[[Draw], list[Samples]]] = {
    "speech-steady": lambda d: [d.speech(), d.below(d.steady(), *SPEECH_LEVELS)],
    "speech-noise": lambda d: [d.speech(), d.below(d.noise(), *SPEECH_LEVELS)],
    "speech-music": lambda d: [d.speech(), d.below(d.music(), *SPEECH_LEVELS)],
    "speech-loud": lambda d: [d.speech(), d.below(d.background(), 10)],
    "speech-buried": lambda d: [d.speech(), d.below(d.music(), 0, 0, -4, -8)],
    "speech-alone": lambda d: [d.speech()],
    "speech-short": lambda d: [d.utterance()],
    "two-talkers": lambda d: [d.speech(), d.below(d.speech(), 0, 3, 6)],
    "drums-pitched": lambda d: [d.of("drums"), d.below(d.of("pitched"), -8, 0, 0, 8)],
    "duet": lambda d: [d.of("pitched"), d.below(d.of("pitched"), 0, 0, 6)],
    "trio": lambda d: [d.below(d.of("pitched"), 0, 3) for _ in range(3)],
    "trio-with-drums": lambda d: [d.of("drums"), d.of("pitched"), d.of("pitched")],
    "trio-with-voice": lambda d: [d.speech(), d.below(d.music(), 0, 6), d.background()],
    "one-loud": lambda d: [d.music(), d.below(d.background(), 10, 15, 20)],
    "song": lambda d: d.stretch(*d.recordings("song")),
    "no-speech": lambda d: [d.background()],
    "speech-episode": lambda d: d.episode(),
    "speech-sparse": lambda d: [d.sparse(), d.below(d.background(), 5, 10, 20, 40)],
    "solo": lambda d: [d.instrument()],
    "speech-deep": lambda d: [d.deep_voice()],
    "speech-deep-noisy": lambda d: [d.deep_voice(), d.below(d.background(), *SPEECH_LEVELS)],
}
WITH_SPEECH = [kind for kind in KINDS if kind.startswith("speech") or kind == "two-talkers"]


def sources_of(kind: str, material: Material, random: Generator) -> Samples:
    """Sources x frames. Half of the mixtures last 8 s, and the others 1.5 to 30."""
    seconds = (
        8 if random.random() < 0.5 else np.exp(random.uniform(np.log(SHORTEST_SECONDS), np.log(30)))
    )
    return 0.04 * np.array(KINDS[kind](Draw(material, random, seconds)))
