"""Moves a set of files as one, so that not even a kill leaves them half moved for good.

The moves are written to a journal first. Whoever next holds the folder's lock undoes them.
"""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import locket

from pipeline.errors import InputError

_WORK, _JOURNAL, _LOCK = ".kazehi-work", "moves.json", "lock"
_NOTICE = "KAZEHI-INTERRUPTED.txt"
_NOTICE_TEXT = f"""kazehi was stopped while it replaced the files here, so some are missing.
None is lost. The next run into this folder, or kazehi sample, puts the earlier ones back.
Until then, keep the hidden folder {_WORK}.
"""


@contextmanager
def working_folder(out: Path) -> Iterator[Path]:
    """An empty hidden folder in ``out``, which no other run can have at the same time."""
    work = out / _WORK
    if work.is_symlink():
        work.unlink()  # what it points to is not ours to clear
    work.mkdir(parents=True, exist_ok=True)
    with _locked(out):
        _clear(out)
        try:
            yield work
        finally:
            _clear(out)


def is_interrupted(out: Path) -> bool:
    return (out / _WORK / _JOURNAL).exists()


def swap(out: Path, moves: Sequence[tuple[Path, Path]]) -> None:
    """To be called within ``working_folder``, which undoes the moves if one of them fails."""
    names = [[path.relative_to(out).as_posix() for path in move] for move in moves]
    draft = out / _WORK / f"{_JOURNAL}.draft"
    draft.write_text(json.dumps(names), "utf-8")
    draft.replace(out / _WORK / _JOURNAL)
    (out / _NOTICE).write_text(_NOTICE_TEXT, "utf-8")
    for source, target in moves:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)  # Windows refuses to move a file that QGIS has open
    (out / _NOTICE).unlink()
    (out / _WORK / _JOURNAL).unlink()


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """The system frees the lock of a process that is killed."""
    path = out / _WORK / _LOCK
    lock = locket.lock_file(str(path.resolve()), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError(
            f"{out}: another run is writing there. Wait for it, or choose another folder."
        ) from None
    except OSError:  # some network drives have no locks
        lock = None
    try:
        yield
    finally:
        if lock is not None:
            lock.release()
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()


def _clear(out: Path) -> None:
    """Undoes any moves, and only then removes the working files."""
    if is_interrupted(out):
        for source, target in reversed(_journal(out)):
            if target.exists() and not source.exists():
                target.rename(source)
        (out / _NOTICE).unlink(missing_ok=True)
        (out / _WORK / _JOURNAL).unlink()
    for path in (out / _WORK).iterdir():
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name != _LOCK:
            path.unlink()


def _journal(out: Path) -> list[tuple[Path, Path]]:
    try:
        names = json.loads((out / _WORK / _JOURNAL).read_bytes())
        moves = [(out / source, out / target) for source, target in names]
    except (ValueError, TypeError):
        raise InputError(
            f"{out / _WORK / _JOURNAL} is damaged. The earlier results are in its folder, under "
            "scratch/old: take what you need, and delete the folder."
        ) from None
    inside = out.resolve()
    return [
        move for move in moves if all(path.parent.resolve().is_relative_to(inside) for path in move)
    ]
