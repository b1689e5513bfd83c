"""One to five talkers at an array, at once or in turns, and ensembles with a microphone each.

Half of the rooms are measured, if the pool has any, and the others are simulated.
"""

from functools import cache

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import oaconvolve, resample_poly

from meeting_sets.sets import Turn, write_rttm
from room_sets.scenes import Kind, responses
from room_sets.voices import RATE, Samples

from .material import GROUPS
from .mixtures import Draw
from .pool import Case, Pool

TOGETHER = {f"together-{n}": n for n in range(1, 5)}
IN_TURNS = {f"turns-{n}": n for n in range(1, 6)}
CLOSE = {f"close-{n}": n for n in (2, 3)}
PLAYERS = {"solo-in-room": 1, "duet-in-room": 2}
GATHERINGS = TOGETHER | IN_TURNS | CLOSE | PLAYERS
ALONE = ("together-1", "turns-1")
SIMULATED_ROOMS = 24
Seats = list[Samples]  # taps x microphones for each


@cache
def measured_rooms(pool: Pool) -> list[Seats]:
    """Every other one, in the order of their names."""

    def seat(samples: Samples, rate: int) -> Samples:
        return np.asarray(resample_poly(samples, RATE, rate))

    rooms = sorted(pool.rooms.iterdir())[GROUPS.index(pool.group) :: 2] if pool.rooms else []
    return [[seat(*soundfile.read(file)) for file in sorted(room.iterdir())] for room in rooms]


@cache
def simulated_room(pool: Pool, number: int) -> Seats:
    path = pool.folder / pool.group / "rooms" / f"{number}.npz"
    if not path.exists():
        width = (1, 3) if number % 6 == 0 else (0.06, 0.3)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *responses(Kind(5, 8, width, (0.16, 0.7)), pool.dice("rooms", number)))
    return list(np.load(path).values())


def seats_in(pool: Pool, least: int, random: Generator) -> Seats:
    """In any order, and heard by 2, 4 or 8 microphones."""
    measured = [room for room in measured_rooms(pool) if len(room) >= least]
    if measured and random.random() < 0.5:
        room = measured[random.integers(len(measured))]
    else:
        room = simulated_room(pool, int(random.integers(SIMULATED_ROOMS)))
    present = room[0].shape[1]
    count = min(present, int(random.choice([2, 2, 4, 8])))
    step = present // count if count > 2 or random.random() < 0.7 else 1
    chosen = (random.integers(present) + step * np.arange(count)) % present
    return [room[n][:, chosen] for n in random.permutation(len(room))]


def heard(source: Samples, response: Samples) -> Samples:
    """At the level of the source."""
    image = oaconvolve(source[:, None], response, axes=0)[: len(source)]
    return np.asarray(image * source.std() / image[:, 0].std())


