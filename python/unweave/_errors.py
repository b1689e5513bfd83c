"""What the package raises and warns with."""

import re

from . import _native


class Error(Exception):
    """The base of unweave's exceptions. The message names the cause."""


class UsageError(Error, ValueError):
    """The call is wrong, whatever the audio: an unknown name, or a setting out of range."""


class InputError(Error, ValueError):
    """An array or a file cannot be read, used or written."""


class BackendError(Error, RuntimeError):
    """A back end is missing or has failed."""


class OutOfMemory(BackendError, MemoryError):
    """The back end ran out of memory. It stays usable."""


class UnweaveWarning(UserWarning):
    """The work was done, but perhaps not as intended."""


_KINDS = {
    kind.__name__: kind for kind in (Error, UsageError, InputError, BackendError, OutOfMemory)
}
for _kind in (*_KINDS.values(), UnweaveWarning):
    _kind.__module__ = "unweave"


_FLAG = re.compile(r"(?<!\S)--([a-z][a-z-]*)(?=[ ,;:]|$)")
_OTHER_FLAGS = """backend count frame levels mono museval offsets order precision responses seconds
    taps threads variant"""
_FLAGS = [own[0] for own in _native.settings()] + [own[0] for own in _native.job_options()]
_KEYWORDS = {flag: flag.replace("-", "_") for flag in _FLAGS + _OTHER_FLAGS.split()}
_KEYWORDS |= {"rate": "to_rate", "list": "lists"}


def with_keywords(message: str) -> str:
    """The library names a setting by its flag, such as --onset-step; here it is onset_step."""
    return _FLAG.sub(lambda flag: _KEYWORDS.get(flag[1], flag[0]), message)


def from_native(kind: str, message: str) -> Error:
    return _KINDS[kind](with_keywords(message))
