"""Fits what tells `auto` that a recording holds one voice, or one source that needs no split."""

import numpy as np

from .gatherings import GATHERINGS, cases_of
from .pool import Pool
from .probe import measure
from .trials import run
from .weights import Weights, fit_chance, log_odds

AT_SIGHT = "second_seat second_evidence second_arrival"
ALONE_LOOKED_AT = 0.975
COMPANY = (
    "second_seat second_arrival balance first_glide first_crest second_speech second_voice_db "
    "second_level"
)
# Two talkers who are taken for one lose twice what one gains, and a loss counts twice.
COST_OF_FALSE_ALONE = 4
SPLITS = {
    "auto-grouped": "weak_pauses_db strong_pauses_db entropy shared_frames texture_contrast "
    "timbre_contrast sureness log_seconds",
    "array": "entropy shared_frames shared_onsets overlap_db balance_db speech",
}
SOLOS = {"solo": 300, "solo-in-room": 150}
MIXTURES = {
    "duet": 300,
    "drums-pitched": 200,
    "one-loud": 100,
    "together-2": 150,
    "duet-in-room": 100,
}
HELD_SOLOS = {"auto-grouped": 0.94, "array": 0.9}


def company_of(pool: Pool) -> list[tuple[Weights, bool]]:
    """The features of each case, and whether it has two talkers."""
    counts = {"together-1": 350, "turns-1": 30, "together-2": 400, "turns-2": 40}
    cases = [case for kind, count in counts.items() for case in cases_of(pool, kind, count)]
    found = measure(cases, lambda _, own: {n: float(x) for n, x in own.items()}, "company")
    return [(own, GATHERINGS[c.kind] > 1) for c, own in zip(cases, found, strict=True) if own]


def fit_sight(pool: Pool) -> dict[str, Weights]:
    """Which recordings need no closer look."""
    known = company_of(pool)
    weights = fit_chance(AT_SIGHT.split(), *zip(*known, strict=True))
    of_alone = [log_odds(weights, own) for own, has_two in known if not has_two]
    weights["bias"] -= float(np.quantile(of_alone, ALONE_LOOKED_AT))
    return {"company-at-sight": weights}


def fit_company(pool: Pool) -> dict[str, Weights]:
    known = [(own, has_two) for own, has_two in company_of(pool) if "balance" in own]
    weights = fit_chance(COMPANY.split(), *zip(*known, strict=True))
    weights["bias"] += np.log(COST_OF_FALSE_ALONE)
    return {"company": weights}


def fit_splits(pool: Pool) -> dict[str, Weights]:
    """Lone instruments, against mixtures whose split gains."""
    trials = run(pool, "-n 2", SOLOS | MIXTURES)
    models = {}
    for table, names in SPLITS.items():
        own = [t for t in trials if t.calibration == table and (t.is_good or t.case.kind in SOLOS)]
        weights = fit_chance(names.split(), [t.features for t in own], [t.is_good for t in own])
        of_solos = [log_odds(weights, t.features) for t in own if not t.is_good]
        weights["bias"] -= float(np.quantile(of_solos, HELD_SOLOS[table]))
        models[f"split/{table}"] = weights
    return models
