"""Word errors of two recognisers, turn by turn."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jiwer
import numpy as np
import torch
import transformers

from room_sets.voices import RATE, Samples

from .sets import cases_in

Recogniser = Callable[[list[Samples]], list[str]]


@cache
def wav2vec2() -> Recogniser:
    name = "facebook/wav2vec2-base-960h"
    processor = transformers.AutoProcessor.from_pretrained(name)
    model = transformers.AutoModelForCTC.from_pretrained(name)

    def recognise(samples: Samples) -> str:
        inputs = processor(samples, sampling_rate=RATE, return_tensors="pt")
        return str(processor.batch_decode(model(**inputs).logits.argmax(-1))[0])

    # Padding would change what this model hears.
    return lambda turns: [recognise(samples) for samples in turns]


@cache
def whisper(most_tokens: int = 32) -> Recogniser:
    name = "openai/whisper-base"
    processor = transformers.AutoProcessor.from_pretrained(name)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(name)

    def recognise(turns: list[Samples]) -> list[str]:
        with torch.autocast("cpu", enabled=False):
            inputs = processor(turns, sampling_rate=RATE, return_tensors="pt")
        # The limit keeps one turn on which it repeats itself from outweighing the others.
        tokens = model.generate(
            **inputs, language="en", task="transcribe", max_new_tokens=most_tokens
        )
        return list(processor.batch_decode(tokens, skip_special_tokens=True))

    return recognise


RECOGNISERS = {"wav2vec2-base-960h": wav2vec2, "whisper-base": whisper}


def plain(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9']+", text.lower()))


def count_errors(
    clips: list[Samples], texts: list[str], recognise: Recogniser, reduced: bool
) -> tuple[int, int]:
    """The word errors, and the words."""
    transformers.logging.set_verbosity_error()
    with torch.inference_mode(), torch.autocast("cpu", torch.bfloat16, reduced):
        heard = list(map(plain, recognise([0.5 * x / np.abs(x).max() for x in clips])))
    count = jiwer.process_words(list(map(plain, texts)), heard)
    missed = count.substitutions + count.deletions
    return missed + count.insertions, missed + count.hits


def errors(
    folder: Path, stem_of: Callable[[str, str], Samples], recognise: Recogniser, reduced: bool
) -> list[tuple[int, int]]:
    """Of each meeting."""
    result = []
    for case, turns in cases_in(folder).items():
        cuts = [
            stem_of(case, turn.speaker)[round(turn.start * RATE) : round(turn.end * RATE)]
            for turn in turns
        ]
        result.append(count_errors(cuts, [turn.text for turn in turns], recognise, reduced))
    return result
