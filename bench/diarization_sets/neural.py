"""A neural diarisation of one microphone, built as pyannote's is: its segmentation model finds up
to three speakers in each window, and a speaker embedding links the windows."""

from functools import cache
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.optimize import linear_sum_assignment

from meeting_sets.sets import Turn
from room_sets.voices import RATE, Samples

WINDOW = 10 * RATE
FRAME = 270  # samples, of the segmentation
HOP = 148 * FRAME
# Who speaks in each of the model's classes.
POWERSET = np.array([[0, 0, 0], *np.eye(3), [1, 1, 0], [1, 0, 1], [0, 1, 1]], bool)


@cache
def models() -> tuple[Any, Any]:
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from resemblyzer import VoiceEncoder

    path = hf_hub_download("onnx-community/pyannote-segmentation-3.0", "onnx/model.onnx")
    return onnxruntime.InferenceSession(path), VoiceEncoder("cpu", verbose=False)


def local_speakers(samples: Samples) -> list[tuple[int, Samples, Samples, int]]:
    """For each speaker of a window: its first frame, their activity, embedding and solo frames."""
    segmentation, encoder = models()
    found = []
    for start in range(0, max(len(samples) - WINDOW, 0) + HOP, HOP):
        window = np.resize(np.r_[samples[start:][:WINDOW], np.zeros(WINDOW)], WINDOW).astype("f")
        (scores,) = segmentation.run(None, {"input_values": window[None, None]})
        active = POWERSET[scores[0].argmax(axis=1)]
        for own in active.T[active.any(axis=0)]:
            alone = own & (active.sum(axis=1) == 1)
            frames = alone if alone.sum() * FRAME > RATE / 2 else own
            said = window[: len(own) * FRAME][np.repeat(frames, FRAME)]
            embedding = encoder.embed_utterance(0.03 * said / said.std())
            found.append((start // FRAME, own, embedding, int(alone.sum())))
    return found


def diarize(samples: Samples, speakers: int) -> list[Turn]:
    """It is told how many speak."""
    found = local_speakers(samples)
    sure = np.array([embedding for *_, embedding, alone in found if alone * FRAME > 1.5 * RATE])
    labels = cut_tree(linkage(sure, "ward"), speakers)[:, 0]
    centres = np.array([sure[labels == k].mean(axis=0) for k in range(speakers)])
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    votes = np.zeros((speakers, (len(samples) + 2 * WINDOW) // FRAME))
    windows = np.zeros(votes.shape[1])
    for first in sorted({own[0] for own in found}):
        local = [own for own in found if own[0] == first]
        span = slice(first, first + len(local[0][1]))
        windows[span] += 1
        distances = -np.array([own[2] for own in local]) @ centres.T
        for n, speaker in zip(*linear_sum_assignment(distances), strict=True):
            votes[speaker, span] += local[n][1]
    # As many speak as the windows say on average, and they are those with the most votes.
    counts = np.round(votes.sum(axis=0) / np.maximum(windows, 1))
    turns = []
    for speaker, active in enumerate((-votes).argsort(axis=0).argsort(axis=0) < counts):
        edges = np.flatnonzero(np.diff(np.r_[False, active, False])).reshape(-1, 2) * FRAME / RATE
        own: list[Turn] = []
        for start, end in edges:
            # The true turns go on through short pauses.
            if own and start - own[-1].end < 0.9:
                own[-1].end = end
            else:
                own.append(Turn(f"speaker{speaker}", start, end))
        turns += own
    return turns
