import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave


def uniform(*shape):
    return np.random.default_rng(shape).uniform(0.1, 1, shape)


def test_stft_is_the_windowed_fft_of_centred_frames(mixture):
    window = np.hanning(257)[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(mixture, 128), 256)[::64]
    assert_allclose(unweave.stft(mixture, window=256), np.fft.rfft(frames * window).T, atol=1e-4)


def test_istft_inverts_batches_and_channels(sources):
    clips = [sources.T, sources[0, :777]]
    spectra = unweave.stft(clips, window=401, hop=150)
    assert [spectrum.shape for spectrum in spectra] == [(2, 201, 108), (201, 7)]
    again = unweave.istft(spectra, window=401, hop=150, length=[len(clip) for clip in clips])
    for clip, result in zip(clips, again, strict=True):
        assert_allclose(result, clip, atol=1e-5)


def test_istft_takes_a_spectrum_whose_last_centre_is_before_the_end(mixture):
    spectrum = unweave.stft(mixture, window=512)[:, :8]
    assert_allclose(unweave.istft(spectrum, length=1000), mixture[:1000], atol=1e-5)
    assert_allclose(unweave.istft(spectrum, length=10, hop=128), mixture[:10], atol=1e-5)
    with pytest.raises(unweave.UsageError, match="give the hop"):
        unweave.istft(unweave.stft(mixture, hop=256), length=len(mixture))
    with pytest.raises(unweave.InputError, match="1 to 1024, not 1025"):
        unweave.istft(spectrum, length=1025)


@pytest.mark.parametrize("level", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("divergence", "beta"), [("euclidean", 2), ("kl", 1), ("is", 0)])
def test_updates_and_cost_are_the_textbooks_at_any_level(divergence, beta, level):
    v, w, h, g = (
        level * uniform(30, 20),
        uniform(30, 3),
        level * uniform(3, 20),
        uniform(30, 20) ** 2,
    )
    factors = unweave.factorize(
        v,
        3,
        divergence=divergence,
        iterations=5,
        weights=g,
        templates=w,
        activations=h,
        record_costs=True,
    )
    exponent = 0.5 if beta == 0 else 1
    for _ in range(5):
        h *= (
            w.T @ (g * v * (w @ h) ** (beta - 2)) / (w.T @ (g * (w @ h) ** (beta - 1)))
        ) ** exponent
        w *= (
            (g * v * (w @ h) ** (beta - 2)) @ h.T / ((g * (w @ h) ** (beta - 1)) @ h.T)
        ) ** exponent
    assert_allclose(factors.templates, w, rtol=1e-4)
    assert_allclose(factors.activations, h, rtol=1e-4)
    ratio = v / (w @ h)
    cost = [ratio - np.log(ratio) - 1, v * np.log(ratio) - v + w @ h, (v - w @ h) ** 2 / 2][beta]
    assert_allclose([factors.cost, factors.costs[4]], (g * cost).sum(), rtol=1e-3)


@pytest.mark.parametrize(("lags", "shifts"), [(3, 1), (1, 2), (3, 2)])
def test_reconstruct_is_the_model_that_was_fitted(lags, shifts):
    v = uniform(12, 17)
    size = {"lags": lags, "shifts": shifts, "divergence": "euclidean"}
    factors = unweave.factorize(v, 2, iterations=20, **size)
    assert_allclose(((v - factors.reconstruct()) ** 2).sum() / 2, factors.cost, rtol=1e-4)
    assert_allclose(
        factors.reconstruct([0]) + factors.reconstruct([1]), factors.reconstruct(), rtol=1e-5
    )
    w, h = factors
    assert_allclose(
        unweave.factorize(v, 2, iterations=0, templates=w, activations=h, **size).cost,
        factors.cost,
        rtol=1e-5,
    )


@pytest.mark.parametrize("divergence", ["kl", "euclidean", "is"])
def test_an_element_without_weight_may_hold_anything(divergence):
    v, known = uniform(30, 20), uniform(20, 30).T > 0.4
    results = [
        unweave.factorize(np.where(known, v, fill), 3, weights=known, divergence=divergence)
        for fill in (0, 1e20, np.nan)
    ]
    assert np.isfinite(results[0].cost)
    for other in results[1:]:
        assert_array_equal(other.templates, results[0].templates)


def test_frames_that_do_not_overlap_can_be_analysed_but_not_inverted(mixture):
    spectrum = unweave.stft(mixture, window=64, hop=640)
    assert_array_equal(spectrum, unweave.stft(mixture, window=64, hop=32)[:, ::20])
    with pytest.raises(unweave.UsageError, match="gaps"):
        unweave.istft(spectrum, hop=640)


def test_fixed_factors_stay_and_the_others_are_found():
    w, h = np.float32(uniform(40, 2) ** 4), np.float32(uniform(2, 30) ** 4)
    one, two = unweave.factorize([w @ h, w @ h[:, :9]], 2, templates=w, fix_templates=True)
    assert_array_equal(one.templates, w)
    assert_allclose(two.activations, h[:, :9], atol=0.01)
    assert_allclose(
        unweave.factorize(w @ h, 2, activations=h, fix_activations=True).templates, w, atol=0.01
    )
    partly = unweave.factorize(w @ h, 2, templates=w[:, :1], fix_templates=True, iterations=2000)
    assert_array_equal(partly.templates[:, 0], w[:, 0])
    assert_allclose(partly.reconstruct(), w @ h, atol=0.02)


@pytest.mark.parametrize(
    ("matrix", "keywords", "cause"),
    [
        (-uniform(3, 4), {}, "not negative"),
        (uniform(3), {}, "two axes"),
        (uniform(3, 4), {"templates": uniform(2, 3)}, r"shape \(3, 2\), not \(2, 3\)"),
        (uniform(3, 4), {"fix_templates": True}, "no templates"),
        (uniform(3, 4), {"lags": 0}, "^lags must be"),
    ],
)
def test_a_wrong_problem_names_its_cause(matrix, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        unweave.factorize(matrix, 2, **keywords)


def test_scores_pair_the_stems_and_measure_a_known_error(sources, rate):
    error = np.random.default_rng(1).normal(size=sources.shape) * sources.std(axis=1)[:, None] / 10
    scores = unweave.evaluate(
        {"notes": sources[0], "drums": sources[1]}, (sources + error)[::-1], rate
    )
    assert [(score.reference, score.estimate) for score in scores] == [("notes", 1), ("drums", 0)]
    assert_allclose([[score.si_sdr, score.sdr] for score in scores], 20, atol=0.3)
    assert [s.start for s in unweave.evaluate(sources, sources + error, rate, frame=1)] == [
        0,
        0,
        1,
        1,
    ]
    frames = unweave.evaluate(sources, sources + error, rate, museval=True)
    assert [(s.variant, s.start) for s in frames[1:3]] == [("images", 0), ("images", 1)]
    with pytest.raises(ValueError, match="museval"):
        unweave.evaluate(sources, sources, rate, museval=True, variant="sources")
    with pytest.raises(unweave.InputError, match="has 99 samples"):
        unweave.evaluate(sources, sources[:, :99], rate)
