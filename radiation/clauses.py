"""The grammar of a weather phrase: clauses, each [後] [time] [時々 | 一時] sky."""

from collections import deque
from dataclasses import dataclass
from itertools import dropwhile

from radiation.vocabulary import HEAVIER, HOURS, Kind, PhraseError, Token, pointing, tokens_of

Spans = tuple[tuple[int, int], ...]
"""Hours of the day, each from and until."""


@dataclass(frozen=True)
class Clause:
    part: int
    """How many 後 come before it."""
    hours: Spans | None
    adverb: str | None
    skies: tuple[str, ...]
    """Alternatives, equally likely."""
    text: str


def clauses_of(text: str) -> tuple[list[Clause], list[str]]:
    """Of normalised text; and the stretches that are ignored, as local or as accompanying."""
    parser = _Parser(text, deque(each for each in tokens_of(text) if each.kind != "filler"))
    clauses: list[Clause] = []
    ignored = []
    while parser.tokens:
        if clauses and (aside := parser.aside()):
            ignored.append(aside)
        elif not (clauses and parser.comma()):
            clauses.append(parser.clause(clauses))
    return clauses, ignored


@dataclass
class _Parser:
    text: str
    tokens: deque[Token]

    def clause(self, earlier: list[Clause]) -> Clause:
        start = self.tokens[0].start
        later = bool(earlier and self._take("later"))
        hours, adverb = self._hours(), self._take("adverb")
        if earlier and not (later or hours or adverb):
            raise self._fault("後, 時々, 一時 or a time of day must come before this.")
        if not earlier and adverb:
            raise pointing(self.text, adverb.start, adverb.end, "the main weather must come first.")
        part = earlier[-1].part + later if earlier else 0
        if earlier and self._take("harder"):
            skies = tuple(HEAVIER.get(sky, sky) for sky in earlier[-1].skies)
        else:
            skies = self._skies()
        text = self.text[start : self.tokens[0].start if self.tokens else None].strip()
        return Clause(part, hours, adverb.meaning if adverb else None, skies, text)

    def aside(self) -> str:
        """Takes a stretch such as 所により雨, 、雷を伴う or でふぶく, if one comes next."""
        kinds = [token.kind for token in self.tokens]
        rest = kinds[: (*kinds, "later").index("later")]
        opening = list(dropwhile(("with", "time", "from", "until").__contains__, rest))
        listed = next(
            (i for i, kind in enumerate(opening) if kind not in ("sky", "aside", "or")), None
        )
        if opening[:1] == ["place"]:
            count = len(rest)
        elif listed and opening[listed] == "accompanies":
            count = rest.index("accompanies") + 1
        elif opening[:1] in (["aside"], ["harder"]):
            count = rest.index(opening[0]) + 1
        elif self.text.startswith("with", self.tokens[0].start) and opening and listed is None:
            count = len(rest)
        else:
            return ""
        taken = [self.tokens.popleft() for _ in range(count)]
        return self.text[taken[0].start : taken[-1].end].lstrip("、, ")

    def comma(self) -> bool:
        return len(self.tokens) > 1 and self._take("with") is not None

    def _hours(self) -> Spans | None:
        first = self._take("time")
        if first is None:
            return None
        spans: Spans = HOURS[first.meaning]
        if self._take("from"):
            last = self._take("time")
            self._take("until")
            end = HOURS[last.meaning][-1][1] if last else 24
            return ((spans[0][0], end if end > spans[0][0] else 24),)
        if self._take("until"):
            return ((0, spans[-1][1]),)
        self._take("or")
        return spans + (self._hours() or ())

    def _skies(self) -> tuple[str, ...]:
        sky = self._take("sky")
        if sky is None:
            raise self._fault("a word for the sky, such as 晴, 曇 or 雨, must come here.")
        return (sky.meaning, *(self._skies() if self._take("or") else ()))

    def _take(self, kind: Kind) -> Token | None:
        return self.tokens.popleft() if self.tokens and self.tokens[0].kind == kind else None

    def _fault(self, cause: str) -> PhraseError:
        if not self.tokens:
            return pointing(self.text + "…", len(self.text), len(self.text) + 1, cause)
        return pointing(self.text, self.tokens[0].start, self.tokens[0].end, cause)
