import numpy as np
import pytest
from numpy.testing import assert_array_equal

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
