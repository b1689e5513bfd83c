"""Noisy clips whose words are known, and the errors that two recognisers make on them."""

import gzip
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from meeting_sets import words
from meeting_sets.utterances import Utterance, sentence_by
from room_sets.voices import RATE, SHARE, Samples, decode

from .material import SYNTHESISED
from .mixtures import Draw
from .pool import Case, Pool

WORDS = 2200
WORDS_PER_CLIP = 14  # or the rest of its last sentence more
LEVELS_DB = (0, 5, 10)
CLIPS_PER_BATCH = 8


def prompts() -> list[Utterance]:
    """Asterisk's English ones. Their texts are documentation, which a slim system leaves out."""
    package = "asterisk-core-sounds-en"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["apt-get", "-qq", "download", package], cwd=folder, check=True)
        subprocess.run(["dpkg-deb", "-x", next(Path(folder).iterdir()), folder], check=True)
        with gzip.open(f"{folder}/usr/share/doc/{package}/core-sounds-en.txt.gz", "rt") as file:
            lines = re.findall(r"^([\w-]+): ((?:[A-Za-z',.]+ ){5,20}[a-z.]+)$", file.read(), re.M)
    paths = {SHARE / f"asterisk/sounds/en_US_f_Allison/{name}.g722": text for name, text in lines}
    return [Utterance(decode(path), text) for path, text in paths.items() if path.exists()]


def book() -> list[Utterance]:
    folder = SHARE / "pocketsphinx/test/data/librivox"
    lines = re.findall(r"<s> (.*) </s> \((.*)\)", (folder / "transcription").read_text())
    return [Utterance(decode(folder / f"{name}.wav"), text) for text, name in lines]


def clips_of(group: str) -> Iterator[Utterance]:
    """Each group has one of the two halves of what was recorded, and its own synthesised voices."""

    def joined(said: Iterator[Utterance]) -> Iterator[Utterance]:
        parts: list[Utterance] = []
        for utterance in said:
            parts.append(utterance)
            text = " ".join(part.text for part in parts)
            if len(text.split()) >= WORDS_PER_CLIP:
                padded = [np.pad(part.samples / part.samples.std(), RATE // 6) for part in parts]
                yield Utterance(np.concatenate(padded), text)
                parts = []

    for recorded in (book(), prompts()):
        yield from joined(iter(recorded[group == "unseen" :: 2]))
    random = np.random.default_rng(group == "unseen")
    while True:
        for voice in SYNTHESISED[group]:
            yield next(joined(sentence_by(voice, random) for _ in range(WORDS_PER_CLIP)))


def spoken_cases(pool: Pool) -> dict[Case, str]:
    """Steady noise, other noise and music in turn, each at every level."""
    texts = pool.folder / pool.group / "spoken/texts"
    if not texts.exists():
        lines: list[str] = []
        for number, clip in enumerate(clips_of(pool.group)):
            draw = Draw(pool.material, pool.dice("spoken", number), len(clip.samples) / RATE)
            background = (draw.steady, draw.noise, draw.music)[number % 3]()
            level = LEVELS_DB[number // 3 % len(LEVELS_DB)]
            sources = 0.04 * np.array(
                [clip.samples / clip.samples.std(), draw.below(background, level)]
            )
            pool.case("spoken", number).write(sources, sources.sum(axis=0))
            lines.append(clip.text)
            if len(" ".join(lines).split()) >= WORDS:
                break
        texts.write_text("\n".join(lines))
    return {pool.case("spoken", n): text for n, text in enumerate(texts.read_text().splitlines())}


RECOGNISERS: dict[str, Callable[[], words.Recogniser]] = {
    "wav2vec2-base-960h": words.wav2vec2,
    "whisper-base": lambda: words.whisper(56),
}


def word_errors(
    clips: list[Samples], texts: list[str], name: str, reduced: bool
) -> tuple[int, int]:
    """The errors, and the words."""
    batches = [
        slice(first, first + CLIPS_PER_BATCH) for first in range(0, len(clips), CLIPS_PER_BATCH)
    ]
    counts = [words.count_errors(clips[b], texts[b], RECOGNISERS[name](), reduced) for b in batches]
    wrong, said = np.sum(counts, axis=0)
    return int(wrong), int(said)
