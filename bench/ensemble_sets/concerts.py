"""Recordings in one channel, each with a score that is not aligned: FOLDER/scores/CASE.mid."""

import json
from dataclasses import astuple, replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter, oaconvolve

from calibration.pool import Case, Pool
from papers.music import RATE, Samples

from .pieces import Part, arranged, beats_of, within, write_score
from .players import perform, rubato

CONCERTS = {
    "chorale": "a chorale on four instruments, in a dry room",
    "hall": "the same in a hall, with 1.2 to 2 s of echo",
    "quartet": "a string quartet",
    "song": "a melody and a piano, with pedal",
    "band": "a melody, guitar, bass and drums",
    "retuned": "a chorale in another key and tuning, with one part in another octave",
    "excerpt": "a part of a quartet's score, between applause",
    "repeat": "a chorale with a repeat that the score lacks",
    "cut": "a chorale without a repeat that the score has",
    "faulty": "a chorale with some parts a bar out in the score, or in unison",
    "stranger": "a chorale with the score of another",
}
FORMS = {"quartet": "quartet", "excerpt": "quartet", "song": "song", "band": "band"}
SECONDS = 25


def joined(parts: list[Part], *spans: tuple[float, float]) -> list[Part]:
    """Those beats, one span after another."""
    starts = np.cumsum([0, *(end - first for first, end in spans)])
    wholes = []
    for part in parts:
        pieces = [within(part, *span, at) for span, at in zip(spans, starts, strict=False)]
        notes = [note for piece in pieces for note in piece.notes]
        wholes.append(Part(part.program, notes, sum((piece.pedal for piece in pieces), ())))
    return wholes


def in_room(voices: Samples, rt60: float, tail_db: float, random: Generator) -> Samples:
    time = np.arange(round(rt60 * RATE)) / RATE
    tails = lfilter([1], [1, -0.6], random.standard_normal((len(voices), len(time))))
    tails *= 1e-3 ** (time / rt60) * (time > 0.005)
    tails *= 10 ** (tail_db / 20) / np.linalg.norm(tails, axis=1, keepdims=True) / 2
    return np.asarray(voices + oaconvolve(voices, tails, axes=1)[:, : voices.shape[1]])


def applause(frames: int, random: Generator) -> Samples:
    claps = random.standard_normal(frames) * (random.random(frames) < 150 / RATE)
    clap = random.standard_normal(600) * 0.99 ** np.arange(600)
    sound = lfilter([1], [1, -1.5, 0.65], oaconvolve(claps, clap)[:frames])
    return np.asarray(sound / sound.std() * np.hanning(frames))


def tempo_of(form: str, random: Generator) -> float:
    return random.uniform(*{"chorale": (55, 80), "song": (45, 70)}.get(form, (85, 125)))


def write_concert(case: Case, pool: Pool, random: Generator) -> None:
    """The score's tempo is off by up to 40%."""
    form, number = FORMS.get(case.kind, "chorale"), int(case.mixture.stem)
    whole = arranged(pool.group, form, number, random, pool.folder / "works")
    tempo = tempo_of(form, random)
    beats = min(round(SECONDS * tempo / 60), beats_of(whole))
    first = max(int(part.notes[0].start) for part in whole) if form == "song" else 0
    parts = score = joined(whole, (first, first + beats))
    straight, repeated = [(0, 0.7 * beats)], [(0, beats // 3), (0, 0.7 * beats)]
    if case.kind == "excerpt":
        first = int(random.integers(int(beats_of(whole) - beats)))
        parts, score = joined(whole, (first, first + beats)), whole
    elif case.kind == "repeat":
        parts, score = joined(whole, *repeated), joined(whole, *straight)
    elif case.kind == "cut":
        parts, score = joined(whole, *straight), joined(whole, *repeated)
    elif case.kind == "stranger":
        score = arranged(pool.group, form, number + 1, random, pool.folder / "works")
    elif case.kind == "faulty" and number % 4 == 0:
        parts = score = [replace(part, notes=parts[1].notes) for part in parts]
    elif case.kind == "faulty":
        later = joined(whole, (4, 4 + beats))
        score = [
            own if random.random() < 0.5 else other for own, other in zip(parts, later, strict=True)
        ]
    elif case.kind == "retuned":
        shifts = random.integers(-3, 4) + 12 * (np.arange(4) == 0) - 12 * (number % 2)
        score = [
            replace(part, notes=[replace(n, pitch=n.pitch + int(by)) for n in part.notes])
            for part, by in zip(parts, shifts, strict=True)
        ]
    cents = random.uniform(-45, 45) if case.kind == "retuned" else random.uniform(-5, 12)
    voices, played = perform(parts, rubato(beats + 8, tempo, random), cents, pool.group, random)
    hall = random.uniform(1.2, 2), random.uniform(-3, 3)
    rt60, tail_db = hall if case.kind == "hall" else (0.5, -12.0)
    voices = in_room(voices, rt60, tail_db, random)
    around = 4 * RATE * (case.kind == "excerpt")
    voices = np.pad(voices, ((0, 0), (around, around)))
    mixture = voices.sum(axis=0)
    level = mixture.std()
    mixture += 0.003 * level * random.standard_normal(len(mixture))
    for at in (0, len(mixture) - around) if around else ():
        mixture[at : at + around] += 0.5 * level * applause(around, random)
    path = case.folder / "scores" / f"{case.mixture.stem}.mid"
    write_score(path, score, tempo * random.uniform(0.7, 1.4))
    truth = [[astuple(replace(n, start=n.start + around / RATE)) for n in own] for own in played]
    case.mixture.parent.mkdir(exist_ok=True)
    (case.folder / f"{case.mixture.stem}.json").write_text(json.dumps(truth))
    case.write(voices, mixture, RATE)


def concerts(pool: Pool, kind: str, count: int) -> list[Case]:
    return pool.cases(kind, count, lambda case, dice: write_concert(case, pool, dice))
