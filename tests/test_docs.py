"""The manual's examples run, and job files of every format still do."""

import re
import shutil
from pathlib import Path

import pytest

import kazehi
from pipeline.commands.job_table import JOBS
from terrain.kinds import KINDS

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text("utf-8") for path in sorted(ROOT.glob("docs/*.md"))}


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", "".join(PAGES.values()), re.DOTALL)


@pytest.fixture
def folder(island, tmp_path, monkeypatch):
    shutil.copytree(island.dem.parent, tmp_path / "inputs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_python_examples(folder):
    names = {}
    for code in examples("python"):
        exec(code, names)
    assert names["result"].maps["wind_winter"].count() > 2000
    assert names["shelter"].shape == (200, 200)


def test_job_file_examples(folder):
    (text,) = examples("toml")
    (folder / "job.toml").write_text(text + "pictures = false")
    assert list(kazehi.run("job.toml").summary["fields"]) == ["wind_winter", "wind_m01"]


def test_a_job_file_of_format_1(folder):
    (folder / "old").mkdir()
    result = kazehi.run(shutil.copy(ROOT / "tests/stored/wind_v1.toml", folder / "old"))
    assert (len(result.summary["fields"]), result.summary["method"]) == (5, "paper")


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_and_anchor_leads_somewhere():
    broken, linked = [], set()
    pages = [*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")]
    for page in pages:
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
            if page.name.startswith("README"):
                linked.add(target.name)
    assert not broken, "\n".join(broken)
    assert {page.name for page in pages} <= linked


def test_every_key_and_factor_is_in_the_manual():
    keys = {key for job in JOBS.values() for key in job.model_fields}
    assert [key for key in keys if f"| `{key}` |" not in PAGES["commands.md"]] == []
    assert [
        kind.example for kind in KINDS.values() if kind.example not in PAGES["factors.md"]
    ] == []
