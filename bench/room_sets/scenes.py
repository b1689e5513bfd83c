"""Shoebox rooms by the image method, with talkers, one far noise and the microphones' hiss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter, resample_poly

from .voices import RATE, Samples

Span = tuple[float, float]
# Further places in the room, from those of the seats and that of the array.
Moves = Callable[[Samples, Samples], list[Samples]]


@dataclass(frozen=True)
class Kind:
    talkers: int
    microphones: int
    width: Span  # of the ring of microphones, in metres
    rt60: Span = (0.2, 0.5)
    noise_db: Span = (18, 32)  # below the talkers
    seconds: int = 8
    rate: int = RATE
    arrays: int = 1  # each with so many microphones; all but the first stand around the talkers
    # Of a pair: "broadside" has every talker equally far from both, and "coincident" two cardioids.
    layout: str = "ring"


KINDS = {
    "2x2": Kind(2, 2, (0.05, 0.2), (0.2, 0.4)),
    "2x2-wide": Kind(2, 2, (0.4, 1.0), (0.2, 0.4)),
    "3x2": Kind(3, 2, (0.05, 0.25), (0.15, 0.3), (28, 40)),
    "3x2-wide": Kind(3, 2, (0.5, 1.0), (0.15, 0.3), (28, 40)),
    "2x4": Kind(2, 4, (0.06, 0.2)),
    "2x6-8k": Kind(2, 6, (0.2, 0.2), seconds=5, rate=8000),
    "3x4": Kind(3, 4, (0.08, 0.3)),
    "3x7": Kind(3, 7, (0.07, 0.2)),
    "4x8": Kind(4, 8, (0.1, 0.4), seconds=12),
    "2x2-long": Kind(2, 2, (0.05, 0.2), (0.2, 0.4), seconds=120),
    "3x8-long": Kind(3, 8, (0.1, 0.3), seconds=120),
    "1x1": Kind(1, 1, (0, 0), (0.4, 0.7), (28, 40)),
    "1x8": Kind(1, 8, (0.1, 0.3), (0.4, 0.7), (28, 40)),
}


@dataclass
class Recording:
    mixture: Samples  # frames x microphones
    images: Samples  # talkers x frames, at the first microphone
    dry: Samples


def responses(kind: Kind, random: np.random.Generator, moves: Moves | None = None) -> list[Samples]:
    """Taps x microphones for each talker, then for the noise, and then for each of the `moves`."""
    import pyroomacoustics as pra

    size = random.uniform([4.8, 4.6, 2.5], [8, 6.5, 3.3])
    rt60 = random.uniform(*kind.rt60)
    absorption, order = pra.inverse_sabine(rt60, size)
    room = pra.ShoeBox(size, fs=RATE, materials=pra.Material(absorption), max_order=min(order, 40))
    centre = np.append(size[:2] / 2 + random.uniform(-0.3, 0.3, 2), random.uniform(0.8, 1.3))
    heading = random.uniform(0, 2 * np.pi)

    def place(angle: float, distance: float, rise: float) -> Samples:
        flat = distance * np.exp(1j * (heading + angle))
        return np.asarray(centre + np.array([flat.real, flat.imag, rise]))

    radius = random.uniform(*kind.width) / 2
    angles = np.linspace(0, 2 * np.pi, kind.microphones, endpoint=False)
    ring = np.array([place(angle, radius, 0) for angle in angles])
    others = [ring - centre + place(angle, 1.9, 0.3) for angle in range(1, 2 * kind.arrays - 1, 2)]
    cardioids = [
        pra.Cardioid(pra.DirectionVector(heading + turn, np.pi / 2, degrees=False))
        for turn in (np.pi / 4, 3 * np.pi / 4)
    ]
    room.add_microphone_array(
        np.concatenate([ring, *others]).T, cardioids if kind.layout == "coincident" else None
    )
    # A pair hears no difference between its two sides, so all talkers stand on one.
    sector = (np.pi if kind.microphones == 2 else 2 * np.pi) / kind.talkers
    for talker in range(kind.talkers):
        angle = sector * (talker + random.uniform(0.2, 0.8))
        if kind.layout == "broadside":
            angle = np.pi * (talker + 0.5) + (angle % sector - sector / 2) / 30
        room.add_source(place(angle, random.uniform(0.9, 1.8), random.uniform(0.1, 0.5)))
    room.add_source(size - random.uniform(0.3, 0.7, 3))
    seats = np.array([source.position for source in room.sources[:-1]])
    for position in moves(seats, centre) if moves else []:
        room.add_source(np.clip(position, 0.2, size - 0.2))
    room.compute_rir()
    taps = min(round(rt60 * RATE), *(len(h) for heard in room.rir for h in heard))
    return [np.transpose([h[:taps] for h in source]) for source in zip(*room.rir, strict=True)]


def conversation(talkers: int, frames: int, random: np.random.Generator) -> Samples:
    """Talkers x frames: 1 in a turn. Turns last 3 to 25 s, and overlap by up to half."""
    turns = np.zeros((talkers, frames))
    start = 0
    while start < frames:
        for talker in random.permutation(talkers):
            length = round(random.uniform(3, 25) * RATE)
            turns[talker, start : start + length] = 1
            start += round(length * random.uniform(0.5, 1.05))
    return turns


def record(
    kind: Kind, room: list[Samples], voices: list[Samples], random: np.random.Generator
) -> Recording:
    """Talkers differ by up to 5 dB. In half of the rooms, each is silent for part of the time."""
    frames = kind.seconds * RATE
    take_turns = random.random() < 0.5 and kind.seconds <= 60
    dry = np.zeros((kind.talkers, frames))
    for talker, voice in enumerate(random.permutation(len(voices))[: kind.talkers]):
        length = round(frames * random.uniform(0.6, 0.9)) if take_turns else frames
        source = np.roll(voices[voice], -random.integers(len(voices[voice])))
        start = random.integers(frames - length + 1)
        gain = 10 ** (random.uniform(-2.5, 2.5) / 20)
        dry[talker, start : start + length] = gain * np.resize(source, length)
    if kind.seconds > 60:
        dry *= conversation(kind.talkers, frames, random)
    hum = lfilter([1], [1, -random.uniform(0, 0.95)], random.standard_normal(frames))
    *images, far = (
        fftconvolve(x[:, None], h, axes=0)[:frames] for x, h in zip([*dry, hum], room, strict=True)
    )
    speech = np.sum(images, axis=0)
    noise = far / far.std() + random.uniform(0.1, 0.5) * random.standard_normal(far.shape)
    mixture = speech + noise * speech.std() * 10 ** (-random.uniform(*kind.noise_db) / 20)
    gain = 0.5 / np.abs(mixture).max()

    def sampled(x: Samples, axis: int) -> Samples:
        return np.asarray(gain * resample_poly(x, kind.rate, RATE, axis=axis))

    return Recording(sampled(mixture, 0), sampled(np.array(images)[..., 0], 1), sampled(dry, 1))
