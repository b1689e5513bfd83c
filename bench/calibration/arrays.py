"""Recordings in several channels that `auto` must take for an array, and mixes that it must not."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import soundfile
from scipy.signal import fftconvolve, resample_poly

from papers.lab import table
from room_sets import sets
from room_sets.scenes import Kind, record, responses
from room_sets.voices import RATE, SHARE, Samples

from .gatherings import all_around
from .material import PRODUCED
from .mixtures import Draw
from .pool import Case, Pool
from .tables import mean_and_worst
from .trials import separate

# With one talker, the reference is the dry voice. Otherwise it is each one's image.
SPACES = {
    "pair": Kind(2, 2, (0.05, 0.25)),
    "ring": Kind(2, 4, (0.06, 0.25)),
    "far-pair": Kind(2, 2, (2, 4)),
    "far-ring": Kind(2, 4, (2, 4)),
    "broadside": Kind(2, 2, (0.05, 0.2), layout="broadside"),
    "coincident": Kind(2, 2, (0, 0), layout="coincident"),
    "hissing": Kind(2, 4, (0.06, 0.25)),
    "lossy": Kind(2, 2, (0.05, 0.25)),
    "three": Kind(3, 4, (0.06, 0.25)),
    "alone-pair": Kind(1, 2, (0.05, 0.25)),
    "alone-ring": Kind(1, 6, (0.06, 0.25)),
}
CASES = 20
CODECS = ["libvorbis -q:a 3 -f ogg", "libopus -b:a 48k -f ogg", "libmp3lame -b:a 64k -f mp3"]


def ffmpeg(arguments: str, given: bytes = b"") -> bytes:
    command = ["ffmpeg", "-v", "error", *arguments.split()]
    return subprocess.run(command, input=given, capture_output=True, check=True).stdout


def through_codec(pair: Samples, draw: Draw) -> Samples:
    raw = f"-f f64le -ac 2 -ar {RATE}"
    codec = draw.random.choice(CODECS)
    coded = ffmpeg(f"{raw} -i - -c:a {codec} -", pair.tobytes())
    decoded = np.frombuffer(ffmpeg(f"-i - {raw} -", coded)).reshape(-1, 2)
    lags = fftconvolve(np.pad(decoded[:, 0], (0, RATE)), pair[::-1, 0], "valid")
    return np.resize(decoded[np.argmax(lags) :], pair.shape)


def write_array(case: Case, draw: Draw) -> None:
    kind, random = replace(SPACES[case.kind], rt60=(0.25, 0.7), noise_db=(25, 40)), draw.random
    room = responses(kind, random)
    recording = record(kind, room, [draw.of("voice") for _ in range(kind.talkers)], random)
    levels = (-5, 0, 5, 10, 20, 40) if kind.talkers == 1 else (5, 10, 15, 40, 40, 40)
    mixture = recording.mixture
    mixture = mixture + mixture.std() * draw.below(all_around(room, draw), *levels)
    if case.kind == "hissing":
        hiss = mixture.std() * draw.below(draw.steady(), -10, 0, 10)
        mixture[:, random.integers(1, kind.microphones)] = hiss
    if case.kind == "lossy":
        mixture = through_codec(mixture * 0.5 / np.abs(mixture).max(), draw)
    case.write(recording.dry if kind.talkers == 1 else recording.images, mixture)


def panned(source: Samples, degrees: float) -> Samples:
    return np.outer(source, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def produced(draw: Draw) -> Samples:
    paths = [path for own in PRODUCED[draw.material.group] for path in sorted(SHARE.glob(own))]
    song, rate = soundfile.read(paths[draw.random.integers(len(paths))], always_2d=True)
    start = draw.random.integers(max(len(song) - 20 * rate, 1))
    part = resample_poly(song[start : start + 9 * rate, [0, -1]], RATE, rate)
    return np.asarray(np.resize(part, (draw.frames, 2)) / part.std())


def with_effect(draw: Draw) -> Samples:
    """Two panned voices, with a reverberation of its own in each channel."""
    dry = [draw.of("voice") for _ in range(2)]
    tails = np.transpose([draw.reverberant(dry[0] + dry[1], 40) for _ in range(2)])
    voices = sum(panned(voice, draw.random.uniform(0, 90)) for voice in dry)
    return np.asarray(voices + draw.below(tails, 10, 15, 20))


def podcast(draw: Draw) -> Samples:
    return panned(draw.speech(), 45) + draw.below(produced(draw), 3, 10, 20)


def surround(draw: Draw) -> Samples:
    """Dialogue in the centre, and music around it."""
    front = produced(draw)
    rear = [0.3 * draw.reverberant(side, 20) for side in front.T]
    return np.column_stack([0.5 * front, draw.speech(), np.zeros(draw.frames), *rear])


MIXES: dict[str, Callable[[Draw], Samples]] = {
    "music": produced,
    "podcast": podcast,
    "lossy-podcast": lambda d: through_codec(0.04 * podcast(d), d),
    "panned-voices": lambda d: np.sum(
        [panned(d.speech(), d.random.uniform(0, 90)) for _ in range(3)], axis=0
    ),
    "voices-with-effect": with_effect,
    "call": lambda d: np.transpose([d.speech() + d.below(d.steady(), 20) for _ in range(2)]),
    "lossy-copies": lambda d: through_codec(0.04 * panned(d.speech() + d.noise() / 3, 40), d),
    "surround": surround,
}


def write_mix(case: Case, draw: Draw) -> None:
    mix = MIXES[case.kind](draw)
    case.write(np.zeros((1, len(mix))), 0.04 * mix / mix.std())


def cases_of(pool: Pool, kind: str, count: int) -> list[Case]:
    write = write_array if kind in SPACES else write_mix
    return pool.cases(kind, count, lambda case, dice: write(case, Draw(pool.material, dice, 8)))


def print_arrays(pool: Pool) -> None:
    rows = []
    for kind in [*SPACES, *MIXES]:
        cases = cases_of(pool, kind, CASES)
        talkers = SPACES[kind].talkers if kind in SPACES else 0
        separate(pool, f"-n {max(talkers, 2)}", cases)
        methods = [json.loads(p.read_text())["method"] for p in pool.stems.glob("*/record.json")]
        gains = mean_and_worst(sets.gains(cases[0].folder, pool.stems, CASES)) if talkers else ""
        rows.append([kind, f"{methods.count('array')} of {CASES}", gains])
    print(table(["Kind", "Taken for a room", "Mean and worst gain, dB"], rows))
