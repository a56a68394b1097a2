"""What a run tells its user besides the results: assumptions, doubts and what it left out."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Kind = Literal["alert", "method", "warning", "left_out", "dem", "table"]
"""That a map is worse than a plainer one; how the results were made; a doubt about them; records
that are not used; how a DEM or a table was read."""


class Note(NamedTuple):
    kind: Kind
    text: str
    see: str = ""
    """A sentence that points to a file of the results. An error, which writes none, omits it."""


_notes: ContextVar[list[Note]] = ContextVar("notes")


def note(kind: Kind, text: str, see: str = "") -> None:
    """Goes into the run's summary or, outside a run, into the log."""
    notes = _notes.get(None)
    if notes is None:
        logging.getLogger("kazehi").warning(text)
    elif Note(kind, text, see) not in notes:
        notes.append(Note(kind, text, see))


def noted(kind: Kind) -> list[str]:
    """The run's notes of one kind so far. They may explain an error that follows."""
    return [each.text for each in _notes.get([]) if each.kind == kind]


def as_sentences(notes: Iterable[Note]) -> list[str]:
    """Alerts first, then the notes on the results, then those on the reading of the inputs."""
    ordered = sorted(notes, key=lambda each: (each.kind != "alert", each.kind in ("dem", "table")))
    return [f"{each.text} {each.see}".strip() for each in ordered]


@contextmanager
def collected_notes() -> Iterator[list[Note]]:
    token = _notes.set([])
    try:
        yield _notes.get()
    finally:
        _notes.reset(token)
