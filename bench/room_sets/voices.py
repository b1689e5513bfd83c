"""Speech from Debian's packages. The separation was tuned on the first group of voices."""

import os
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

SHARE = Path(os.environ.get("SHARE", "/usr/share"))
RATE = 16000
FILES_PER_VOICE = 40

# A pattern for the files of each voice.
GROUPS = {
    "tuning": [
        *(f"asterisk/sounds/{language}_*/vm-*.g722" for language in ("en", "fr", "it", "ru")),
        "pocketsphinx/test/data/librivox/*.wav",
    ],
    "unseen": [
        f"games/fillets-ng/sound/*/{language}/*-{role}-*.ogg"
        for language, role in (("cs", "m"), ("cs", "v"), ("cs", "hs"), ("nl", "m"), ("nl", "v"))
    ],
}


def decode(path: Path) -> Samples:
    command = ["ffmpeg", "-v", "error", "-i", str(path), "-ac", "1", "-ar", str(RATE)]
    raw = subprocess.run([*command, "-f", "f64le", "-"], capture_output=True, check=True).stdout
    return np.frombuffer(raw)


def load_voices(group: str) -> list[Samples]:
    """Each voice's utterances in a row, at one level."""
    voices = []
    for pattern in GROUPS[group]:
        utterances = map(decode, sorted(SHARE.glob(pattern))[:FILES_PER_VOICE])
        voices.append(np.concatenate([x / x.std() for x in utterances]))
    return voices
