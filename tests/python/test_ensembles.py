"""Close microphones and scores."""

import numpy as np
import pytest

import unweave
from unweave import Note, Part

RATE = 8000
PITCHES = np.random.default_rng(0).integers(0, 10, (2, 20))
SCORE = [
    Part(name, [Note(n / 2, (n + 1) / 2, int(pitch)) for n, pitch in enumerate(lowest + steps)])
    for name, lowest, steps in zip(["flûte", "cello"], [66, 48], PITCHES, strict=True)
]


def played(part, seconds=0.6):
    time = np.arange(round(seconds * RATE)) / RATE
    turns = [440 * 2 ** ((note.pitch - 69) / 12) * time for note in part.notes]
    tones = [sum(np.sin(2 * np.pi * h * own) / h for h in range(1, 5)) for own in turns]
    return 0.1 * np.concatenate(tones * np.hanning(len(time)) ** 0.2)


def snr(estimate, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((estimate - truth) ** 2))


def test_parts_come_by_name_from_a_file_or_from_notes(tmp_path):
    players = [played(part) for part in SCORE]
    (tmp_path / "duet.mid").write_bytes(unweave.midi_bytes(SCORE))
    assert unweave.read_score(tmp_path / "duet.mid") == SCORE
    stems = unweave.separate_parts(sum(players), RATE, tmp_path / "duet.mid")
    assert list(stems) == ["flûte", "cello"]
    assert min(map(snr, stems.values(), players)) > 8
    found = unweave.separate_parts_with_details(sum(players), RATE, SCORE)
    assert np.array_equal(found.stems[0], stems["flûte"])
    assert found.score[1].notes[10].start == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("score", [7, [("a", [(0, 1, 60.5)])], [("a", [(0, 1, 300)])]])
def test_what_is_no_score_is_refused(score):
    with pytest.raises(unweave.UsageError, match="a score must be"):
        unweave.separate_parts(np.ones(RATE), RATE, score)


def test_a_corpus_takes_scores(tmp_path):
    unweave.write_audio(tmp_path / "duet.wav", sum(map(played, SCORE)), RATE)
    (tmp_path / "duet.mid").write_bytes(unweave.midi_bytes(SCORE))
    assert unweave.separate_corpus(tmp_path, tmp_path / "out", score=tmp_path).failed == 0
    assert (tmp_path / "out/duet/cello.wav").exists()


def test_bleed_gives_each_microphone_back():
    players = np.array([played(part) for part in SCORE])
    heard = players + 0.25 * np.roll(players[::-1], 40, axis=1)
    stems = unweave.separate(heard.T, RATE, method="bleed")
    assert stems.shape == (*players.shape, 1)
    assert snr(stems[..., 0], players) > snr(heard, players) + 8
