"""The stems that the experiments draw from, as folders of mono files."""

import random
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from . import music
from .lab import LabError
from .music import Samples

SHARE = Path("/usr/share")
TEST_SECONDS = 8
PIECES = 8


def write(path: Path, samples: Samples, rate: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, "FLOAT")


def read(path: Path) -> tuple[Samples, int]:
    try:
        samples, rate = soundfile.read(path, always_2d=True)
    except soundfile.LibsndfileError as error:
        raise LabError(error) from error
    return samples.mean(axis=1), rate


@dataclass
class Material:
    """The roles are speech, noise, drums, pitched, notes, trio, band_K and section_K.

    The parts of a trio, a band (four) or a section (three, in one rhythm) belong together.
    """

    root: Path

    def add(self, role: str, name: str, samples: Samples, rate: int = music.RATE) -> None:
        write(self.root / role / f"{name}.wav", samples, rate)

    def add_with_training(
        self, role: str, name: str, samples: Samples, rate: int = music.RATE
    ) -> None:
        self.add(role, name, samples[: TEST_SECONDS * rate], rate)
        if samples.size >= (TEST_SECONDS + 2) * rate:
            self.add("training", name, samples[TEST_SECONDS * rate :][: 16 * rate], rate)

    def pool(self, role: str) -> Path:
        if not (self.root / role).exists():
            print(f"There are no {role} stems, so pitched ones stand in.", file=sys.stderr)
            (self.root / role).symlink_to("pitched")
        return self.root / role

    def files(self, role: str) -> list[Path]:
        return sorted(self.pool(role).iterdir())

    def instrument(self, name: str) -> Path:
        """The pitched stem of that name, or all of them."""
        named = [file for file in self.files("pitched") if name in file.stem.split("_")]
        return named[0] if named else self.pool("pitched")


def add_speech(material: Material) -> None:
    for voice in sorted((SHARE / "asterisk/sounds").glob("*_*_*_*")):
        prompts = [file for file in sorted(voice.glob("vm-*.g722")) if file.stat().st_size > 24000]
        if not prompts or voice.name.startswith("es"):  # the English speaker again
            continue
        decoded = subprocess.run(
            ["ffmpeg", "-v", "error", "-f", "g722", "-i", "-", "-f", "f64le", "-"],
            input=b"".join(file.read_bytes() for file in prompts[:8]),
            capture_output=True,
            check=True,
        )
        material.add_with_training("speech", voice.name, np.frombuffer(decoded.stdout), 16000)
    book = sorted((SHARE / "pocketsphinx/test/data/librivox").glob("*.wav"))
    material.add_with_training(
        "speech", "librivox", np.concatenate([read(file)[0] for file in book]), 16000
    )


def from_debian(root: Path) -> Material:
    material = Material(root)
    add_speech(material)
    samples = SHARE / "sonic-pi/samples"
    loops = {
        "drums": ["loop_amen_full", "loop_tabla", "loop_safari", "loop_breakbeat"],
        "noise": ["loop_3d_printer", "vinyl_hiss", "ambi_sauna"],
    }
    for role, names in loops.items():
        for name in names:
            loop, rate = read(samples / f"{name}.flac")
            material.add_with_training(role, name, np.resize(loop, 16 * rate), rate)
    material.add_with_training("drums", "kit", music.Piece(0, 24).part(music.DRUMS))
    for seed, instrument in enumerate(music.LEADS + music.MIDDLES + music.LOWS, 1):
        material.add_with_training(
            "pitched", instrument.name, music.Piece(seed, 24).part(instrument)
        )
        for pitch, note in music.single_notes(instrument, 2).items():
            material.add("notes", f"{instrument.name}{pitch}", note)
    for k in range(PIECES):
        piece = music.Piece(100 + k, 12)
        band = [piece.dice.choice(row) for row in (music.LEADS, music.MIDDLES, music.LOWS)]
        for place, instrument in enumerate(piece.dice.sample([*band, music.DRUMS], 4)):
            material.add(f"band_{k}", f"{place}_{instrument.name}", piece.part(instrument))
        rhythm = piece.rhythm((1, 1, 2))
        for instrument in music.SAXOPHONES:
            material.add(f"section_{k}", instrument.name, piece.part(instrument, rhythm))
    for place, (name, part) in enumerate(music.spring().items()):
        material.add("trio", f"{place}_{name}", part)
    return material


def from_folder(folder: Path, root: Path) -> Material:
    material = Material(root)
    by_role = defaultdict(list)
    for file in sorted(folder.rglob("*")):
        if file.suffix.lower() not in (".wav", ".flac", ".ogg", ".aiff", ".mp3"):
            continue
        name = "_".join(file.relative_to(folder).with_suffix("").parts)
        words = {"speech": "speech", "noise": "noise", "drum": "drums"}
        role = next((words[word] for word in words if word in name.lower()), "pitched")
        stem = read(file)
        material.add_with_training(role, name, *stem)
        by_role[role].append((name, stem[0][: 12 * stem[1]].copy(), stem[1]))
    pitched = by_role["pitched"]
    if len(pitched) < 4:
        raise LabError(f"{folder}: it takes four pitched stems, and there are {len(pitched)}")
    (root / "notes").symlink_to("pitched")
    dice = random.Random(0)
    groups = {"trio": 3} | {
        f"{kind}_{k}": size for k in range(PIECES) for kind, size in (("band", 4), ("section", 3))
    }
    for role, size in groups.items():
        for place, (name, samples, rate) in enumerate(dice.sample(pitched, size)):
            material.add(role, f"{place}_{name}", samples, rate)
    return material
