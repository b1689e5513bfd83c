"""Voices, noises, instruments and produced music, in two groups that share none of them.

Every weight is fitted on the group "tuning", and every figure is quoted from "unseen".
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from meeting_sets.utterances import sentence_by
from papers import music
from papers.music import Instrument
from room_sets.voices import RATE, SHARE, Samples, decode

GROUPS = ("tuning", "unseen")
MOST_UTTERANCES = 40
MOST_SECONDS = 60


def _fish(*roles: str) -> dict[str, str]:
    return {f"fish-{r}": f"games/fillets-ng/sound/*/{r[:2]}/*-{r[3:]}-*.ogg" for r in roles}


def _stamps(*languages: str) -> dict[str, str]:
    return {f"stamps-{code}": f"tuxpaint/stamps/**/*_desc_{code}.ogg" for code in languages}


def _words(*languages: str) -> dict[str, str]:
    return {f"words-{code}": f"ktuberling/sounds/{code}/*" for code in languages}


# A pattern for the files of each voice. A language stays in one group, in case one person
# recorded it for two packages. Voices whose own noise is within about 26 dB of them are left out,
# since they could not stand for the truth.
VOICES = {
    "tuning": {
        **{f"phone-{code}": f"asterisk/sounds/{code}_*/vm-*.g722" for code in ("en", "fr", "it")},
        "phone-menardi": "asterisk/sounds/it_IT_f_Menardi/vm-*.wav",
        "librivox": "pocketsphinx/test/data/librivox/*.wav",
        "cards": "pocketsphinx/test/data/cards/*.wav",
        **_fish("cs-m", "cs-v", "cs-hs", "cs-c"),
        **_stamps("bg", "el"),
        **_words("sl"),
    },
    "unseen": {
        "phone-ru": "asterisk/sounds/ru_*/vm-*.g722",
        "festvox": "festival/voices/russian/*/wav/*.wav",
        "codec2": "codec2/raw/speech_orig_16k.wav",
        "codec2-hts": "codec2/wav/hts?a.wav",
        **_fish("nl-m", "nl-v"),
        **_stamps("es"),
        **_words("uk", "wa", "nn"),
    },
}
SYNTHESISED = {
    "tuning": ["en_GB/cori/high", "rms", "awb", "slt", "kal16"],
    "unseen": ["en_US/ljspeech/medium", "en_US/john/medium"],
}


def _samples(*names: str) -> list[str]:
    return [f"sonic-pi/samples/{name}.flac" for name in names]


def _city(*names: str) -> list[str]:
    return [f"games/lincity-ng/sounds/{name}*.wav" for name in names]


# Each pattern of a noise is one recording, joined from its files.
NOISES = {
    "tuning": [
        *_samples("vinyl_hiss", "ambi_lunar_land"),
        *_city("Farm", "Blacksmith", "Recycle", "Fire", "Substation", "TraficLow", "CoalMine"),
        *_city("Rocket", "Tip", "Mill", "Pottery", "Water", "RailTrain"),
        "games/etw/crowd/*.wav",
        "tuxpaint/stamps/household/**/*[a-z][a-z][a-z][a-z][a-z].ogg",
    ],
    "unseen": [
        *_samples("loop_3d_printer", "ambi_sauna"),
        *_city("IndustryHigh", "DirtTrack", "TraficHigh", "SportsCroud", "WindMill", "Harbor"),
        *_city("OreMine", "PowerCoal"),
        "scratch/Media/Sounds/Effects/*.wav",
    ],
}
PRODUCED = {
    "tuning": [
        "games/fillets-ng/music/rybky0*.ogg",
        "games/singularity/music/[A-C]*.ogg",
        "hyperrogue/music/*.ogg",
    ],
    "unseen": ["scummvm/drascula/audio/track1?.ogg", "games/frozen-bubble/snd/*zik*.ogg"],
}
# Songs with a guitar apart from the rest of the band.
SONGS = {"tuning": "muldjord", "unseen": "sectoid"}
DRUM_LOOPS = {
    "tuning": _samples("loop_amen_full", "loop_safari", "loop_perc1", "loop_industrial"),
    "unseen": _samples("loop_tabla", "loop_breakbeat", "loop_perc2", "loop_mehackit1"),
}
SOUND_FONTS = {"tuning": music.SOUND_FONT, "unseen": "/usr/share/sounds/sf2/TimGM6mb.sf2"}
INSTRUMENTS = {
    "tuning": [
        *music.LEADS,
        *music.MIDDLES,
        *music.LOWS,
        Instrument("choir", 52, 52),
        Instrument("xylophone", 13, 65),
        Instrument("synthesiser", 81, 55),
        Instrument("tines", 4, 48),
        Instrument("clavinet", 7, 45),
        Instrument("celesta", 8, 66),
        Instrument("bells", 14, 60),
        Instrument("dulcimer", 15, 55),
        Instrument("harmonica", 22, 60),
        Instrument("overdrive", 29, 45),
        Instrument("slap", 36, 31),
        Instrument("analogue", 38, 29),
        Instrument("tremolo", 44, 50),
        Instrument("pizzicato", 45, 48),
        Instrument("timpani", 47, 38),
        Instrument("brass", 61, 50),
        Instrument("cor", 69, 55),
        Instrument("recorder", 74, 67),
        Instrument("panpipes", 75, 62),
        Instrument("ocarina", 79, 67),
        Instrument("pad", 89, 45),
        Instrument("sitar", 104, 50),
        Instrument("koto", 107, 55),
        Instrument("kalimba", 108, 60),
        Instrument("bagpipe", 109, 58),
        Instrument("pan", 114, 57),
    ],
    "unseen": [
        *music.SAXOPHONES,
        Instrument("harpsichord", 6, 50),
        Instrument("marimba", 12, 55),
        Instrument("organ", 19, 48),
        Instrument("accordion", 21, 55),
        Instrument("fretless", 35, 31),
        Instrument("harp", 46, 48),
        Instrument("tuba", 58, 31),
        Instrument("piccolo", 72, 74),
        Instrument("banjo", 105, 52),
    ],
}


def read(path: Path) -> Samples:
    if path.suffix == ".g722":
        return decode(path)
    with soundfile.SoundFile(path) as file:
        samples = file.read(MOST_SECONDS * file.samplerate, always_2d=True).mean(axis=1)
        return np.asarray(resample_poly(samples, RATE, file.samplerate))


def files_of(pattern: str) -> list[Path]:
    return sorted(
        file for file in SHARE.glob(pattern) if "_desc" not in file.name or "_desc" in pattern
    )


def utterances_of(group: str) -> dict[str, list[Samples]]:
    voices = {}
    for name, pattern in VOICES[group].items():
        files = files_of(pattern)
        spread = files[:: max(len(files) // MOST_UTTERANCES, 1)]
        voices[name] = [read(file) for file in spread[:MOST_UTTERANCES]]
    random = np.random.default_rng(0)
    for name in SYNTHESISED[group]:
        said = [sentence_by(name, random).samples for _ in range(MOST_UTTERANCES // 3)]
        voices[name.replace("/", "-")] = said
    return voices


def parts_of(group: str) -> dict[str, dict[str, list[Samples]]]:
    """By role and by name: recordings that belong together."""

    def rendered(instrument: Instrument, seed: int) -> list[Samples]:
        part = music.Piece(seed, 24, SOUND_FONTS[group]).part(instrument)
        return [resample_poly(part, RATE, music.RATE)]

    songs = [f.parent for f in files_of(f"games/fretsonfire/data/songs/{SONGS[group]}/*/song.ogg")]
    return {
        "voice": utterances_of(group),
        "noise": {str(n): list(map(read, files_of(p))) for n, p in enumerate(NOISES[group])},
        "produced": {f.stem: [read(f)] for pattern in PRODUCED[group] for f in files_of(pattern)},
        "song": {
            song.name: [read(song / f"{p}.ogg") for p in ("guitar", "song")] for song in songs
        },
        "drums": {Path(loop).stem: [read(SHARE / loop)] for loop in DRUM_LOOPS[group]}
        | {f"kit{seed}": rendered(music.DRUMS, seed) for seed in range(2)},
        "pitched": {i.name: rendered(i, seed) for seed, i in enumerate(INSTRUMENTS[group])},
    }


@dataclass(frozen=True)
class Material:
    """Kept as FOLDER/GROUP/ROLE/NAME.npz."""

    folder: Path
    group: str

    def role(self, name: str) -> dict[str, list[Samples]]:
        return _load(self.folder / self.group, self.group, name)


@cache
def _load(folder: Path, group: str, role: str) -> dict[str, list[Samples]]:
    if not (folder / "complete").exists():
        for own, named in parts_of(group).items():
            (folder / own).mkdir(parents=True, exist_ok=True)
            for name, recordings in named.items():
                sounding = [x for x in recordings if x.std() > 0]
                if not sounding:
                    raise FileNotFoundError(f"{SHARE} has no audio for the {own} {name}")
                np.savez(folder / own / f"{name}.npz", *sounding)
        (folder / "complete").touch()
    return {file.stem: list(np.load(file).values()) for file in sorted((folder / role).iterdir())}
