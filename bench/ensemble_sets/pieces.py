"""Public-domain works from music21's corpus, and their MIDI files."""

import json
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import mido
from numpy.random import Generator

from papers.music import Note

DRUM_CHANNEL = 9
PEDAL = 64
TICKS = 480


@dataclass(frozen=True)
class Part:
    program: int  # of General MIDI, or -1 for drums
    notes: list[Note]  # in beats
    pedal: tuple[tuple[float, float], ...] = ()  # when it goes down and up


def _movements(*works: str) -> list[str]:
    return [work.replace(":", "/movement") for work in works]


# Each group has its own works, instruments and sound fonts.
WORKS: dict[str, dict[str, list[str]]] = {
    "tuning": {
        "chorale": [f"bach/bwv{n}" for n in ("10.7", "101.7", "104.6", "108.6", "11.6", "110.7")],
        "quartet": _movements("mozart/k155:1", "mozart/k80:1", "haydn/opus1no1:3", "mozart/k156:2"),
        "song": ["schumann_robert/dichterliebe_no2", "verdi/laDonnaEMobile"],
    },
    "unseen": {
        "chorale": [f"bach/bwv{n}" for n in (255, 256, 273, 275, 296, 297, 326, 327, 363, 385)],
        "quartet": _movements(
            "haydn/opus74no1:1", "haydn/opus74no1:2", "mozart/k458:1", "mozart/k458:2"
        ),
        "song": ["schubert/Lindenbaum", "schumann_robert/opus48no2"],
    },
}
# The programs that may play each of four voices.
PROGRAMS: dict[str, list[tuple[int, ...]]] = {
    "tuning": [(40, 73, 68), (71, 40, 56), (41, 60, 66), (42, 70, 57)],
    "unseen": [(40, 64, 74, 22), (69, 65, 59, 21), (41, 67, 71), (42, 58, 43, 70)],
}
STRINGS = (40, 40, 41, 42)


def staves_of(work: str, cache: Path) -> list[list[Note]]:
    path = cache / f"{work.replace('/', '-')}.json"
    if not path.exists():
        from music21 import corpus

        staves = [
            [
                astuple(Note(pitch.midi, float(note.offset), float(note.quarterLength)))
                for note in staff.flatten().stripTies().notes
                for pitch in note.pitches
                if note.quarterLength > 0
            ]
            for staff in corpus.parse(work).parts
        ]
        cache.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(staves))
    return [[Note(*note) for note in staff] for staff in json.loads(path.read_text())]


def within(part: Part, first: float, end: float, moved_to: float = 0) -> Part:
    """The notes that begin in those beats."""
    by = moved_to - first
    return Part(
        part.program,
        [replace(n, start=n.start + by) for n in part.notes if first <= n.start < end],
        tuple((down + by, up + by) for down, up in part.pedal if first <= down < end),
    )


def beats_of(parts: list[Part]) -> float:
    return max(note.start + note.length for part in parts for note in part.notes)


def drums_for(beats: float, random: Generator) -> Part:
    kick, snare, hi_hat = 36, 38, 42
    notes = []
    for eighth in range(int(2 * beats)):
        others = [snare] if eighth % 4 == 2 else [kick] * (eighth % 8 == 0 or random.random() < 0.3)
        notes += [Note(hit, eighth / 2, 0.2) for hit in (hi_hat, *others)]
    return Part(-1, notes)


def arranged(group: str, form: str, number: int, random: Generator, cache: Path) -> list[Part]:
    """A chorale for four instruments, a string quartet, a song with a piano, or a band."""
    works = WORKS[group]["chorale" if form == "band" else form]
    staves = staves_of(works[number % len(works)], cache)
    programs = [int(random.choice(choices)) for choices in PROGRAMS[group]]
    if form == "song":
        piano = Part(0, [note for staff in staves[1:] for note in staff])
        bars = range(0, int(beats_of([piano])), 2)
        return [
            Part(programs[0], staves[0]),
            replace(piano, pedal=tuple((b + 0.1, b + 1.95) for b in bars)),
        ]
    if form == "band":
        guitar, bass = (25, 33) if group == "tuning" else (27, 35)
        parts = [
            Part(programs[0], staves[0]),
            Part(guitar, staves[1] + staves[2]),
            Part(bass, [replace(note, pitch=note.pitch - 12) for note in staves[3]]),
        ]
        return [*parts, drums_for(beats_of(parts), random)]
    return list(map(Part, STRINGS if form == "quartet" else programs, staves))


def track_of(events: list[tuple[float, mido.Message]]) -> mido.MidiTrack:
    """From messages at beats. Of two at one time, a note's end comes first."""
    track, now = mido.MidiTrack(), 0
    for beat, message in sorted(events, key=lambda own: (own[0], own[1].type == "note_on")):
        tick = max(round(beat * TICKS), 0)
        track.append(message.copy(time=tick - now))
        now = tick
    return track


def note_events(note: Note, channel: int) -> list[tuple[float, mido.Message]]:
    fields = {"channel": channel, "note": note.pitch, "velocity": note.velocity}
    return [
        (note.start, mido.Message("note_on", **fields)),
        (note.start + note.length, mido.Message("note_off", **fields)),
    ]


def write_score(path: Path, parts: list[Part], beats_per_minute: float) -> None:
    """Of type 1, with tracks called part_1, part_2 and so on."""
    tracks = [[mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(beats_per_minute))]]
    for number, part in enumerate(parts):
        channel = DRUM_CHANNEL if part.program < 0 else number
        events = [
            (0.0, mido.MetaMessage("track_name", name=f"part_{number + 1}")),
            (0.0, mido.Message("program_change", channel=channel, program=max(part.program, 0))),
            *(event for note in part.notes for event in note_events(note, channel)),
        ]
        for span in part.pedal:
            events += [
                (beat, mido.Message("control_change", channel=channel, control=PEDAL, value=value))
                for beat, value in zip(span, (127, 0), strict=True)
            ]
        tracks.append(track_of(events))
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(tracks=tracks, ticks_per_beat=TICKS).save(path)
