import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import unweave

QUICK = {"method": "nmf", "iterations": 3}


@pytest.fixture
def three(sources, mixture):
    return np.stack([*sources, mixture], axis=1)


def test_stems_have_the_picked_channels(three, mixture, rate):
    expected = unweave.separate(three[:, [2, 0]], rate, **QUICK)
    for channels in ([2, 0], np.array([2, 0])):
        assert_array_equal(unweave.separate(three, rate, channels=channels, **QUICK), expected)
    shapes = [
        stems.shape for stems in unweave.separate([three, mixture], rate, channels=0, **QUICK)
    ]
    assert shapes == [(2, len(mixture), 1), (2, len(mixture))]


def test_wrong_channels_are_named(three, mixture, rate):
    with pytest.raises(unweave.InputError, match=r"clip 1: channels .* channel 2, .* 1 channel"):
        unweave.separate([three, mixture], rate, channels=[2])
    for channels in ([], [0, 0], [-1], [0.5]):
        with pytest.raises(unweave.UsageError, match="channels"):
            unweave.separate(three, rate, channels=channels)


def test_a_folder_is_joined_into_one_track(three, rate, tmp_path):
    array = tmp_path / "array"
    array.mkdir()
    unweave.write_audio(array / "CH2.wav", three[:, :2], rate)
    unweave.write_audio(array / "CH10.wav", three[:-5, 2], rate)
    out = tmp_path / "out"
    with pytest.warns(unweave.UnweaveWarning, match="CH10.wav is 5 samples"):
        summary = unweave.separate_corpus(array, out, join_channels=True, channels=[2, 1], **QUICK)
    assert summary.done == 1
    three[-5:, 2] = 0
    stems = [unweave.read_audio(out / f"array/source_{n}.wav")[0] for n in (1, 2)]
    assert_allclose(sum(stems), three[:, [2, 1]], atol=1e-5)
    with pytest.raises(unweave.UsageError, match="join_channels does not apply to lists"):
        unweave.separate_corpus(lists=summary.output_lists, output=out, join_channels=True)
