"""Collects what is wrong or odd in a case, so that all of it is reported at once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher, get_close_matches
from itertools import islice
from typing import Literal

from forebay.errors import InputError, Problem, quote

RepairKind = Literal["gap", "duplicate", "false zero", "spike", "clock change", "assumption"]


SHOWN = 5
_OPPOSITES = [
    {"min", "max"},
    {"from", "to"},
    {"initial", "final"},
    {"inflow", "outflow"},
    {"inlet", "outlet"},
    {"charge", "discharge"},
    {"import", "export"},
    {"upstream", "downstream"},
    {"up", "down"},
]


@dataclass
class Findings:
    """The problems and warnings found so far."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, problem: Problem) -> None:
        """Add one problem."""
        self.problems.append(problem)

    def add_alike(self, problems: Iterable[Problem], count: int) -> None:
        """Add the first few of `count` faults of one kind, and one line for the rest."""
        shown = list(islice(problems, SHOWN if count > SHOWN + 1 else count))
        self.problems.extend(shown)
        if count > len(shown):
            last = shown[-1]
            message = f"{count - len(shown):,} more faults like the last"
            self.add(Problem(last.file, message, "Correct them in the same way", column=last.column))

    def warn(self, sentence: str) -> None:
        """Add a warning, which is a full sentence."""
        self.warnings.append(sentence)

    def position(self) -> tuple[int, int]:
        """Return how many problems and warnings there are so far, for `inserting_at`."""
        return len(self.problems), len(self.warnings)

    @contextmanager
    def inserting_at(self, position: tuple[int, int]) -> Iterator[None]:
        """List what is found within this context at an earlier `position`, before what was found since."""
        problems, warnings = self.problems[position[0] :], self.warnings[position[1] :]
        del self.problems[position[0] :], self.warnings[position[1] :]
        try:
            yield
        finally:
            self.problems += problems
            self.warnings += warnings

    def raise_problems(self) -> None:
        """Raise what has been found, if anything, file by file."""
        if self.problems:
            files = list(dict.fromkeys(problem.file for problem in self.problems))
            raise InputError(sorted(dict.fromkeys(self.problems), key=lambda p: files.index(p.file)))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word of which `word` is most probably a misspelling, or None."""
    folded = {option.casefold(): option for option in known}
    word = word.casefold()[:100]
    matches = get_close_matches(word, folded, n=5, cutoff=cutoff)
    return next((folded[match] for match in matches if not _means_otherwise(word, match)), None)


def _means_otherwise(word: str, match: str) -> bool:
    """Return whether two names are alike only in the parts that they share, as `max_mw` and `min_mw` are."""
    parts = [re.split(r"[_ .-]+", text) for text in (word, match)]
    own, other = ([part for part in parts[at] if part not in parts[1 - at]] for at in (0, 1))
    glued = (re.match(r"min|max|", text) for text in (word, match))
    if any({a, b} in _OPPOSITES for a in own for b in other) or {it and it[0] for it in glued} == {
        "min",
        "max",
    }:
        return True
    if {"min", "max"} & set(own) and not other:
        return True
    if not own or not other or len(own) == len(parts[0]) or "".join(own + other).isdigit():
        return False
    if SequenceMatcher(None, "".join(own), "".join(other)).ratio() > 0.8:
        return False
    return any(max(SequenceMatcher(None, a, b).ratio() for b in other) < 0.5 for a in own)


def suggest(word: str, known: Sequence[str], otherwise: str = "") -> str:
    """Return a remedy for a word that is not among the known ones."""
    match = nearest(word, known)
    if match is not None:
        return f"Did you mean {quote(match)}? {otherwise or 'If so, correct it'}"
    if not known:
        return otherwise or "Remove it"
    return f"Known here: {listing(known, most=20)}. {otherwise or 'Use one of them'}"


def listing(names: Iterable[object], joiner: str = "and", most: int = SHOWN) -> str:
    """Return names in quotes, as a list in a sentence."""
    return series([quote(name) for name in names], joiner, most)


def series(words: Sequence[str], joiner: str = "and", most: int = SHOWN) -> str:
    """Return words as a list in a sentence, cut short after `most`."""
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}" if len(words) > 1 else "".join(words)


@dataclass(frozen=True)
class Repair:
    """One thing that was repaired or assumed in the input, as the report lists it."""

    file: str
    series: str  # empty where the whole file is meant
    kind: RepairKind
    start: str
    end: str
    count: int
    action: str


def within(layer: str, file: str) -> str:
    """Return a file's name as messages give it, with its layer's path. The case's own layer is ""."""
    return f"{layer.rstrip('/')}/{file}" if layer else file


@contextmanager
def findings_in(layer: str, findings: Findings) -> Iterator[Findings]:
    """Yield findings whose files, and those of any error raised, gain the layer's path on exit.

    This serves readers that know a file by its name alone.
    """
    own = Findings()
    try:
        yield own
    except InputError as error:
        raise InputError(replace(p, file=within(layer, p.file)) for p in error.problems) from None
    finally:
        findings.problems += [replace(p, file=within(layer, p.file)) for p in own.problems]
        findings.warnings += [f"In {layer}: {text}" if layer else text for text in own.warnings]
