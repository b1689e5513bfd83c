"""The manual's tables and its plot."""

from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import mannwhitneyu

from papers.lab import table
from room_sets.sets import sdr

from . import spoken
from .confidence import MONO_SHARES, trials_of
from .pool import Pool
from .trials import LEAST_GAIN_DB, Trial, run, separate

EXACT_DB = 100
STRENGTHS = (0, 0.7, 0.85, 0.9, 1)


def ranking_row(name: str, trials: list[Trial]) -> list[str]:
    good, bad = (
        np.array([t.confidence for t in trials if t.is_good == is_so]) for is_so in (True, False)
    )
    area = mannwhitneyu(good, bad).statistic / (good.size * bad.size)
    shares = (bad.size / len(trials), np.mean(bad < 0.5), np.mean(good >= 0.5))
    return [
        name,
        str(len(trials)),
        f"{shares[0]:.0%}",
        f"{area:.3f}",
        *(f"{x:.0%}" for x in shares[1:]),
    ]


def plot(trials: list[Trial], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for method in sorted({trial.method for trial in trials}):
        points = [(t.confidence, np.clip(t.gain, -10, 30)) for t in trials if t.method == method]
        axes.scatter(*np.transpose(points), s=9, alpha=0.6, linewidths=0, label=method)
    axes.axhline(LEAST_GAIN_DB, color="grey", linewidth=0.8)
    axes.axvline(0.5, color="grey", linewidth=0.8)
    axes.set(xlabel="confidence", ylabel="true gain in dB, cut off at -10 and 30")
    axes.legend(title="auto chose", loc="upper left")
    figure.savefig(path, dpi=100, metadata={"Software": None})


def print_confidence(pool: Pool) -> None:
    rows = trials_of(pool)
    header = ["Method", "Tracks", "Bad", "AUC", "Bad ones doubted", "Good ones kept"]
    print(table(header, [ranking_row(name, trials) for name, trials in rows.items()]), end="\n\n")
    if pool.rows:
        return
    by_auto = rows["`auto`, for mixes"] + rows["`auto`, for rooms"]
    edges = np.linspace(0, 1, 6)
    fifths = [[t for t in by_auto if min(int(5 * t.confidence), 4) == n] for n in range(5)]
    shares = [f"{np.mean([t.is_good for t in own]):.0%} of {len(own)}" for own in fifths]
    print(
        table(["Confidence of `auto`", *(f"from {x:.1f}" for x in edges[:-1])], [["Good", *shares]])
    )
    print()
    print_kinds(by_auto)
    plot(by_auto, pool.folder / "confidence.png")


def mean_and_worst(values: list[float]) -> str:
    return f"{np.mean(values):.1f}, {min(values):.1f}"


def print_speech(pool: Pool) -> None:
    noisy = dict.fromkeys(["speech-steady", "speech-noise", "speech-music", "speech-loud"], 100)
    rows = []
    for flags in ("--method speech", ""):
        trials = run(pool, flags, noisy | {"speech-short": 600, "speech-alone": 100})
        gains = ([t.first for t in trials if t.case.kind == kind] for kind in noisy)
        clean = [t.first for t in trials if t.case.kind not in noisy]
        rows.append(
            [
                flags or "auto",
                *map(mean_and_worst, gains),
                f"{np.mean(np.array(clean) > EXACT_DB):.0%}, {min(clean):.1f}",
            ]
        )
    print(table(["Mean and worst", *noisy, "clean: untouched, and worst"], rows))


def print_kinds(trials: list[Trial]) -> None:
    rows = []
    for kind in MONO_SHARES:
        own = [trial for trial in trials if trial.case.kind == kind]
        gains = [trial.gain for trial in own if np.isfinite(trial.gain)]
        shares = np.mean([(t.method == "speech", t.confidence < 0.5) for t in own], axis=0)
        rows.append([kind, mean_and_worst(gains) if gains else "", *(f"{x:.0%}" for x in shares)])
    print(table(["Kind", "Gain: mean and worst", "Taken for speech", "Doubted"], rows))


def print_words(pool: Pool, reduced: bool) -> None:
    """A stem at any strength is a blend of the mixture and the stem at full strength."""
    said = spoken.spoken_cases(pool)
    texts = list(said.values())
    separate(pool, "--method speech --strength 1", list(said))
    mixtures = [soundfile.read(case.mixture)[0] for case in said]
    stems = [soundfile.read(pool.stems / case.mixture.stem / "speech.wav")[0] for case in said]
    print(f"| Strength | {' | '.join(spoken.RECOGNISERS)} | Gain, dB |\n|--:|--:|--:|--:|")
    for strength in STRENGTHS:
        clips = [x + strength * (stem - x) for x, stem in zip(mixtures, stems, strict=True)]
        counts = [spoken.word_errors(clips, texts, name, reduced) for name in spoken.RECOGNISERS]
        gains = [
            sdr(case.sources()[0], clip, 1) - sdr(case.sources()[0], x, 1)
            for case, clip, x in zip(said, clips, mixtures, strict=True)
        ]
        cells = " | ".join(str(wrong) for wrong, _ in counts)
        print(f"| {strength} | {cells} | {np.mean(gains):.1f} |", flush=True)
    print(f"of {counts[0][1]} words")
