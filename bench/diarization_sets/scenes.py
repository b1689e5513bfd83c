"""Meetings in which something is hard. They lie on the disk as those of meeting_sets do."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import lfilter, oaconvolve

from calibration.gatherings import all_around, heard
from calibration.mixtures import Draw
from calibration.pool import Pool
from meeting_sets.sets import Turn, write_rttm
from room_sets.scenes import Kind, responses
from room_sets.voices import RATE, Samples

CONDITIONS = {
    "still": "nobody moves",
    "guest": "one says a single sentence",
    "presenter": "one speaks nearly all the time",
    "quiet": "one is 12 dB softer than the others",
    "behind": "one sits behind another",
    "shifting": "all shift by 8 cm between turns",
    "shifting-few": "one or two speak, and shift",
    "walking": "one walks 2 m while speaking, and stays there",
    "fan": "a fan, 5 to 15 dB below the speech",
    "clatter": "bursts of noise from one place",
    "long": "all shift, for a quarter of an hour",
}
SEATS = 5
SHIFTS = 3
STEPS = 10  # of the walk
ROOMS = 8
SECONDS = 100
LONG_SECONDS = 900


class Room:
    """Responses, as taps x microphones."""

    def __init__(self, all_of_them: list[Samples]) -> None:
        self.seats, (self.corner, self.behind_first) = all_of_them[:SEATS], all_of_them[SEATS:][:2]
        shifted = all_of_them[SEATS + 2 : -STEPS]
        self.shifted = [shifted[n * SHIFTS :][:SHIFTS] for n in range(SEATS)]
        self.walk_of_first = all_of_them[-STEPS:]


@cache
def responses_in(pool: Pool, number: int) -> list[Samples]:
    path = pool.folder / pool.group / "rooms" / f"moving-{number}.npz"
    random = pool.dice("moving", number)

    def moves(seats: Samples, centre: Samples) -> list[Samples]:
        shifts = random.standard_normal((SEATS, SHIFTS, 3)) * [1, 1, 0.3]
        shifts *= 0.057 / np.linalg.norm(shifts, axis=2, keepdims=True)  # 8 cm from each other
        outwards = (seats[0] - centre) * [1, 1, 0] / np.linalg.norm((seats[0] - centre)[:2])
        way = 0.8 * outwards + 1.8 * np.cross(outwards, [0, 0, 1]) + [0, 0, 0.4]
        walk = [seats[0] + way * step / STEPS for step in range(1, STEPS + 1)]
        return [seats[0] + 0.9 * outwards, *(seats[:, None] + shifts).reshape(-1, 3), *walk]

    if not path.exists():
        kind = Kind(SEATS, 8, (1, 2) if number % 4 == 3 else (0.08, 0.25), (0.25, 0.6))
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *responses(kind, random, moves))
    return list(np.load(path).values())


def spoken(recordings: list[Samples], seconds: float, random: Generator) -> Samples:
    """Whole utterances with short pauses between them, for about that long."""
    parts: list[Samples] = []
    while sum(map(len, parts)) < seconds * RATE:
        x = recordings[random.integers(len(recordings))]
        x = x[random.integers(max(len(x) - 6 * RATE, 1)) :][: round((seconds + 1) * RATE)]
        loud = np.flatnonzero(np.convolve(x**2, np.ones(400) / 400, "same") > 0.01 * x.var())
        x = x[loud[0] : loud[-1] + 1]
        parts += [np.zeros(round(random.uniform(0.05, 0.4) * RATE)), x / x.std()]
    return np.concatenate(parts[1:])


def conversation(talkers: int, condition: str, draw: Draw) -> list[tuple[int, int, Samples]]:
    """Who, from which frame, and what. A fifth are brief remarks into another's turn."""
    random, voices = draw.random, [draw.recordings("voice") for _ in range(talkers)]
    has_guest = condition == "guest"
    length = LONG_SECONDS if condition == "long" else SECONDS
    order = [n for _ in range(length) for n in random.permutation(talkers - has_guest)]
    if has_guest:
        order.insert(random.integers(2, 10), talkers - 1)
    said: list[tuple[int, int, Samples]] = []
    free, end = np.zeros(talkers, int), RATE
    for talker in order:
        is_guest = has_guest and talker == talkers - 1
        is_remark = len(said) > talkers and not is_guest and random.random() < 0.2
        seconds = 2 if is_guest else 0.3 if is_remark else random.uniform(1.5, 9)
        if condition == "presenter":
            seconds = min(seconds, 2.5) if talker > 0 else 45
        lead = random.uniform(1.5, 3) if is_remark else random.uniform(-1, 0.7 if is_guest else 1.5)
        start = max(end - round(lead * RATE), free[talker])
        said.append((talker, start, x := spoken(voices[talker], seconds, random)))
        free[talker], end = start + len(x) + 2 * RATE, max(end, start + len(x))
        if end > length * RATE:
            break
    draw.frames = end + RATE
    return said


