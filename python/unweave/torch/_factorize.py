"""Non-negative factorisation of a matrix, or of a stack of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Unpack

import torch
from torch import Tensor

from .. import _native
from .._engine import Backend
from .._errors import InputError
from .._factorize import FactorSettings, native_options
from ._device import checked, engine_at, room_for, view_of


@dataclass(frozen=True, eq=False)
class Factors:
    """Unpacks as `W, H`. Each field begins with the axes that the matrix has before its rows."""

    templates: Tensor = field(repr=False)
    """W: (..., rows, components), or (..., rows, components, lags) with lags."""
    activations: Tensor = field(repr=False)
    """H: (..., components, columns), or (..., components, shifts, columns) with shifts."""
    cost: Tensor
    """(...), in float64: the divergence plus the penalty, at the end."""
    costs: Tensor = field(repr=False)
    """(..., iterations), with `record_costs`."""

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.templates, self.activations))


def _for_each(value: Any, name: str, matrix: Tensor, shape: tuple[int, ...]) -> Tensor:
    """(matrices, *shape), from one for each matrix or one for all."""
    given = checked(value, name)
    whole_shape = (*matrix.shape[:-2], *shape)
    if tuple(given.shape) not in (shape, whole_shape):
        raise InputError(f"{name} must have the shape {whole_shape}, not {tuple(given.shape)}")
    if given.device != matrix.device:
        raise InputError(f"{name} must be on {matrix.device}, not on {given.device}")
    return given.expand(whole_shape).reshape(-1, *shape)


def factorize(
    matrix: Tensor,
    components: int,
    *,
    weights: "Tensor | None" = None,
    templates: "Tensor | None" = None,
    activations: "Tensor | None" = None,
    backend: Backend = "auto",
    threads: int = 0,
    **settings: Unpack[FactorSettings],
) -> Factors:
    """As `unweave.factorize`, for (..., rows, columns). The factors are in float32."""
    options = native_options(components, settings)
    components, lags, shifts = options.components, options.lags, options.shifts
    _native.check_factor_options(options)
    matrix = checked(matrix, "matrix")
    if matrix.ndim < 2:
        raise InputError(f"matrix must be (..., rows, columns), not {tuple(matrix.shape)}")
    *leading, rows, columns = matrix.shape
    stack = matrix.reshape(-1, rows, columns)
    of_lags = (lags,) if lags > 1 else ()
    of_h = (components, shifts, columns) if shifts > 1 else (components, columns)
    # In the library's layout, a row is a step in time.
    if weights is not None:
        weights = view_of(_for_each(weights, "weights", matrix, (rows, columns)).mT)
    if templates is not None:
        axis = -1 - len(of_lags)
        sizes = checked(templates, "templates").shape
        given = min(sizes[axis], components) if len(sizes) > -axis else components
        starts = _for_each(templates, "templates", matrix, (rows, given, *of_lags))
        templates = view_of(starts.reshape(-1, rows, given, lags).permute(0, 2, 3, 1))
    if activations is not None:
        starts = _for_each(activations, "activations", matrix, of_h)
        activations = view_of(starts.reshape(-1, components, shifts, columns))

    w = room_for((len(stack), components, lags, rows), matrix)
    h = room_for((len(stack), components, shifts, columns), matrix)
    given_too = weights, templates, activations
    with engine_at(matrix.device, backend, threads) as (engine, stream):
        last, costs = zip(
            *_native.factorize_into(
                engine, stream, view_of(stack.mT), given_too, view_of(w), view_of(h), options
            ),
            strict=True,
        )
    like = {"dtype": torch.float64, "device": matrix.device}
    return Factors(
        w.permute(0, 3, 1, 2).reshape(*leading, rows, components, *of_lags),
        h.reshape(*leading, *of_h),
        torch.tensor(last, **like).reshape(leading),
        torch.tensor(costs, **like).reshape(*leading, len(costs[0])),
    )
