"""Word errors of two recognisers, turn by turn."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jiwer
import numpy as np
import torch
import transformers

from talkers.voices import RATE, Samples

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
def whisper() -> Recogniser:
    name = "openai/whisper-base"
    processor = transformers.AutoProcessor.from_pretrained(name)
    model = transformers.WhisperForConditionalGeneration.from_pretrained(name)

    def recognise(turns: list[Samples]) -> list[str]:
        with torch.autocast("cpu", enabled=False):
            inputs = processor(turns, sampling_rate=RATE, return_tensors="pt")
        # The limit keeps one turn on which it repeats itself from outweighing the others.
        tokens = model.generate(**inputs, language="en", task="transcribe", max_new_tokens=32)
        return list(processor.batch_decode(tokens, skip_special_tokens=True))

    return recognise


RECOGNISERS = {"wav2vec2-base-960h": wav2vec2, "whisper-base": whisper}


def plain(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9']+", text.lower()))


def errors(
    folder: Path, stem_of: Callable[[str, str], Samples], recognise: Recogniser, reduced: bool
) -> list[tuple[int, int]]:
    """Of each meeting: the word errors, and the words."""
    transformers.logging.set_verbosity_error()
    result = []
    for case, turns in cases_in(folder).items():
        cuts = [
            stem_of(case, turn.speaker)[round(turn.start * RATE) : round(turn.end * RATE)]
            for turn in turns
        ]
        with torch.inference_mode(), torch.autocast("cpu", torch.bfloat16, reduced):
            heard = list(map(plain, recognise([0.5 * x / np.abs(x).max() for x in cuts])))
        count = jiwer.process_words([plain(turn.text) for turn in turns], heard)
        missed = count.substitutions + count.deletions
        result.append((missed + count.insertions, missed + count.hits))
    return result
