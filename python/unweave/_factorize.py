"""Non-negative factorisation of any matrix."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, overload

import numpy as np

from . import _native
from ._arrays import Array, Floats, is_batch, items_of, one_for_each, to_floats, to_numpy, whole
from ._engine import Backend, EngineKeywords, engine_for
from ._errors import InputError

Given: TypeAlias = Array | Sequence[Array | None] | None


@dataclass(frozen=True, eq=False)
class Factors:
    """Unpacks as `W, H`."""

    templates: Floats = field(repr=False)
    """W: (rows, components), or (rows, components, lags) with lags."""
    activations: Floats = field(repr=False)
    """H: (components, columns), or (components, shifts, columns) with shifts."""
    cost: float
    """At the end: the divergence plus the penalty."""
    costs: list[float] = field(repr=False)
    """With `record_costs`, after each iteration. A run that stopped early repeats its last."""

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.templates, self.activations))

    def reconstruct(self, components: Sequence[int] | None = None) -> Floats:
        """The model of the matrix, or the part of it that some components make."""
        chosen = slice(None) if components is None else list(components)
        w = np.atleast_3d(self.templates)[:, chosen]
        h = self.activations.reshape(len(self.activations), -1, self.activations.shape[-1])[chosen]
        rows, columns = len(w), h.shape[-1]
        model = np.zeros((rows, columns), np.float32)
        for lag in range(min(w.shape[2], columns)):
            for shift in range(min(h.shape[1], rows)):
                model[shift:, lag:] += w[: rows - shift, :, lag] @ h[:, shift, : columns - lag]
        return model


class FactorSettings(TypedDict, total=False):
    lags: int
    shifts: int
    divergence: Literal["kl", "euclidean", "is"]
    iterations: int
    tolerance: float
    sparsity: float
    extrapolate: bool
    seed: int
    fix_templates: bool
    fix_activations: bool
    record_costs: bool


class _Keywords(FactorSettings, EngineKeywords, total=False):
    weights: Given
    templates: Given
    activations: Given


def native_options(components: int, settings: Mapping[str, Any]) -> _native.FactorOptions:
    """A setting that is left out keeps the library's default, and the others take its type."""
    if unknown := settings.keys() - FactorSettings.__annotations__:
        raise TypeError(f"factorize() got an unexpected keyword argument {min(unknown)!r}")
    options = _native.FactorOptions()
    for name, value in {"components": components, **settings}.items():
        kind = type(getattr(options, name))
        bits = 64 if name == "seed" else 32
        setattr(options, name, whole(value, name, bits) if kind is int else kind(value))
    return options


def _checked(value: Any, name: str, shape: tuple[int, ...]) -> Floats:
    array = to_numpy(value, name, "fiub")
    if array.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    return array


def _problem(
    matrix: Any, name: str, weights: Any, w: Any, h: Any, options: _native.FactorOptions
) -> tuple[Floats, Floats | None, Floats | None, Floats | None]:
    """In the library's layout, where a row is a frame."""
    components, lags, shifts = options.components, options.lags, options.shifts
    matrix = to_numpy(matrix, name, "fiub")
    if matrix.ndim != 2:
        raise InputError(
            f"{name} must have two axes, not the shape {matrix.shape}; a batch is a list"
        )
    rows, columns = matrix.shape
    if weights is not None:
        weights = to_floats(_checked(weights, "weights", matrix.shape).T)
    if w is not None:
        w = to_numpy(w, "templates", "fiub")
        given = min(w.shape[1], components) if w.ndim > 1 else components
        w = _checked(w, "templates", (rows, given, lags) if lags > 1 else (rows, given))
        w = to_floats(np.atleast_3d(w).transpose(1, 2, 0))
    if h is not None:
        h = _checked(
            h, "activations", (components, shifts, columns) if shifts > 1 else (components, columns)
        )
        h = to_floats(h if shifts > 1 else h[:, None])
    return to_floats(matrix.T), weights, w, h


@overload
def factorize(matrix: Array, components: int, **keywords: Unpack[_Keywords]) -> Factors: ...
@overload
def factorize(
    matrix: Sequence[Array], components: int, **keywords: Unpack[_Keywords]
) -> list[Factors]: ...
def factorize(
    matrix: Array | Sequence[Array],
    components: int,
    *,
    lags: int = 1,
    shifts: int = 1,
    divergence: Literal["kl", "euclidean", "is"] = "kl",
    iterations: int = 200,
    tolerance: float = 0,
    sparsity: float = 0,
    extrapolate: bool = False,
    seed: int = 0,
    weights: Given = None,
    templates: Given = None,
    activations: Given = None,
    fix_templates: bool = False,
    fix_activations: bool = False,
    record_costs: bool = False,
    backend: Backend = "auto",
    device: int = 0,
    threads: int = 0,
) -> Factors | list[Factors]:
    """Finds W and H, not negative, with `matrix` near `W @ H`, by multiplicative updates.

    For a spectrogram, rows are bins and columns are steps in time. With `lags`, a template spans
    so many columns (NMFD). With `shifts`, it also moves up by so many rows (NMF2D):

        matrix[f, t] ~ sum of W[f - shift, k, lag] * H[k, shift, t - lag]

    `weights` multiply each element's cost, and 0 ignores it. `templates` and `activations` are
    starts, which `fix_templates` and `fix_activations` hold. `templates` may cover only the first
    components. `tolerance` stops once ten iterations lower the cost by less than that part of it.
    `sparsity` weighs the sum of H, for a matrix of mean 1 and templates of norm 1.

    A list of matrices is a batch. The weights and the starts are then lists, or one for all.
    """
    settings = {
        name: value for name, value in locals().items() if name in FactorSettings.__annotations__
    }
    options = native_options(components, settings)
    matrices = items_of(matrix, "matrix")
    given = [
        one_for_each(value, len(matrices), name) if is_batch(matrix) else [value]
        for name, value in (
            ("weights", weights),
            ("templates", templates),
            ("activations", activations),
        )
    ]
    problems = [
        _problem(v, name, own_weights, w, h, options)
        for (v, name), own_weights, w, h in zip(matrices, *given, strict=True)
    ]
    with engine_for(backend, device, threads) as engine:
        results = [
            Factors(
                w.transpose(2, 0, 1) if lags > 1 else w[:, 0].T,
                h if shifts > 1 else h[:, 0],
                cost,
                costs,
            )
            for w, h, cost, costs in _native.factorize(engine, problems, options)
        ]
    return results if is_batch(matrix) else results[0]
