"""Starts for W and H. A `random_state` gives the ones that it gives in scikit-learn."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state
from sklearn.utils.extmath import randomized_svd

Factor: TypeAlias = NDArray[np.floating[Any]]

_ZERO_BELOW = 1e-6


def _nndsvd(matrix: Any, components: int, random_state: Any) -> tuple[Factor, Factor]:
    """Boutsidis and Gallopoulos (2008): the larger signed part of each singular pair."""
    left, values, right = randomized_svd(matrix, components, random_state=random_state)
    left[:, 0], right[0] = abs(left[:, 0]), abs(right[0])

    def norms(signs: Any) -> tuple[Factor, Factor]:
        return (
            np.linalg.norm((left * signs).clip(0), axis=0),
            np.linalg.norm((right.T * signs).clip(0), axis=0),
        )

    signs = np.where(np.multiply(*norms(1)) > np.multiply(*norms(-1)), 1, -1)
    of_left, of_right = norms(signs)
    weights = np.sqrt(values * of_left * of_right)
    tiny = np.finfo(left.dtype).tiny
    w = (left * signs).clip(0) / of_left.clip(tiny) * weights
    h = ((right.T * signs).clip(0) / of_right.clip(tiny) * weights).T
    # The factors of a faint matrix would all lie below a fixed limit.
    least = min(_ZERO_BELOW, 1e-3 * float(matrix.mean()) ** 0.5)
    return np.where(w < least, 0, w), np.where(h < least, 0, h)


def start_for(
    matrix: Any, components: int, init: str | None, random_state: Any
) -> tuple[Factor, Factor]:
    has_full_rank = components <= min(matrix.shape)
    init = init or ("nndsvda" if has_full_rank else "random")
    mean = matrix.mean()
    if init == "random":
        draw = check_random_state(random_state).standard_normal
        size = np.sqrt(mean / components)
        h = size * abs(draw((components, matrix.shape[1])))
        return size * abs(draw((matrix.shape[0], components))), h
    if not has_full_rank:
        raise ValueError(
            f"init={init!r} needs n_components <= min(n_samples, n_features), "
            f"which is {min(matrix.shape)}; use init='random'"
        )
    factors = _nndsvd(matrix, components, random_state)
    draw = check_random_state(random_state).standard_normal
    for factor in factors if init != "nndsvd" else ():
        is_zero = factor == 0
        factor[is_zero] = mean if init == "nndsvda" else mean * abs(draw(is_zero.sum())) / 100
    return factors
