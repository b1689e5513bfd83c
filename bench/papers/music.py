"""Seeded music, rendered by FluidSynth without reverberation."""

import random
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import numpy.typing as npt
import soundfile

RATE = 44100
SOUND_FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
Samples = npt.NDArray[np.float64]


@dataclass(frozen=True)
class Instrument:
    name: str
    program: int  # of General MIDI
    lowest: int  # it plays the octave and a half from here up


@dataclass(frozen=True)
class Note:
    pitch: int
    start: float  # in seconds
    length: float
    velocity: int = 90


FLUTE = Instrument("flute", 73, 67)
VIOLIN = Instrument("violin", 40, 62)
CELLO = Instrument("cello", 42, 43)
CONTRABASS = Instrument("contrabass", 43, 31)
BASS = Instrument("bass", 33, 31)
DRUMS = Instrument("drums", 0, 0)
LEADS = [
    FLUTE,
    VIOLIN,
    Instrument("oboe", 68, 62),
    Instrument("clarinet", 71, 55),
    Instrument("trumpet", 56, 57),
]
MIDDLES = [
    Instrument("piano", 0, 52),
    Instrument("guitar", 25, 48),
    Instrument("horn", 60, 48),
    Instrument("viola", 41, 52),
]
LOWS = [BASS, CELLO, Instrument("bassoon", 70, 38), Instrument("trombone", 57, 43)]
SAXOPHONES = [
    Instrument("soprano", 64, 62),
    Instrument("alto", 65, 55),
    Instrument("tenor", 66, 46),
]


def render(
    instrument: Instrument, notes: list[Note], seconds: float, sound_font: str = SOUND_FONT
) -> Samples:
    channel = 9 if instrument == DRUMS else 0
    events = [(note.start, note.velocity, note.pitch) for note in notes]
    events += [(note.start + note.length, 0, note.pitch) for note in notes]
    track = mido.MidiTrack([mido.Message("program_change", program=instrument.program)])
    now = 0
    for time, velocity, pitch in sorted([*events, (seconds, 0, 0)]):
        tick = round(time * 960)  # at MIDI's default tempo, with 480 ticks to the beat
        track.append(
            mido.Message("note_on", channel=channel, note=pitch, velocity=velocity, time=tick - now)
        )
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "part.mid"), Path(folder, "part.wav")
        mido.MidiFile(tracks=[track]).save(midi)
        flags = f"-niq -R0 -C0 -O float -r {RATE} -o synth.dynamic-sample-loading=1".split()
        subprocess.run(["fluidsynth", *flags, "-F", wave, sound_font, midi], check=True)
        samples: Samples = soundfile.read(wave)[0].mean(axis=1)
    return samples[: round(seconds * RATE)]


class Piece:
    """Parts in one key and tempo, over one sequence of triads."""

    def __init__(self, seed: int, seconds: float, sound_font: str = SOUND_FONT) -> None:
        self.sound_font = sound_font
        self.dice = random.Random(seed)
        self.seconds = seconds
        self.beat = 60 / self.dice.uniform(90, 135)
        key = self.dice.randrange(12)
        self.scale = [(key + step) % 12 for step in (0, 2, 4, 5, 7, 9, 11)]
        self.roots = self.dice.choices((0, 1, 3, 4, 5), k=int(seconds / self.beat) + 1)

    def rhythm(self, beats: tuple[float, ...] = (0.5, 0.5, 1, 1, 2)) -> list[tuple[float, float]]:
        """The start and the length of each note, in beats."""
        slots, start = [], 0.0
        while start * self.beat < self.seconds:
            slots.append((start, self.dice.choice(beats)))
            start += slots[-1][1]
        return slots

    def part(
        self, instrument: Instrument, rhythm: list[tuple[float, float]] | None = None
    ) -> Samples:
        if instrument == DRUMS:
            return render(DRUMS, self.drum_notes(), self.seconds, self.sound_font)
        notes, pitch = [], instrument.lowest + 9
        for start, length in rhythm or self.rhythm():
            triad = [self.scale[(self.roots[int(start / 2)] + step) % 7] for step in (0, 2, 4)]
            allowed = triad if start.is_integer() else self.scale
            near = range(max(pitch - 7, instrument.lowest), min(pitch + 8, instrument.lowest + 19))
            pitch = self.dice.choice([candidate for candidate in near if candidate % 12 in allowed])
            notes.append(
                Note(pitch, start * self.beat, 0.9 * length * self.beat, self.dice.randint(75, 105))
            )
        return render(instrument, notes, self.seconds, self.sound_font)

    def drum_notes(self) -> list[Note]:
        kick, snare, hi_hat = 36, 38, 42
        notes = []
        for eighth in range(int(2 * self.seconds / self.beat)):
            hits = [hi_hat]
            if eighth % 4 == 2:
                hits.append(snare)
            elif eighth % 8 == 0 or self.dice.random() < 0.3:
                hits.append(kick)
            notes += [
                Note(hit, eighth * self.beat / 2, 0.1, self.dice.randint(70, 110)) for hit in hits
            ]
        return notes


def single_notes(instrument: Instrument, seconds: float) -> dict[int, Samples]:
    pitches = range(instrument.lowest, instrument.lowest + 19)
    slot = seconds + 2
    notes = [Note(pitch, k * slot, seconds) for k, pitch in enumerate(pitches)]
    samples = render(instrument, notes, len(notes) * slot)
    return {
        note.pitch: samples[round(note.start * RATE) :][: round(seconds * RATE)] for note in notes
    }


def spring() -> dict[str, Samples]:
    """After the opening of Vivaldi's "Spring", played twice. The basses move in octaves."""
    call = [(80, 2), (80, 2), (80, 2), (78, 1), (76, 1), (83, 6), (83, 1), (81, 1)]
    answer = [(80, 2), (81, 1), (83, 1), (81, 2), (80, 2), (78, 2), (75, 2), (71, 2), (76, 2)]
    bass = [(52, 4)] * 9 + [(45, 2), (46, 2), (47, 8)]
    parts = {VIOLIN: 2 * call + answer, CELLO: bass, CONTRABASS: [(p - 12, n) for p, n in bass]}
    sixteenth = 0.14
    rendered = {}
    for instrument, line in parts.items():
        notes, start = [], 0.0
        for pitch, length in 2 * line:
            notes.append(Note(pitch, start, 0.9 * length * sixteenth))
            start += length * sixteenth
        rendered[instrument.name] = render(instrument, notes, start)
    return rendered
