import numpy as np
import pytest

import unweave

RATE = 8000
TURNS = [("ann", 0.25, 2.5), ("bob", 1.5, 3.75)]


@pytest.fixture
def meeting():
    """The mixture, and each speaker at each microphone."""
    random = np.random.default_rng(0)
    images = np.zeros((2, 4 * RATE, 3))
    for image, (_, start, end), delay in zip(images, TURNS, (2, -3), strict=True):
        voice = np.zeros(4 * RATE)
        talk = voice[round(start * RATE) : round(end * RATE)]
        talk[:] = random.normal(size=len(talk)) * np.repeat(random.random(45) ** 3, 400)
        image[:] = np.transpose([np.roll(voice, delay * m) for m in range(3)]) / 5
    return images.sum(0) + 1e-3 * random.normal(size=images.shape[1:]), images


def snr(estimate, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((estimate - truth) ** 2))


def test_details_have_the_same_stems_and_a_confidence(meeting):
    mixture, images = meeting
    for plain, detailed, guide in (
        (unweave.separate_speakers, unweave.separate_speakers_with_details, TURNS),
        (unweave.refine, unweave.refine_with_details, images),
    ):
        stems, result = plain(mixture, RATE, guide), detailed(mixture, RATE, guide)
        assert result.names == list(stems) and np.array_equal(result.stems, list(stems.values()))
        assert 0 < result.confidence <= 1 and "overlap_db" in result.signs
        assert detailed(0 * mixture, RATE, guide).doubt == "it is silent"


def test_speakers_come_by_name_and_files_give_the_same(meeting, tmp_path):
    mixture, images = meeting
    rttm = tmp_path / "m.rttm"
    rttm.write_text("".join(f"SPEAKER m 1 {a} {b - a} <NA> <NA> {who}\n" for who, a, b in TURNS))
    assert unweave.read_rttm(rttm) == {"m": TURNS}
    speakers = unweave.separate_speakers(mixture, RATE, TURNS, dereverb=False)
    assert list(speakers) == ["ann", "bob"]
    # Voices of white noise share every bin, so the post-filter takes some of the speaker too.
    unmasked = unweave.separate_speakers(mixture, RATE, TURNS, dereverb=False, post_filter=0)
    assert max(snr(unmasked["bob"], heard) for heard in images[1].T) > 15
    assert max(snr(speakers["bob"], heard) for heard in images[1].T) > 10
    assert not np.array_equal(
        speakers["bob"], unweave.separate_speakers(mixture, RATE, TURNS)["bob"]
    )

    unweave.write_audio(tmp_path / "m.wav", mixture, RATE)
    unweave.separate_corpus(
        tmp_path / "m.wav", tmp_path / "out", rttm=rttm, turns=True, dereverb=False
    )
    turn, _ = unweave.read_audio(tmp_path / "out/m/m-bob-000150_000375.flac")
    assert np.allclose(turn.ravel(), speakers["bob"][12000:30000], atol=1e-6)


def test_bad_turns_are_named(meeting):
    with pytest.raises(unweave.UsageError, match="speaker, start, end"):
        unweave.separate_speakers(meeting[0], RATE, [(0.5, 1.0, "ann")])
    with pytest.warns(unweave.UnweaveWarning, match="after its end"):
        unweave.separate_speakers(meeting[0], RATE, [*TURNS, ("ann", 9, 10)])


def test_a_guide_is_refined(meeting):
    mixture, images = meeting
    rough = images[..., 0] + 0.4 * images[::-1, :, 0]
    stems = unweave.refine(mixture, RATE, rough)
    assert snr(stems["source_1"], images[0]) > snr(rough[0], images[0, :, 0]) + 4
    named = unweave.refine(mixture, RATE, {"a": rough[0], "b": rough[1]})
    assert np.array_equal(named["b"], stems["source_2"])


def test_turns_are_found_written_and_read_again(meeting, tmp_path):
    mixture = np.tile(meeting[0], (3, 1))
    turns = unweave.diarize(mixture, RATE)
    assert {turn.speaker for turn in turns} == {"speaker_1", "speaker_2"}
    assert turns[0].start == pytest.approx(0.25, abs=0.3)
    details = unweave.separate_with_details(mixture, RATE, diarize=True)
    assert (details.names, details.turns) == (["speaker_1", "speaker_2"], turns)

    unweave.write_audio(tmp_path / "m.wav", mixture, RATE)
    reports = []
    unweave.separate_corpus(
        tmp_path / "m.wav", tmp_path / "out", only_diarize=True, on_track=reports.append
    )
    assert reports[0].turns == turns
    assert (tmp_path / "out/m.rttm").read_text() == unweave.rttm_text("m", turns)
    with pytest.raises(unweave.InputError, match="one channel"):
        unweave.diarize(mixture[:, 0], RATE)
