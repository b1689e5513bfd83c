"""Seeded mixtures in several channels, from those that come apart easily to hopeless ones."""

import numpy as np
import soundfile

from ensemble_sets.concerts import CONCERTS, concerts
from ensemble_sets.stages import STAGES, stages
from meeting_sets.guides import rough_estimates
from meeting_sets.sets import Turn, write_rttm
from room_sets.scenes import Kind, record, responses
from room_sets.voices import RATE, Samples

from . import gatherings
from .mixtures import Draw
from .pool import Case, Pool

# Talkers and microphones.
ROOMS = {"room-2x2": (2, 2), "room-3x2": (3, 2), "room-2x4": (2, 4), "room-1x2": (1, 2)}
PANNED = {"panned-2": 2, "panned-3": 3}


def write_panned(case: Case, draw: Draw) -> None:
    """Dry or reverberant, apart or crowded. The references are the sums of both channels."""
    random, count = draw.random, PANNED[case.kind]
    width = random.choice([90, 90, 90, 40, 10])
    angles = np.radians(random.uniform(0, 90 - width) + random.uniform(0, width, count))
    wetness = random.choice([0, 0, 0.1, 0.3, 1])
    images = []
    for angle in angles:
        dry = draw.below(draw.of("voice") if random.random() < 0.4 else draw.music(), 0, 0, 5, 10)
        wet = np.array([draw.reverberant(dry, 20) for _ in range(2)]) * dry.std()
        images.append(0.04 * (np.outer([np.cos(angle), np.sin(angle)], dry) + wetness * wet))
    case.write(np.sum(images, axis=1), np.sum(images, axis=0).T)


def write_guidance(case: Case, first_microphone: Samples, dry: Samples, draw: Draw) -> None:
    """Each talker's turn, and another separator's stems. Turns say nothing where all talk all the
    time, and some of the stems say nothing either."""
    turns = []
    for n, talker in enumerate(dry):
        heard = np.flatnonzero(talker) / RATE
        turns.append(Turn(f"talker{n}", heard[0], heard[-1]))
    write_rttm(case.folder / "rttm" / f"{case.mixture.stem}.rttm", turns)
    truth = case.sources()
    leaky = truth + draw.random.choice([0, 0.3, 1, 3, 30]) * truth.sum(axis=0)
    (guides := case.folder / "guides" / case.mixture.stem).mkdir(parents=True, exist_ok=True)
    error = draw.random.uniform(0.4, 2.5)
    for n, guide in enumerate(rough_estimates(first_microphone, leaky, error, draw.random)):
        soundfile.write(guides / f"talker{n}.wav", guide, RATE, "FLOAT")


def write_room(case: Case, draw: Draw) -> None:
    """The references are the talkers at the first microphone."""
    talkers, microphones = ROOMS[case.kind]
    seconds = int(draw.random.choice([2, 4, 8, 8]))
    kind = Kind(talkers, microphones, (0.01, 0.25), (0.16, 0.9), (0, 32), seconds)
    room = responses(kind, draw.random)
    if talkers > 1 and draw.random.random() < 0.15:  # two who sit almost in one place
        taps = min(len(room[0]), len(room[1]))
        room[1] = room[0][:taps] + 0.1 * room[1][:taps]
    recording = record(kind, room, [draw.of("voice") for _ in range(talkers)], draw.random)
    (case.folder / "dry").mkdir(parents=True, exist_ok=True)
    soundfile.write(case.folder / "dry" / case.mixture.name, recording.dry.T, RATE, "FLOAT")
    case.write(recording.images, recording.mixture)
    if talkers > 1:
        write_guidance(case, recording.mixture[:, 0], recording.dry, draw)


def cases_of(pool: Pool, kind: str, count: int) -> list[Case]:
    """Of any kind, in one channel too."""
    if kind in STAGES | CONCERTS:
        return (stages if kind in STAGES else concerts)(pool, kind, count)
    if kind in gatherings.GATHERINGS:
        return gatherings.cases_of(pool, kind, count)
    if kind not in ROOMS | PANNED:
        return pool.mono({kind: count})
    write = write_room if kind in ROOMS else write_panned
    return pool.cases(kind, count, lambda case, dice: write(case, Draw(pool.material, dice, 8)))
