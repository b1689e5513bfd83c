import pickle
import typing

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave


def test_stems_add_up_and_are_the_sources(sources, mixture, rate):
    stems = unweave.separate(mixture, rate)
    assert stems.shape == sources.shape and stems.dtype == np.float32
    assert_allclose(stems.sum(axis=0), mixture, atol=1e-5)
    assert min(score.si_sdr_gain for score in unweave.evaluate(sources, stems, rate)) > 5


def test_details_say_how_far_to_trust_the_stems(mixture, rate):
    good, silent = unweave.separate_with_details([mixture, np.zeros(rate)], rate)
    assert 0.5 < good.confidence <= 1 and good.doubt == "" and good.signs["overlap_db"] < -3
    assert (silent.confidence, silent.doubt, silent.signs) == (0, "it is silent", {})
    with pytest.warns(unweave.UnweaveWarning, match="it is silent"):
        unweave.separate(np.zeros(rate), rate)


def test_stereo_keeps_its_channels_and_tells_its_angles(sources, rate):
    angles = np.radians([20, 70])
    stereo = sources.T @ np.stack([np.cos(angles), np.sin(angles)], axis=1)
    result = unweave.separate_with_details(stereo, rate, method="spatial", sources="auto")
    assert result.stems.shape == (2, len(stereo), 2)
    assert_allclose(result.angles, [20, 70], atol=1)
    given = unweave.separate_with_details(stereo, rate, angles=np.array([20.5, 45, 70]))
    assert given.angles == [20.5, 45, 70] and given.method == "spatial"


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i2", "u2", "i4", "f2", "f8", ">f4", "g"])
def test_any_type_has_a_full_scale_of_one(mixture, rate, dtype):
    dtype = np.dtype(dtype)
    full_scale = 1 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)
    stored = ((mixture.astype(float) + (dtype.kind == "u")) * full_scale).astype(dtype)
    assert_allclose(unweave.separate(stored, rate, method="hpss").sum(axis=0), mixture, atol=0.01)


def test_views_and_lists_of_numbers_are_one_clip(mixture, rate):
    expected = unweave.separate(mixture, rate, method="hpss")
    read_only = np.frombuffer(b"x" + mixture.tobytes(), np.float32, offset=1)
    for given in (np.repeat(mixture, 2)[::2], read_only, mixture.tolist()):
        assert_array_equal(unweave.separate(given, float(rate), method="hpss"), expected)


def test_tensors_are_taken_whatever_their_gradient(mixture, rate):
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(mixture, requires_grad=True)
    assert_array_equal(unweave.separate(tensor, rate), unweave.separate(mixture, rate))
    assert unweave.separate([tensor.bfloat16()], rate)[0].shape == (2, len(mixture))
    with pytest.raises(unweave.InputError, match="on the CPU"):
        unweave.separate(tensor.to("meta"), rate)


def test_a_batch_gives_what_each_clip_gives_alone(mixture, rate):
    clips = [mixture, np.stack([mixture[:999]] * 2, axis=1), mixture[:5000, None]]
    rates = [rate, 2 * rate, rate]
    batch = unweave.separate(clips, rates, method="nmf", sources=3)
    for clip, own_rate, stems in zip(clips, rates, batch, strict=True):
        assert stems.shape == (3, *clip.shape)
        assert_array_equal(stems, unweave.separate(clip, own_rate, method="nmf", sources=3))
    assert unweave.separate([], rate) == []


def test_a_dictionary_names_its_stem_and_survives_its_file(sources, mixture, rate, tmp_path):
    learned = unweave.learn([sources[0]], rate, name="notes", components=8)
    learned.save(tmp_path / "notes.safetensors")
    from_memory = unweave.separate_with_details(mixture, rate, dictionary=learned)
    assert from_memory.names == ["notes", "rest"]
    assert unweave.evaluate(sources, from_memory.stems, rate, order="names")[0].si_sdr_gain > 5
    for given in (tmp_path / "notes.safetensors", [pickle.loads(pickle.dumps(learned))]):
        assert_array_equal(unweave.separate(mixture, rate, dictionary=given), from_memory.stems)


def test_a_dictionary_at_another_rate_names_the_remedy(sources, mixture, rate):
    with pytest.raises(unweave.InputError, match="with to_rate 16000"):
        unweave.separate(mixture, 16000, dictionary=unweave.learn(sources[0], rate, components=2))
    assert unweave.learn(list(sources), [rate, 11025], to_rate=16000, components=2).rate == 16000


def test_factors_come_with_the_details(mixture, rate):
    result = unweave.separate_with_details(
        mixture, rate, method="nmf", components=5, save_factors=True
    )
    assert result.factors["templates"].shape[:3] == (1, 5, 1)


@pytest.mark.parametrize(
    ("samples", "keywords", "kind", "cause"),
    [
        (np.ones((2, 900)), {}, unweave.InputError, "transpose"),
        (np.ones((2, 900, 2)), {}, unweave.InputError, "a batch is a list"),
        (np.ones(0), {}, unweave.InputError, "no samples"),
        (np.ones(9, complex), {}, unweave.InputError, "complex128"),
        ("song.wav", {}, unweave.InputError, "read_audio"),
        ([np.ones(9), np.array([0, np.nan])], {}, unweave.InputError, "clip 1: sample 1 .* NaN"),
        (np.ones(9), {"rate": 0}, unweave.InputError, "sample rate"),
        (np.ones(9), {"rate": 0.5}, unweave.UsageError, "rate must be a whole"),
        (np.ones(9), {"sources": 1}, unweave.UsageError, "^sources must be"),
        (np.ones(9), {"onset_step": "gradient"}, unweave.UsageError, "^onset_step does not apply"),
        (np.ones(9), {"source": 2}, TypeError, "try 'sources'"),
        (np.ones(9), {"dictionary": "a --take 2"}, unweave.InputError, "a --take 2"),
        (np.ones(9), {"backend": "gpu"}, unweave.UsageError, "cuda"),
        (np.ones(9), {"backend": "cuda", "device": 999}, unweave.BackendError, "cuda"),
    ],
)
def test_a_wrong_call_names_its_cause(samples, keywords, kind, cause):
    with pytest.raises(kind, match=cause) as caught:
        unweave.separate(samples, **{"rate": 8000, **keywords})
    assert type(pickle.loads(pickle.dumps(caught.value))) is kind


def test_the_typed_keywords_are_the_settings_of_the_library():
    hints = typing.get_type_hints(unweave.Settings)
    declared = {flag.replace("-", "_"): rest for flag, *rest in unweave._native.settings()}
    assert set(hints) == set(declared)
    for name, (_, applies_to_learning, choices) in declared.items():
        assert (name in unweave.LearningSettings.__annotations__) == applies_to_learning
        if choices and name != "method":
            assert list(typing.get_args(typing.get_args(hints[name])[0])) == choices


def test_talkers_at_spaced_microphones_are_separated(rate):
    random = np.random.default_rng(0)
    syllables = [np.exp(-5 * (np.arange(6 * rate) / (length * rate) % 1)) for length in (0.2, 0.27)]
    talkers = [0.1 * envelope * random.normal(size=6 * rate) for envelope in syllables]
    images = np.float32(
        [np.stack([x, np.roll(x, lag)], axis=1) for x, lag in zip(talkers, (2, -3), strict=True)]
    )
    result = unweave.separate_with_details(images.sum(0), rate, sources="auto", dereverb=False)
    assert result.method == "array"
    assert len(result.stems) == 2
    for image in images:
        assert min(np.sum((stem - image) ** 2) for stem in result.stems) < 0.1 * np.sum(image**2)