def all_around(room: Seats, draw: Draw) -> Samples:
    """Frames x microphones: one kind of noise, heard through the responses' tails alone."""
    is_babble, noise, total = draw.random.random() < 0.3, draw.noise(), np.zeros(1)
    draw.used.clear()  # a group has too few voices for a crowd of strangers
    for n in range(6):
        source = draw.of("voice") if is_babble else np.roll(noise, n * len(noise) // 6)
        response = room[n % len(room)]
        tail = response[np.abs(response[:, 0]).argmax() + draw.random.integers(320, 640) :]
        total = total + heard(source, tail)
    return np.asarray(total / total.std())


def turns_of(talkers: int, draw: Draw) -> Samples:
    """Talkers x frames. Turns last 2 to 9 s, and most begin before the last has ended. In a third
    of the meetings, the last talker has a single one."""
    random, rounds = draw.random, int(draw.random.integers(2, 4))
    has_guest = talkers > 2 and random.random() < 0.33
    voices = [
        np.concatenate([x / x.std() for x in draw.recordings("voice")]) for _ in range(talkers)
    ]
    dry, end = np.zeros((talkers, 9 * RATE * rounds * talkers + 2 * RATE)), 0
    for number in range(rounds):
        for talker in random.permutation(talkers - (has_guest and number != 1)):
            length = round(random.uniform(2, 9) * RATE)
            start = max(end - round(random.uniform(-0.3, min(2.5, length / RATE / 2)) * RATE), 0)
            said = np.roll(voices[talker], random.integers(len(voices[talker])))
            dry[talker, start : (end := start + length)] = np.resize(said, length)
    draw.frames = end + RATE // 2
    return dry[:, : draw.frames]


def write_truth(case: Case, dry: Samples) -> None:
    """The dry voices, and their turns."""
    turns = []
    for n, talker in enumerate(dry):
        heard_at = np.flatnonzero(talker)
        for run in np.split(heard_at, np.flatnonzero(np.diff(heard_at) > RATE // 2) + 1):
            turns.append(Turn(f"talker{n}", run[0] / RATE, run[-1] / RATE))
    write_rttm(case.folder / "rttm" / f"{case.mixture.stem}.rttm", turns)
    (case.folder / "dry").mkdir(exist_ok=True)
    soundfile.write(case.folder / "dry" / case.mixture.name, dry.T, RATE, "FLOAT")


def write_talkers(case: Case, pool: Pool, random: Generator) -> None:
    """The references are the talkers at the first microphone, or the dry voice of a lone one."""
    talkers = GATHERINGS[case.kind]
    draw = Draw(pool.material, random, random.choice([3, 5, 8, 8, 10, 12]))
    room = seats_in(pool, talkers, random)
    if case.kind in IN_TURNS:
        dry = turns_of(talkers, draw)
        write_truth(case, dry)
    elif case.kind in PLAYERS:
        dry = np.array([draw.instrument() for _ in range(talkers)])
    else:
        dry = np.array([draw.of("voice") for _ in range(talkers)])
    gains = 10 ** (random.uniform(-3, 3, talkers) / 20)
    if case.kind == "together-2" and random.random() < 0.2:
        gains[1] /= 3  # so that no fit learns that a quiet one is nobody
    images = np.array([heard(g * x, h) for g, x, h in zip(gains, dry, room, strict=False)])
    draw.used.clear()
    is_from_one_place = len(room) > talkers and random.random() < 0.2
    noise = heard(draw.noise(), room[-1]) if is_from_one_place else all_around(room, draw)
    levels = [-5, 0, 5, 10, 20, 35] if talkers == 1 else [5, 10, 15, 20, 35, 35]
    if case.kind in PLAYERS:
        levels = [35, 45]
    mixture = images.sum(axis=0)
    mixture += mixture.std() * (
        draw.below(noise, *levels) + 0.003 * random.standard_normal(mixture.shape)
    )
    case.write(0.04 * (dry if case.kind in ALONE else images[..., 0]), 0.04 * mixture)


def write_ensemble(case: Case, pool: Pool, random: Generator) -> None:
    """Each player's microphone hears them with little of the room, and the others later and 6 to
    18 dB down. The references are the players at their own microphones."""
    players, draw = CLOSE[case.kind], Draw(pool.material, random, 8)
    role, room = random.choice(["voice", "pitched", "pitched"]), seats_in(pool, players, random)
    images, leak = np.zeros((players, draw.frames, players)), random.uniform(6, 18)
    for player in range(players):
        source = draw.of(role)
        for microphone in range(players):
            response = room[(player + microphone) % len(room)][:, [microphone % 2]]
            response = response[max(np.abs(response).argmax() - 16, 0) :].copy()
            if is_own := player == microphone:
                response[56:] *= 0.2
            delay = 0 if is_own else int(random.integers(40, 120))
            response = np.pad(response, ((delay, 0), (0, 0)))
            gain = 1 if is_own else 10 ** (-leak / 20)
            images[player, :, microphone] = gain * heard(source, response)[:, 0]
    hiss = 0.003 * random.standard_normal(images.shape[1:])
    case.write(0.04 * np.einsum("ptp->pt", images), 0.04 * (images.sum(axis=0) + hiss))


def cases_of(pool: Pool, kind: str, count: int) -> list[Case]:
    write = write_ensemble if kind in CLOSE else write_talkers
    return pool.cases(kind, count, lambda case, dice: write(case, pool, dice))