def along(x: Samples, path: list[Samples]) -> Samples:
    """Heard from each of the places in turn, which fade into each other."""
    place = np.linspace(0, len(path) - 1, len(x))
    taps = min(map(len, path))
    return np.asarray(
        sum(
            oaconvolve((x * np.maximum(1 - abs(place - n), 0))[:, None], h[:taps], axes=0)
            for n, h in enumerate(path)
        )
    )


def noise_from_one_place(condition: str, room: Room, draw: Draw) -> Samples:
    random = draw.random
    if condition == "fan":
        hum = lfilter([1], [1, -random.uniform(0.5, 0.95)], random.standard_normal(draw.frames))
        return np.asarray(heard(hum / hum.std(), room.corner) * 10 ** -random.uniform(0.25, 0.75))
    bursts = np.repeat(random.random(draw.frames // (2 * RATE) + 1) < 0.25, 2 * RATE)
    return np.asarray(0.4 * heard(draw.of("noise") * bursts[: draw.frames], room.corner))


def write_meeting(pool: Pool, condition: str, number: int) -> None:
    random, folder = pool.dice(condition, number), pool.folder / pool.group / f"meeting-{condition}"
    draw, talkers = Draw(pool.material, random, 0), int(random.integers(3, SEATS + 1))
    if condition == "shifting-few":
        talkers = 1 + number % 2
    microphones = slice(None, None, (2, 1, 4)[number % 3])
    room = Room([h[:, microphones] for h in responses_in(pool, number % ROOMS)])
    if condition == "behind":
        room.seats[1] = room.behind_first
    said = conversation(talkers, condition, draw)
    walk = max(said, key=lambda own: len(own[2]) * (own[0] == 0) * (own[1] < 70 * RATE))[1]
    levels = [10 ** random.uniform(-0.2, 0.2) / np.linalg.norm(h[:, 0]) for h in room.seats]
    if condition == "quiet":
        levels[0] /= 4
    dry = np.zeros((talkers, draw.frames))
    speech = np.zeros((draw.frames + RATE, room.corner.shape[1]))
    for talker, start, x in said:
        path = [room.seats[talker]]
        if condition in ("shifting", "shifting-few", "long"):
            path = [room.shifted[talker][random.integers(SHIFTS)]]
        if condition == "walking" and talker == 0 and start >= walk:
            path = room.walk_of_first[0 if start == walk else -1 :]
        image = along(levels[talker] * x, path)
        speech[start : start + len(image)] += image
        dry[talker, start : start + len(x)] = x
    draw.used.clear()
    steady = np.transpose([draw.steady() for _ in room.corner.T])
    noise = all_around(room.seats, draw) + 0.3 * steady / steady.std()
    mixture = speech[: draw.frames] + 10 ** -random.uniform(0.75, 1.5) * noise
    if condition in ("fan", "clatter"):
        mixture += noise_from_one_place(condition, room, draw)
    turns = [Turn(f"speaker{n}", start / RATE, (start + len(x)) / RATE) for n, start, x in said]
    for part, samples in (("mixtures", mixture), ("truth", dry.T)):
        (folder / part).mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / part / f"{number:02}.wav", samples / abs(samples).max() / 2, RATE)
    write_rttm(folder / "rttm" / f"{number:02}.rttm", turns)
    (folder / "truth" / f"{number:02}.json").write_text(json.dumps(list(map(asdict, turns))))


def meetings(pool: Pool, condition: str, count: int) -> Path:
    """Their folder. They are made when first asked for."""
    folder = pool.folder / pool.group / f"meeting-{condition}"
    for number in range(count):
        if not (folder / "truth" / f"{number:02}.json").exists():
            write_meeting(pool, condition, number)
    return folder
