"""Errors that are the user's to mend, and notes on how an input was read.

Anything else that is raised is our own fault.
"""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NAMES_SHOWN = 8
_notes: ContextVar[list[str]] = ContextVar("notes")


class KazehiError(Exception):
    """The base of kazehi's errors."""


class InputError(KazehiError, ValueError):
    """The input or the call is wrong. The message gives the place, the cause and a remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or else all of them.

    >>> suggestion("resolutoin", ["region", "resolution"])
    "Did you mean 'resolution'?"
    """
    choices = list(choices)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(choices)}."


def some(names: Iterable[str]) -> str:
    """
    >>> some("abcdefghij")
    'a, b, c, d, e, f, g, h and 2 more'
    """
    names = list(names)
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)


def note(text: str) -> None:
    """Tell the user of an assumption or a doubt: in the job's summary, or else in the log."""
    notes = _notes.get(None)
    if notes is None:
        logging.getLogger("kazehi").warning(text)
    elif text not in notes:
        notes.append(text)


def noted() -> list[str]:
    """What this job has noted so far. It may explain an error that follows."""
    return _notes.get([])


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    token = _notes.set([])
    try:
        yield _notes.get()
    finally:
        _notes.reset(token)
