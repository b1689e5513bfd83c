"""Logistic models, and their tables in the engine's source."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

PROJECT = Path(__file__).resolve().parents[2]
Weights = dict[str, float]


def _table(name: str) -> re.Pattern[str]:
    return re.compile(rf"({name} = std::to_array<Weight>\(\{{\n)(.*?)(\}}\);)", re.DOTALL)


def write_weights(header: str, name: str, weights: Weights, usual: Weights | None = None) -> None:
    """With the usual values of the signs, the bias becomes the log-odds at those."""
    numbers = {sign: [value] for sign, value in weights.items()}
    for sign, value in (usual or {}).items():
        numbers[sign].append(value)
        numbers["bias"][0] += weights[sign] * value
    rows = "".join(
        f'    {{"{sign}", {", ".join(f"{x:.3g}" for x in own)}}},\n'
        for sign, own in numbers.items()
    )
    path = PROJECT / header
    path.write_text(_table(name).sub(lambda found: found[1] + rows + found[3], path.read_text()))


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
    names: Sequence[str], signs: Sequence[dict[str, float]], truths: Sequence[bool]
) -> Weights:
    """Logistic regression."""
    values = torch.tensor([[own[name] for name in names] for own in signs])
    target = torch.tensor(np.array(truths, dtype=np.float32))
    return fit(
        names,
        values,
        lambda odds: torch.nn.functional.binary_cross_entropy_with_logits(odds, target),
        0.5 / len(truths),
    )


def log_odds(weights: Weights, signs: dict[str, float]) -> float:
    return sum(value * (1 if name == "bias" else signs[name]) for name, value in weights.items())
