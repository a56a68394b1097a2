"""Nothing in an output folder is lost."""

import errno
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from samples import ROOT

from kazehi import InputError
from pipeline.writers.folder import output_folder


def write(out, files, job="wind", inputs=()):
    with output_folder(out, job, inputs) as folder:
        for name, text in files.items():
            (folder.staging / name).write_text(text)


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and "kazehi-files" not in path.name)
    return {path.relative_to(out).as_posix(): path.read_text() for path in files}


def test_untouched_results_are_replaced_and_the_rest_set_aside(tmp_path):
    write(tmp_path, {"a.tif": "old", "a.qml": "old", "b.tif": "old"})
    for name in ("a.qml", "c.png", "notes.txt", "a.tif.aux.xml"):
        (tmp_path / name).write_text("mine")
    write(tmp_path, {"a.tif": "new", "a.qml": "new", "c.png": "new"})
    assert contents(tmp_path) == {
        **dict.fromkeys(["a.tif", "a.qml", "c.png"], "new"),
        **dict.fromkeys(["notes.txt", "superseded/1/a.qml", "superseded/1/c.png"], "mine"),
        "superseded/1/a.tif.aux.xml": "mine",
        "superseded/1/b.tif": "old",
    }


def test_a_failed_run_changes_nothing(tmp_path):
    write(tmp_path, {"a.tif": "old"})
    for out in (tmp_path, tmp_path / "new/folder"):
        with pytest.raises(KeyboardInterrupt), output_folder(out, "wind") as folder:
            (folder.staging / "a.tif").write_text("new")
            raise KeyboardInterrupt
    assert contents(tmp_path) == {"a.tif": "old"}
    assert not (tmp_path / "new").exists()


def test_a_file_that_is_held_open_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    write(tmp_path, {"a.tif": "old", "b.tif": "old"})
    rename = Path.rename

    def as_windows_would(source, target):
        if source == tmp_path / "b.tif":
            raise PermissionError(13, "in use", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_windows_would)
    with pytest.raises(InputError, match="close any program"):
        write(tmp_path, {"a.tif": "new", "b.tif": "new"})
    assert contents(tmp_path) == {"a.tif": "old", "b.tif": "old"}


def test_an_input_is_neither_replaced_nor_moved(tmp_path):
    write(tmp_path, {"a.tif": "old"})
    with pytest.raises(InputError, match="is an input"):
        write(tmp_path, {"a.tif": "new"}, inputs=[tmp_path / "a.tif"])
    write(tmp_path, {"b.tif": "new"}, inputs=[tmp_path / "a.tif"])
    assert contents(tmp_path) == {"a.tif": "old", "b.tif": "new"}


def test_another_jobs_folder_is_refused(tmp_path):
    write(tmp_path, {"summary.json": "old"})
    with pytest.raises(InputError, match="results of the wind job"):
        write(tmp_path, {"summary.json": "new"}, job="factors")


def test_a_manifest_has_no_say_over_files_elsewhere(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/.kazehi-files.json").write_text('{"job": "wind", "files": {"../mine": ""}}')
    (tmp_path / "mine").write_text("mine")
    write(tmp_path / "out", {"a.tif": "new"})
    assert contents(tmp_path) == {"mine": "mine", "out/a.tif": "new"}


KILLED_RUN = """
import os, sys
from pathlib import Path
from pipeline.writers.folder import output_folder

out, steps, rename = Path(sys.argv[1]), iter(range(int(sys.argv[2]))), Path.rename

def step():
    if next(steps, None) is None:
        os.kill(os.getpid(), 9)

Path.rename = lambda *paths: (step(), rename(*paths), step())
with output_folder(out, "wind") as folder:
    for name in ("a.tif", "summary.json", "z.tif"):
        (folder.staging / name).write_text("new")
    step()
"""


@pytest.mark.parametrize("steps", range(18))
def test_a_kill_at_any_moment_loses_nothing(tmp_path, steps):
    write(tmp_path, dict.fromkeys(["a.tif", "stale.tif", "summary.json"], "old"))
    (tmp_path / "z.tif").write_text("mine")
    before = contents(tmp_path)
    command = [sys.executable, "-c", KILLED_RUN, tmp_path, str(steps)]
    killed = subprocess.run(command, cwd=ROOT, capture_output=True)
    assert killed.returncode and not killed.stderr
    shown = {path.name: path.read_text() for path in tmp_path.glob("[!.]*.*")}
    assert not {"old", "new"} <= set(shown.values())
    assert shown == before or "KAZEHI-INTERRUPTED.txt" in shown
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path, "wind"):
        raise KeyboardInterrupt
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.glob(".*")] == [".kazehi-files.json"]


def test_two_runs_do_not_share_a_folder(tmp_path):
    with output_folder(tmp_path, "wind") as folder:
        (folder.staging / "a.tif").write_text("first")
        with pytest.raises(InputError, match="another run is writing"):
            write(tmp_path, {"a.tif": "second"})
    assert contents(tmp_path) == {"a.tif": "first"}


def test_a_full_disk_is_named_and_changes_nothing(tmp_path, monkeypatch):
    write(tmp_path, {"a.tif": "old"})
    with pytest.raises(InputError, match="disk is full"), output_folder(tmp_path, "wind"):
        raise OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=0))
    with pytest.raises(InputError, match="disk is full"):
        write(tmp_path, {"a.tif": "cut short, with no error"})
    assert contents(tmp_path) == {"a.tif": "old"}
