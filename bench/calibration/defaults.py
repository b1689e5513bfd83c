"""What `auto` does unasked: whom it counts, and what it leaves whole."""

import json

import numpy as np

from papers.lab import table
from room_sets.sets import read

from .gatherings import GATHERINGS, cases_of
from .pool import Pool
from .tables import mean_and_worst
from .trials import run, separate
from .voice import snr_of

COUNTED = {"together-1": 100, "together-2": 100} | {f"turns-{n}": 20 for n in range(1, 6)}
WHOLE_DB = 20


def print_counts(pool: Pool) -> None:
    rows = []
    for kind, count in COUNTED.items():
        separate(pool, "--iterations 2 --mono", cases_of(pool, kind, count))
        records = [json.loads(path.read_text()) for path in pool.stems.glob("*/record.json")]
        found = np.array([r["signs"].get("talkers", 0) for r in records]) - GATHERINGS[kind]
        rows.append([kind, str(count), *(f"{np.mean(x):.0%}" for x in (found == 0, found > 0))])
    print(table(["Kind", "Recordings", "Counted right", "Too many"], rows))


def print_whole(pool: Pool) -> None:
    rows = []
    for kind, count in {"solo": 150, "solo-in-room": 60, "speech-alone": 100}.items():
        kept = np.array([trial.first for trial in run(pool, "", {kind: count})])
        rows.append([kind, f"{np.mean(kept >= WHOLE_DB):.0%} keep {WHOLE_DB} dB"])
    for kind, count in {"duet": 160, "drums-pitched": 120, "one-loud": 120}.items():
        trials = zip(run(pool, "-n 2", {kind: count}), run(pool, "", {kind: count}), strict=True)
        split, held = np.transpose([(a.gain, "held_back" in b.features) for a, b in trials])
        gains = (
            f"{mean_and_worst(list(split))} dB become {mean_and_worst(list(split * (1 - held)))}"
        )
        rows.append([kind, f"{held.mean():.0%} are held back: {gains}"])
    print(table(["Kind", "With no flag"], rows))


def print_voiceless(pool: Pool) -> None:
    """Of the speech stem. Also how well the SNR is estimated."""
    downs, lost = [], []
    for kind, count in {"duet": 60, "song": 20, "drums-pitched": 40, "speech-episode": 80}.items():
        for trial in run(pool, "--method speech", {kind: count}):
            stem = read(pool.stems / trial.case.mixture.stem / "speech.wav")[0]
            voice, music = trial.case.sources()[0], trial.case.sources().sum(axis=0)
            alone = voice == 0 if kind == "speech-episode" else np.ones(len(voice), bool)
            downs.append((kind, 10 * np.log10(music[alone].var() / stem[alone].var())))
            lost += [stem @ voice < 0.3 * voice @ voice] if kind == "speech-episode" else []
    for kind in dict(downs):
        own = np.array([down for name, down in downs if name == kind])
        print(f"{kind}: {np.mean(own >= 15):.0%} fall by 15 dB, and the least by {own.min():.0f}")
    print(f"{np.mean(lost):.0%} of the episodes lose their speech")
    noisy = run(pool, "", dict.fromkeys(["speech-steady", "speech-noise", "speech-music"], 80))
    errors = np.abs([t.features["snr_db"] - snr_of(t.case) for t in noisy if t.method == "speech"])
    print(f"The SNR is off by {errors.mean():.1f} dB, and by {errors.max():.1f} at worst")
