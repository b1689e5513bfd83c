from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import unweave

STEMS = ["a.wav", "b.wav"]


@pytest.fixture(autouse=True)
def responses(tmp_path, monkeypatch, sources, rate):
    monkeypatch.chdir(tmp_path)
    Path("room").mkdir()
    taps = np.float32(np.random.default_rng(1).normal(size=(2, 300, 3)))
    for n, name in enumerate(STEMS):
        unweave.write_audio(name, sources[n], rate)
        unweave.write_audio(f"room/{name}", taps[n], rate)
    return taps


def test_references_are_the_images_at_their_levels(sources, responses):
    levels = [0, -6]
    [report] = unweave.make_mixtures(STEMS, responses=["room/a.wav", "room/b.wav"], levels=levels)
    *references, mixture = (unweave.read_audio(path)[0] for path in report.outputs)
    assert_allclose(sum(references), mixture, atol=1e-7)
    for source, taps, level, reference in zip(sources, responses, levels, references, strict=True):
        image = np.stack([np.convolve(np.float64(source), way) for way in taps.T], axis=1)
        image *= 0.05 * 10 ** (level / 20) / np.sqrt(np.sum(image**2) / (3 * len(source)))
        assert_allclose(reference, image, atol=1e-6)


def test_ranges_are_drawn_for_each_mixture():
    reports = unweave.make_mixtures(STEMS, count=2, offsets=[0, (0.1, 1)], seconds=1, to_rate=4000)
    lengths = {len(unweave.read_audio(report.outputs[-1])[0]) for report in reports}
    assert len(lengths) == 2
    assert all(4400 <= length <= 8000 for length in lengths)


def test_a_wrong_call_raises_and_a_bad_response_warns(rate):
    with pytest.raises(unweave.UsageError, match=r"^angles does not go with responses"):
        unweave.make_mixtures(STEMS, responses="room", angles=[20, 70])
    with pytest.raises(unweave.UsageError, match="levels must be"):
        unweave.make_mixtures(STEMS, levels=[(1, 2, 3)])
    unweave.write_audio("room/b.wav", np.zeros((50, 3)), rate)
    with pytest.warns(unweave.UnweaveWarning, match="room/b.wav: the response is silent"):
        [report] = unweave.make_mixtures(STEMS, responses="room")
    assert report.error
    assert report.outputs == []
