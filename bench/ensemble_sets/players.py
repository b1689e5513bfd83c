"""Plays a score as people would: with rubato, vibrato, detuning and wrong notes."""

import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from papers.music import RATE, Note, Samples

from .pieces import DRUM_CHANNEL, TICKS, Part, note_events, track_of

SOUND_FONTS = {
    "tuning": ["sf2/FluidR3_GM.sf2"],
    "unseen": ["sf2/TimGM6mb.sf2", "sf3/MuseScore_General_Lite.sf3"],
}
WRONG_NOTES = 0.02
STRUCK_BELOW = 40  # the programs that have no vibrato
Clock = Callable[[float], float]


def rubato(beats: float, beats_per_minute: float, random: Generator) -> Clock:
    """From beats to seconds. The tempo wanders by 12%, and one beat in twenty is held."""
    steps = 4 * int(beats + 8)
    wander = gaussian_filter1d(random.standard_normal(steps), 8)
    lengths = 15 / beats_per_minute * np.exp(0.12 * wander / wander.std())
    lengths *= np.repeat(np.where(random.random(steps // 4) < 0.05, 1.8, 1), 4)
    times = 0.4 + np.cumsum(lengths) - lengths
    return lambda beat: float(np.interp(4 * beat, range(steps), times))


def played_notes(part: Part, clock: Clock, random: Generator) -> list[Note]:
    """In seconds."""
    notes = []
    for note in part.notes:
        end = note.start + note.length
        end = max([end, *(up for down, up in part.pedal if down < end < up)])
        start = clock(note.start) + random.normal(0, 0.01 if part.program < 0 else 0.025)
        length = max((clock(end) - start) * random.uniform(0.85, 1), 0.04)
        is_wrong = part.program >= 0 and random.random() < WRONG_NOTES
        pitch = note.pitch + is_wrong * int(random.choice([-2, -1, 1, 2]))
        notes.append(Note(pitch, start, length, int(random.integers(70, 106))))
    return sorted(notes, key=lambda note: note.start)


def expression(
    note: Note, channel: int, cents: float, random: Generator
) -> list[tuple[float, mido.Message]]:
    """A held note has its own intonation, vibrato and swell."""
    times = np.arange(0, note.length, 0.015)
    depth, speed = random.uniform(0, 22) * np.minimum(times / 0.25, 1), random.uniform(4.5, 6.5)
    first, last = random.normal(random.normal(0, 7), 4, 2)
    bends = cents + np.linspace(first, last, len(times))
    bends += depth * np.sin(2 * np.pi * speed * times + random.uniform(0, 7))
    swell = np.interp(times, np.linspace(0, note.length, 3), random.uniform(92, 127, 3))
    return [
        (note.start + time, message)
        for time, bend, level in zip(times, bends, swell, strict=True)
        for message in (
            mido.Message("pitchwheel", channel=channel, pitch=round(bend * 40.96)),
            mido.Message("control_change", channel=channel, control=11, value=int(level)),
        )
    ]


def render(
    program: int, notes: list[Note], seconds: float, cents: float, font: str, random: Generator
) -> Samples:
    """Notes take turns on several channels, so that each bends by itself. A beat lasts 1 s."""
    channels = [DRUM_CHANNEL] if program < 0 else list(range(DRUM_CHANNEL))
    events = [(0.0, mido.MetaMessage("set_tempo", tempo=1_000_000))]
    for channel in channels:
        events += [
            (0, mido.Message("program_change", channel=channel, program=max(program, 0))),
            (0, mido.Message("pitchwheel", channel=channel, pitch=round(cents * 40.96))),
        ]
    for number, note in enumerate(notes):
        channel = channels[number % len(channels)]
        events += note_events(note, channel)
        if program >= STRUCK_BELOW:
            events += expression(note, channel, cents, random)
    events += note_events(replace(notes[0], start=seconds, length=0.1), channels[0])
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "part.mid"), Path(folder, "part.wav")
        mido.MidiFile(tracks=[track_of(events)], ticks_per_beat=TICKS).save(midi)
        flags = f"-niq -R0 -C0 -O float -r {RATE} -o synth.dynamic-sample-loading=1".split()
        subprocess.run(
            ["fluidsynth", *flags, "-F", wave, f"/usr/share/sounds/{font}", midi], check=True
        )
        samples: Samples = soundfile.read(wave)[0].mean(axis=1)
    return samples[: round(seconds * RATE)]


def perform(
    parts: list[Part], clock: Clock, cents: float, group: str, random: Generator
) -> tuple[Samples, list[list[Note]]]:
    """Parts x frames at 44.1 kHz, about equally loud while they play; and what each played."""
    played = [played_notes(part, clock, random) for part in parts]
    seconds = 1 + max(note.start + note.length for notes in played for note in notes)
    font, voices = str(random.choice(SOUND_FONTS[group])), []
    for part, notes in zip(parts, played, strict=True):
        voice = render(part.program, notes, seconds, cents + random.normal(0, 4), font, random)
        level = np.sqrt(np.mean(voice**4) / np.mean(voice**2))
        voices.append(0.1 * voice / level * 10 ** (random.uniform(-2, 2) / 20))
    return np.array(voices), played
