"""Logistic models, and the file that the engine takes them from."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

PROJECT = Path(__file__).resolve().parents[2]
COEFFICIENTS = PROJECT / "host/core/coefficients.json"
Weights = dict[str, float]


def write_weights(model: str, weights: Weights, usual: Weights | None = None) -> None:
    """With the usual values of the features, the bias becomes the log-odds at those."""
    usual = usual or {}
    if usual:
        weights = weights | {"bias": log_odds(weights, usual)}

    def rounded(number: float) -> float:
        return float(f"{number:.3g}")

    models = json.loads(COEFFICIENTS.read_text())
    models[model] = {
        name: [rounded(value), rounded(usual[name])] if name in usual else rounded(value)
        for name, value in weights.items()
    }
    # A line for each model, so that a diff shows which were fitted again.
    lines = (f"{json.dumps(name)}: {json.dumps(terms)}" for name, terms in models.items())
    COEFFICIENTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def fit(
    names: Sequence[str], values: Tensor, cost: Callable[[Tensor], Tensor], decay: float
) -> Weights:
    """Lowers the cost of the log-odds. The last axis of `values` follows `names`.

    The decay is on the weights of the standardised values.
    """
    rows = values.reshape(-1, len(names))
    mean, spread = rows.mean(0), rows.std(0) + 1e-6
    standard = (values - mean) / spread
    slopes, bias = torch.zeros(len(names), requires_grad=True), torch.zeros((), requires_grad=True)
    optimiser = torch.optim.LBFGS([slopes, bias], max_iter=200, line_search_fn="strong_wolfe")

    def step() -> Tensor:
        optimiser.zero_grad()
        total = cost(standard @ slopes + bias) + decay * slopes.square().sum()
        torch.autograd.backward(total)
        return total.detach()

    optimiser.step(step)
    plain = (slopes / spread).detach()
    return {"bias": float(bias.detach() - plain @ mean)} | dict(
        zip(names, plain.tolist(), strict=True)
    )


def fit_chance(
    names: Sequence[str], features: Sequence[dict[str, float]], truths: Sequence[bool]
) -> Weights:
    """Logistic regression."""
    values = torch.tensor([[own[name] for name in names] for own in features])
    target = torch.tensor(np.array(truths, dtype=np.float32))
    return fit(
        names,
        values,
        lambda odds: torch.nn.functional.binary_cross_entropy_with_logits(odds, target),
        0.5 / len(truths),
    )


def log_odds(weights: Weights, features: dict[str, float]) -> float:
    return sum(value * (1 if name == "bias" else features[name]) for name, value in weights.items())
