"""The two ways a run fails that a user can act on: bad input, and a stage that cannot be solved."""

import errno
import re
from collections.abc import Iterable
from dataclasses import dataclass

# The message ends at its first full stop outside the quotes around a user's text.
_PRINTED = re.compile(r"(.+?)(?:, row (\d+))?(?:, (?:column|key) (.+?))?: ((?>`[^`]*`|.)+?)\. (.+)\.")


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `row` counts the file's lines from 1, as an editor shows them."""

    file: str
    message: str
    remedy: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            kind = "key" if self.file.endswith((".yaml", ".yml")) or self.file == "--set" else "column"
            place.append(f"{kind} {self.column}")
        return f"{', '.join(place)}: {self.message}. {self.remedy}."

    @classmethod
    def from_text(cls, line: str) -> "Problem | None":
        """Return the problem that another process printed as `line`, or None if it is other text."""
        match = _PRINTED.fullmatch(line) if line.endswith(".") and ". " in line.partition(": ")[2] else None
        return match and cls(match[1], match[4], match[5], int(match[2]) if match[2] else None, match[3])


def quote(text: object) -> str:
    """Return a user's text, made safe to show within one line."""
    shown = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text)[:61])
    return f"`{shown[:60]}...`" if len(shown) > 60 else f"`{shown}`"


class InputError(Exception):
    """Every fault found in the input. Commands print it without a traceback and exit with 2."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__("\n".join(str(problem) for problem in self.problems))


def too_long(error: OSError) -> InputError | None:
    """Return the fault in the input, if the error is that of a path which the system finds too long."""
    if error.errno != errno.ENAMETOOLONG:
        return None
    longest = max(str(error.filename).replace("\\", "/").split("/"), key=len)
    remedy = "Shorten it: most systems allow 255 bytes for a name, and 4,095 for a whole path"
    return InputError([Problem(quote(longest), "makes a path too long for this file system", remedy)])


class SolveError(Exception):
    """A stage problem that no retry could solve. Commands print it and exit with 1."""
