"""What every part of a roll works from, and where it records what it assumed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.ingest.findings import Findings
from forebay.ingest.parse.periods import period_text
from forebay.ingest.read import check_case
from forebay.ingest.tables.read import read_tables
from forebay.ingest.tables.rows import Tables
from forebay.ingest.times.timeline import Timeline

# Begins the note of every row that a roll makes up.
ASSUMED = "assumed by forebay roll"


@dataclass
class Rollover:
    folder: Path
    settings: Settings
    case: Case
    old: Timeline
    tables: Tables  # merged over the layers, with the rows of every period
    assumptions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, folder: Path, overrides: Sequence[str]) -> "Rollover":
        settings, case = check_case(folder, overrides)
        old = Timeline.of(settings)
        # What lies outside the old horizon is judged when the new case is checked.
        return cls(folder, settings, case, old, read_tables(folder, settings, old, Findings(), True))

    @property
    def step(self) -> int:
        return 7 if self.old.weekly else 1

    @cached_property
    def new(self) -> Timeline:
        return replace(self.old, periods=self.old.periods + self.step)

    @property
    def closed(self) -> str:
        """The period that leaves the horizon."""
        return period_text(self.old.periods[0])

    @property
    def start(self) -> str:
        return period_text(self.new.periods[0])

    @property
    def entering(self) -> list[int]:
        """The new horizon's stages that were not reported before, and not planned before."""
        return sorted({self.new.reported - 1, self.new.stages - 1})

    def assume(self, sentence: str) -> None:
        self.assumptions.append(sentence)
