"""Every sentence that the source can put in a note, a caption or a report has its Japanese.

The source is searched, so that a rare note is found without a run that provokes it.
"""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path

import pytest

from pipeline.writers import language

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for package in ("pipeline", "terrain", "radiation")
    for path in sorted((ROOT / package).rglob("*.py"))
}
# Outside a note, a sentence is for a picture or a report only in these.
SHOWN = re.compile(
    r"pipeline/(present/|writers/pictures/|mapping/remarks|jobs/(?!.*(steps|reading)))"
)
BLANK = "7"  # stands for whatever is known only in a run, and fits every kind of blank


def texts(node, scopes, depth=0):
    """Each text that an expression can give, following names to what the scopes assign them."""
    match node:
        case ast.Constant(value=str()):
            return [node.value]
        case ast.JoinedStr():
            parts = (texts(part, scopes, depth) for part in node.values)
            return ["".join(each) for each in product(*parts)]
        case ast.FormattedValue():
            return texts(node.value, scopes, depth)
        case ast.IfExp():
            return texts(node.body, scopes, depth) + texts(node.orelse, scopes, depth)
        case ast.BinOp(op=ast.Add()):
            sides = (texts(side, scopes, depth) for side in (node.left, node.right))
            joined = ["".join(each) for each in product(*sides)]
            return [BLANK if each == 2 * BLANK else each for each in joined]
        case ast.Subscript(value=ast.Name()) if depth < 3:
            tables = [
                each for each in assigned(node.value.id, scopes) if isinstance(each, ast.Dict)
            ]
            found = [text for each in tables for v in each.values for text in texts(v, scopes, 3)]
            return found or [BLANK]
        case ast.Name() if depth < 3:
            values = assigned(node.id, scopes)
            return [text for each in values for text in texts(each, scopes, depth + 1)] or [BLANK]
    return [BLANK]


@cache
def assigned(name, scopes):
    for scope in scopes:
        nodes = scope.body if isinstance(scope, ast.Module) else ast.walk(scope)
        assignments = (each for each in nodes if isinstance(each, ast.Assign))
        if values := [
            each.value for each in assignments if getattr(each.targets[0], "id", "") == name
        ]:
            return values
    return []


def sentences(node, scopes, is_shown):
    """Those of the notes; and with ``is_shown``, all but docstrings and errors."""
    called = getattr(getattr(node, "func", None), "id", "")
    if isinstance(node, ast.Raise) or called.endswith("Error"):
        return
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if called == "note":
        for argument in (*node.args[1:], *(each.value for each in node.keywords)):
            yield from texts(argument, scopes)
    elif isinstance(node, ast.Constant | ast.JoinedStr):
        if is_shown:
            yield from (each for each in texts(node, scopes) if re.match(r" ?[A-Z7].* .*\.$", each))
    else:
        inner = (node, *scopes) if isinstance(node, ast.FunctionDef | ast.Module) else scopes
        for child in ast.iter_child_nodes(node):
            yield from sentences(child, inner, is_shown)


def is_translated(text):
    """A blank that stands for a whole sentence is dropped; so are options and commands."""
    japanese = language.translated(re.sub(rf"(?<=\.) ?{BLANK}(?=$| [A-Z])", "", text.strip()), "ja")
    return not re.search(r"[A-Za-z]{2,} [a-z]{2,}", re.sub(r"-[a-z-]+ \w+", "", japanese))


def test_every_note_and_sentence_has_its_japanese():
    found = {
        (name, text)
        for name, tree in SOURCES.items()
        if name != "pipeline/commands/redraw.py"  # its notes go to the terminal alone
        for text in sentences(tree, (), SHOWN.match(name))
    }
    assert len(found) > 150
    assert sorted(each for each in found if not is_translated(each[1])) == []


@pytest.mark.parametrize(
    "text",
    [
        "Values left out as impossible: 1,200 with negative radiation; 3 with clearness above 0.9.",
        "a.csv: the stated elevation is far from the DEM's at 9 of the stations "
        "(St. A 5 m against 700, B 6 m against 800 and 7 more). They are used.",
        "a.csv: FF is flagged as unfit, and not used, in 3 of the rows (the first is row 4).",
        "Not mapped: rise_r100: 100 m is under half a 1000 m cell. "
        "Use a wider window or a finer grid.",
        "気温, winter (December–February), mean of daily values",
        "Mean daily radiation, annual (shaded): the map runs from 1 to 9, with a mean of 5 days.",
    ],
)
def test_lists_and_phrases_inside_a_sentence(text):
    japanese = language.translated(text, "ja")
    assert set(re.findall("[a-z]{3,}", japanese)) <= {"csv", "rise"}, japanese


def test_the_search_finds_a_sentence_that_is_put_together():
    code = """
def tell(n):
    remedy = " Mend it now." if n else ""
    note("method", f"{n} days have no phrase.{remedy}")
"""
    found = sentences(ast.parse(code), (), is_shown=False)
    assert [text for text in found if not is_translated(text)] == [
        "7 days have no phrase. Mend it now."
    ]


def test_no_entry_is_unused_or_given_twice():
    """An entry's words, and nearly all its runs of three, must stand in the source's texts."""
    strings = [
        node.value
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    strings += [path.read_text("utf-8") for path in ROOT.glob("pipeline/writers/*.html")]
    source = "\n".join(strings).replace("_", " ")
    entries = Counter(
        english
        for path in ROOT.glob("pipeline/**/ja.toml")
        for english in tomllib.loads(path.read_text("utf-8"))
    )
    assert [english for english, count in entries.items() if count > 1] == []

    def is_used(english):
        words = re.findall("[A-Za-z]+", language._BLANK.sub("", english).replace("_", " "))
        runs = re.findall(r"(?=\b([a-z]+ [a-z]+ [a-z]+)\b)", english)
        absent = sum(run not in source for run in runs)
        return all(word in source for word in words) and absent <= 3

    assert [english for english in entries if not is_used(english)] == []
