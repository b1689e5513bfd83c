"""Simulated stages, on which each player or talker has a cardioid microphone."""

import numpy as np
from numpy.random import Generator
from scipy.signal import oaconvolve, resample_poly

from calibration.gatherings import turns_of
from calibration.mixtures import Draw
from calibration.pool import Case, Pool
from papers import music
from room_sets.voices import RATE, Samples

from .concerts import joined, tempo_of
from .pieces import arranged
from .players import perform, rubato

STAGES = {
    "spot-chorale": "four instruments play a chorale",
    "spot-quartet": "a string quartet",
    "spot-band": "a melody, guitar, bass and drums",
    "spot-panel": "two to five talkers, in turns",
    "spot-crosstalk": "two to four talkers at once",
    "spot-silent": "a chorale, with one player silent",
    "spot-twice": "a chorale, with two microphones on one player",
    "spot-room": "a chorale, and a pair of microphones for the room",
    "spot-direct": "a band, one of whom has a direct line",
    "spot-far": "a chorale, with the microphones 0.6 to 1.7 m away",
    "spot-none": "a chorale on direct lines alone",
}
SECONDS = 15


def sources_of(case: Case, pool: Pool, random: Generator) -> Samples:
    if case.kind == "spot-panel":
        return 0.04 * turns_of(int(random.integers(2, 6)), Draw(pool.material, random, SECONDS))
    if case.kind == "spot-crosstalk":
        draw = Draw(pool.material, random, random.choice([4, 8, SECONDS]))
        return 0.04 * np.array([draw.of("voice") for _ in range(random.integers(2, 5))])
    form = {"spot-quartet": "quartet", "spot-band": "band", "spot-direct": "band"}.get(
        case.kind, "chorale"
    )
    whole = arranged(pool.group, form, int(case.mixture.stem), random, pool.folder / "works")
    tempo = tempo_of(form, random)
    beats = SECONDS * tempo / 60
    voices, _ = perform(
        joined(whole, (0, beats)), rubato(beats, tempo, random), 0, pool.group, random
    )
    return np.asarray(resample_poly(voices, RATE, music.RATE, axis=1))


def responses_of(players: int, kind: str, random: Generator) -> list[list[Samples]]:
    """For each microphone, from each player. They sit on an arc, 0.9 to 1.8 m apart, and their
    microphones are 0.15 to 0.55 m away."""
    import pyroomacoustics as pra

    size, rt60 = random.uniform([7, 6, 2.8], [11, 9, 4.5]), random.uniform(0.25, 0.8)
    absorption, _ = pra.inverse_sabine(rt60, size)
    room = pra.ShoeBox(size, fs=RATE, materials=pra.Material(absorption), max_order=10)
    centre = np.append(size[:2] / 2 + random.uniform(-0.4, 0.4, 2), 1.1)
    angles = random.uniform(0, 7) + np.arange(players) * random.uniform(0.9, 1.8) / 2
    distance = random.uniform(*((0.7, 1.4) if kind == "spot-far" else (0.2, 0.45)))

    def place(angle: float, radius: float) -> Samples:
        offset = np.array([radius * np.cos(angle), radius * np.sin(angle), 0])
        return np.asarray(centre + offset + random.normal(0, 0.03, 3))

    places = [(angle, 2 - distance * random.uniform(0.8, 1.2)) for angle in angles]
    places += [(angles[0] + 0.1, 2 - 1.2 * distance)] * (kind == "spot-twice")
    places += [(angles.mean() + side, -0.8) for side in (-0.3, 0.3)] * (kind == "spot-room")
    for angle in angles:
        room.add_source(place(angle, 2))
    room.add_microphone_array(
        np.transpose([place(*own) for own in places]),
        [pra.Cardioid(pra.DirectionVector(angle, np.pi / 2, degrees=False)) for angle, _ in places],
    )
    room.compute_rir()
    # Images are slow to add up, so noise that decays stands for the late ones.
    time = np.arange(round(rt60 * RATE)) / RATE
    decay = 1e-3 ** (time / rt60) * (time > 0.05)

    def with_tail(early: Samples) -> Samples:
        early = np.pad(early, (0, len(time)))[: len(time)]
        level = early[round(0.03 * RATE) : round(0.05 * RATE)].std() / 1e-3 ** (0.04 / rt60)
        late = level * decay * random.standard_normal(len(time))
        return np.asarray(np.where(time > 0.05, late, early))

    return [[with_tail(early) for early in heard] for heard in room.rir]


def write_stage(case: Case, pool: Pool, random: Generator) -> None:
    """A microphone's reference is what it hears of its owner; a room's microphone owns all."""
    sources = sources_of(case, pool, random)
    players, frames = sources.shape
    sources *= 10 ** (random.uniform(-3, 3, (players, 1)) / 20)
    if case.kind == "spot-silent":
        sources[1] = 0
    responses = np.array(responses_of(players, case.kind, random))
    if case.kind == "spot-direct":
        direct = int(case.mixture.stem) % players
        level = np.linalg.norm(responses[direct, direct])
        responses[direct] = 0
        responses[direct, direct, 0] = level
    if case.kind == "spot-none":
        responses *= np.eye(players)[..., None]
    images = oaconvolve(sources[None], responses, axes=2)[..., :frames]
    images *= 10 ** (random.uniform(-6, 6, (len(images), 1, 1)) / 20)
    mixture = images.sum(axis=1)
    owned = [images[m, m % players] for m in range(len(images))]
    if case.kind == "spot-room":
        owned[players:] = mixture[players:].copy()
    mixture += 0.001 * mixture.std() * random.standard_normal(mixture.shape)
    gain = 0.5 / np.abs(mixture).max()
    case.write(gain * np.array(owned), gain * mixture.T)


def stages(pool: Pool, kind: str, count: int) -> list[Case]:
    return pool.cases(kind, count, lambda case, dice: write_stage(case, pool, dice))
