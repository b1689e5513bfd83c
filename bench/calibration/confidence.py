"""What each family of methods is tried on, and the fit of its confidence."""

from collections import defaultdict

import numpy as np

from .pool import Pool
from .trials import Trial, run
from .weights import fit_chance, write_weights

MONO_SHARES = {
    "speech-steady": 2,
    "speech-noise": 3,
    "speech-music": 4,
    "speech-buried": 2,
    "speech-alone": 1,
    "two-talkers": 2,
    "drums-pitched": 3,
    "duet": 4,
    "one-loud": 3,
    "song": 1,
    "no-speech": 1,
    "speech-episode": 1,
}


def mono(times: int) -> dict[str, int]:
    return {kind: share * times for kind, share in MONO_SHARES.items()}


def panned(count: int) -> dict[str, int]:
    return {"panned-2": count, "panned-3": count}


def rooms(count: int, *more: str) -> dict[str, int]:
    return dict.fromkeys(["room-2x2", "room-2x4", *more], count)


MEETINGS = dict.fromkeys(["turns-2", "turns-3", "turns-4"], 20)
# Rows of the manual's table: the flags of each run, and its cases.
RUNS: dict[str, dict[str, dict[str, int]]] = {
    "`auto`, for mixes": {"-n {n}": mono(40) | panned(40)},
    "`auto`, for rooms": {
        "-n {n}": rooms(40, "room-3x2")
        | {"together-2": 100, "together-3": 40}
        | {"close-2": 30, "close-3": 20, "duet-in-room": 30},
        "": {"together-1": 100, "turns-1": 20} | MEETINGS,
    },
    "`speech`": {"--method speech": mono(20)},
    "the other factorisations": {
        "--method nmf": mono(6),
        "--method isa": mono(3),
        "--method snmf2d": mono(2),
        **{f"--method {m}": mono(1) for m in ("nmfd", "csc", "weighted-nmf", "subband-snmf2d")},
    },
    "stereo methods": {
        f"--method {method} -n {{n}}": panned(40)
        for method in ("spatial", "level-ratio", "angle-mask", "bin-ica", "pseudo-inverse")
    },
    "the other array methods": {
        "--method cacgmm -n {n}": rooms(20, "room-3x2"),
        **{f"--method {method}": rooms(20) for method in ("auxiva", "ilrma", "fastmnmf")},
    },
    "`dereverb`": {"--method dereverb": {"room-1x2": 80}},
    "`gss`": {"--rttm {folder}/rttm": rooms(40, "room-3x2") | MEETINGS},
    "`refine`": {"--guide {folder}/guides": rooms(40, "room-3x2")},
    "`bleed`": {
        "--method bleed": rooms(10)
        | {"close-2": 30, "close-3": 20, "spot-crosstalk": 20, "spot-far": 20}
        | dict.fromkeys(["spot-chorale", "spot-quartet", "spot-band", "spot-none"], 8)
    },
    "`score`": {
        "--score {folder}/scores": dict.fromkeys(["hall", "quartet", "song", "band", "excerpt"], 4)
        | {"chorale": 10, "faulty": 40}
    },
    "`lines`": {
        "--method lines -n {n}": dict.fromkeys(["hall", "quartet", "band"], 4)
        | {"chorale": 10, "faulty": 20, "duet": 20, "trio": 30}
        | {"trio-with-drums": 20, "trio-with-voice": 20}
    },
}

FEATURES = {
    "auto-grouped": "overlap_db entropy shared_frames shared_onsets weak_pauses_db "
    "texture_contrast attack_contrast timbre_contrast rival flutter_db voice_db log_seconds",
    "auto-speech": "entropy strong_pauses_db strong_alone_db glide leaps rival sureness "
    "background_db background_odds background_repetition",
    "grouped": "entropy overlap_db shared_frames shared_onsets weak_pauses_db strong_pauses_db "
    "texture_contrast attack_contrast timbre_contrast log_seconds",
    "speech": "speech entropy balance_db floor_db",
    "spatial": "overlap_db entropy shared_bands shared_onsets",
    "panned": "entropy shared_frames balance_db",
    "array": "entropy overlap_db shared_bands balance_db closeness_db speech",
    "demixing": "overlap_db entropy balance_db log_seconds",
    "lone-voice": "balance_db strong_alone_db",
    "dereverb": "overlap_db entropy balance_db",
    "meeting": "entropy shared_frames",
    "refine": "shared_frames shared_bands strong_alone_db balance_db",
    "bleed": "removed_db margin_db owners unowned",
    "score": "overlap_db entropy",
    "lines": "shared_bands shared_frames shared_onsets",
}
# Trusting a bad track costs more than doubting a good one, so it counts so many times.
WEIGHT_OF_BAD = 2


def trials_of(pool: Pool) -> dict[str, list[Trial]]:
    """The default matters most, so more of its cases are fitted than are reported."""
    more = {"`auto`, for mixes": mono(70)} if pool.group == "tuning" else {}
    return {
        row: [
            t for flags, kinds in runs.items() for t in run(pool, flags, kinds | more.get(row, {}))
        ]
        for row, runs in RUNS.items()
        if not pool.rows or row.replace("`", "") in pool.rows
    }


def fit_confidence(trials: dict[str, list[Trial]]) -> None:
    by_table = defaultdict(list)
    for trial in (trial for row in trials.values() for trial in row):
        by_table[trial.calibration].append(trial)
    for table, own in by_table.items():
        names = FEATURES[table].split()
        whole = [
            t for t in own if set(names) <= t.features.keys() and "held_back" not in t.features
        ]
        weights = fit_chance(names, [t.features for t in whole], [t.is_good for t in whole])
        weights["bias"] -= np.log(WEIGHT_OF_BAD)
        # A doubt names the feature that lies furthest from where the good tracks have it.
        usual = {n: float(np.median([t.features[n] for t in whole if t.is_good])) for n in names}
        write_weights(f"confidence/{table}", weights, usual)
