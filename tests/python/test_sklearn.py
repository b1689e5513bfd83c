import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave

pytest.importorskip("sklearn", "1.6")
import scipy.sparse
from sklearn.datasets import load_digits
from sklearn.decomposition import NMF as TheirNMF
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from unweave.sklearn import NMF

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture
def matrix():
    random = np.random.default_rng(0)
    return 40 * (random.random((70, 6)) ** 3 @ random.random((6, 45)) + random.random((70, 45)) / 9)


def assert_near(actual, expected, part=2e-3):
    assert_allclose(actual, expected, atol=part * expected.max())


def test_it_passes_the_checks_of_scikit_learn():
    check_estimator(NMF(max_iter=500))


def test_it_has_all_their_arguments_with_their_defaults():
    assert TheirNMF().get_params().items() < NMF().get_params().items()


@pytest.mark.filterwarnings("ignore:.*nndsvd")
@pytest.mark.parametrize(
    "arguments",
    [
        *({"init": init} for init in (None, "random", "nndsvd", "nndsvdar")),
        {"alpha_W": 0.3, "alpha_H": 0.05, "l1_ratio": 0.4},
        {"solver": "mu"},
        *(
            {"solver": "mu", "beta_loss": beta, "alpha_W": alpha, "l1_ratio": 0.5}
            for beta in ("frobenius", "kullback-leibler", "itakura-saito", -0.5, 0.5, 1.5, 3)
            for alpha in (0, 0.001)
        ),
    ],
    ids=str,
)
def test_the_same_arguments_give_their_factors(matrix, arguments):
    ours, theirs = (kind(5, random_state=3, max_iter=30, **arguments) for kind in (NMF, TheirNMF))
    assert_near(ours.fit_transform(matrix), theirs.fit_transform(matrix))
    assert_near(ours.components_, theirs.components_)
    assert_near(ours.transform(matrix[:9] + 1), theirs.transform(matrix[:9] + 1))
    assert ours.reconstruction_err_ == pytest.approx(theirs.reconstruction_err_, rel=1e-3)
    assert (ours.n_iter_, ours.n_components_) == (theirs.n_iter_, 5)


@pytest.mark.parametrize("solver", ["cd", "mu"])
def test_it_stops_where_they_do(matrix, solver, capsys):
    ours, theirs = (kind(4, solver=solver, tol=3e-3, random_state=0) for kind in (NMF, TheirNMF))
    assert ours.set_params(verbose=1).fit(matrix).n_iter_ == theirs.fit(matrix).n_iter_ < 200
    assert f"iteration {ours.n_iter_}:" in capsys.readouterr().out
    with pytest.warns(ConvergenceWarning):
        ours.set_params(max_iter=3).fit(matrix)


def test_a_custom_start_a_shuffle_and_any_scale(matrix):
    w, h = abs(np.random.default_rng(1).normal(size=(2, 70, 3)))
    start = {"W": w, "H": h[:45].T.copy()}
    ours = NMF(init="custom", max_iter=20).fit(matrix, **start)
    tiny = NMF(init="custom", max_iter=20).fit(1e-20 * matrix, W=1e-10 * w, H=1e-10 * start["H"])
    assert_near(1e10 * tiny.components_, ours.components_)
    assert_near(
        ours.components_, TheirNMF(init="custom", max_iter=20).fit(matrix, **start).components_
    )
    plain, shuffled = (NMF(3, random_state=0, shuffle=own).fit(matrix) for own in (False, True))
    assert not np.array_equal(plain.components_, shuffled.components_)
    assert shuffled.reconstruction_err_ == pytest.approx(plain.reconstruction_err_, rel=0.01)
    restored = plain.inverse_transform(plain.transform(matrix))
    assert np.linalg.norm(restored - matrix) == pytest.approx(plain.reconstruction_err_, rel=0.01)


@pytest.mark.parametrize("solver", ["cd", "mu"])
@pytest.mark.parametrize("scale", [1e-30, 1e-14, 1e25])
def test_the_factors_have_the_error_that_was_scored_at_any_scale(matrix, solver, scale):
    scaled = scale * matrix.astype(float)
    model = NMF(3, solver=solver, random_state=0)
    error = np.linalg.norm(scaled - model.fit_transform(scaled) @ model.components_)
    assert error / scale == pytest.approx(model.reconstruction_err_ / scale, rel=0.02)
    assert error < 0.5 * np.linalg.norm(scaled)


def test_sparse_input_is_made_dense_up_to_a_limit(matrix):
    matrix[matrix < 40] = 0
    dense, sparse = (
        NMF(3, random_state=0).fit(x) for x in (matrix, scipy.sparse.coo_array(matrix))
    )
    assert_near(sparse.components_, dense.components_)
    with pytest.raises(ValueError, match=r"40,000,000,000 bytes.*max_dense_bytes"):
        NMF(3).fit(scipy.sparse.eye(100_000))


@pytest.mark.parametrize(
    ("arguments", "gain", "message"),
    [
        ({"beta_loss": "kullback-leibler"}, 1, "'mu' does"),
        ({"solver": "mu", "beta_loss": 0}, 0, "contains zeros"),
        ({"solver": "mu", "beta_loss": 9}, 1, "beta must be from"),
        ({"init": "nndsvd", "n_components": 46}, 1, "init='random'"),
        ({"init": "custom"}, 1, "needs both"),
        ({}, 1e40, "scale X"),
    ],
)
def test_what_it_cannot_do_is_named(matrix, arguments, gain, message):
    with pytest.raises(ValueError, match=message):
        NMF(**arguments).fit(gain * matrix)


def test_it_works_in_a_pipeline_and_a_grid_search_in_other_processes():
    images, digits = load_digits(return_X_y=True)
    nmf = NMF(random_state=0, max_iter=50, backend=unweave.Engine("cpu", threads=1))
    search = GridSearchCV(
        make_pipeline(nmf, RidgeClassifier()), {"nmf__n_components": [2, 20]}, cv=2, n_jobs=2
    ).fit(images, digits)
    assert search.best_params_ == {"nmf__n_components": 20}
    assert search.best_score_ > 0.8
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(images), search.predict(images))
