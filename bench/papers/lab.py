"""Calls the command, and lays out its results."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Row = dict[str, Any]


class LabError(Exception):
    pass


def unweave(*arguments: str | Path, may_fail: bool = False) -> list[Row]:
    """Text is split into words, and paths stay whole. Returns the JSON lines that it prints."""
    words = [os.environ["UNWEAVE"]]
    for argument in arguments:
        words += argument.split() if isinstance(argument, str) else [str(argument)]
    result = subprocess.run(words, capture_output=True, text=True, errors="replace")
    if result.returncode not in ((0, 1) if may_fail else (0,)):
        raise LabError(f"{' '.join(words)}\n{result.stderr}")
    return [json.loads(line) for line in result.stdout.splitlines()]


@dataclass
class Lab:
    folder: Path
    scale: float

    @property
    def estimates(self) -> Path:
        return self.folder / "estimates"

    def scaled(self, count: int) -> int:
        return max(round(count * self.scale), 1)

    def mix(self, name: str, inputs: Sequence[Path], flags: str, count: int = 1) -> Path:
        unweave(
            "mix",
            *inputs,
            f"--count {self.scaled(count) if count > 1 else 1}",
            flags,
            "-o",
            self.folder / name,
        )
        return self.folder / name

    def clear(self) -> None:
        shutil.rmtree(self.estimates, ignore_errors=True)

    def separate(self, mixed: Path, flags: str, may_fail: bool = False) -> Row:
        self.clear()
        return unweave(
            "separate", mixed / "mixtures", flags, "--json -o", self.estimates, may_fail=may_fail
        )[0]

    def score(self, mixed: Path, flags: str = "", may_fail: bool = False) -> list[Row]:
        return unweave(
            "eval --json --references",
            mixed / "references",
            "--estimates",
            self.estimates,
            flags,
            may_fail=may_fail,
        )


def values(rows: Iterable[Row], measure: str) -> list[float]:
    return [np.nan if row[measure] is None else row[measure] for row in rows]


def mean(rows: Iterable[Row], measure: str) -> float:
    return float(np.nanmean(values(rows, measure)))


def difference(first: Sequence[float], second: Sequence[float]) -> str:
    """Of paired values, two for each mixture, with the standard error over the mixtures."""
    gaps = np.subtract(first, second).reshape(-1, 2).mean(axis=1)
    gaps = gaps[np.isfinite(gaps)]
    return f"{gaps.mean():+.1f} ± {gaps.std() / np.sqrt(max(gaps.size - 1, 1)):.1f}"


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    lines: list[Sequence[str | float]] = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(
        "| " + " | ".join(cell if isinstance(cell, str) else f"{cell:.1f}" for cell in line) + " |"
        for line in lines
    )
