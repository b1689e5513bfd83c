"""The pool: GROUP/KIND/mixtures/CASE.wav, and references/CASE.wav with a channel a source."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from room_sets.voices import RATE, Samples

from .material import Material
from .mixtures import sources_of


@dataclass(frozen=True)
class Case:
    kind: str
    mixture: Path

    @property
    def folder(self) -> Path:
        """Of its kind."""
        return self.mixture.parents[1]

    @property
    def reference(self) -> Path:
        return self.folder / "references" / self.mixture.name

    def sources(self) -> Samples:
        """Sources x frames."""
        return np.asarray(soundfile.read(self.reference, always_2d=True)[0].T)

    def write(self, sources: Samples, mixture: Samples, rate: int = RATE) -> None:
        for path, samples in ((self.mixture, mixture), (self.reference, sources.T)):
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, samples, rate, "FLOAT")


@dataclass(frozen=True)
class Pool:
    folder: Path
    group: str
    rooms: Path | None = None  # measured responses, as ROOM/SEAT.wav with a channel a microphone
    rows: tuple[str, ...] = ()  # of the confidence's table, if not all

    @property
    def material(self) -> Material:
        return Material(self.folder / "material", self.group)

    @property
    def stems(self) -> Path:
        """Of the last run."""
        return self.folder / "stems"

    def case(self, kind: str, number: int) -> Case:
        return Case(kind, self.folder / self.group / kind / "mixtures" / f"{number:04}.wav")

    def dice(self, kind: str, number: int) -> Generator:
        return np.random.default_rng([zlib.crc32(f"{kind} {self.group}".encode()), number])

    def cases(self, kind: str, count: int, write: Callable[[Case, Generator], None]) -> list[Case]:
        """They are made when first asked for."""
        cases = [self.case(kind, number) for number in range(count)]
        for number, case in enumerate(cases):
            if not case.reference.exists():
                write(case, self.dice(kind, number))
        return cases

    def mono(self, counts: dict[str, int]) -> list[Case]:
        """So many of each of mixtures.KINDS."""

        def write(case: Case, random: Generator) -> None:
            sources = sources_of(case.kind, self.material, random)
            case.write(sources, sources.sum(axis=0))

        return [case for kind, count in counts.items() for case in self.cases(kind, count, write)]
