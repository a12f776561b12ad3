"""The jobs that the rules give a case, each with a fingerprint of everything that its result depends on."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from forebay.case.settings import Settings
from forebay.runs.digests import code_digest, value_digest
from forebay.runs.planned_case import PlannedCase
from forebay.runs.previous import Previous
from forebay.runs.rule_files import Rule, Wildcards, read_rules

# Every other result of a case is upstream of this one.
_LAST_RESULT = "report.html"


@dataclass(frozen=True, eq=False)
class Job:
    """One run of a rule's script. Its files are given from the output folder."""

    script: Path
    # Empty for the jobs that all studies share.
    study: str
    # Its number if it is a batch of its step, and otherwise 0.
    batch: int
    settings: dict[str, Any]
    inputs: list[str]
    named_inputs: dict[str, str]
    # Inputs that no job of the case makes. `settings` stands for their content, so they may move.
    outside: dict[str, Path]
    named_outputs: dict[str, str]
    log: str
    benchmark: str
    # The jobs that make its inputs, but for its batches, whose files go once it has merged them.
    needs: tuple["Job", ...]
    batches: tuple["Job", ...]

    @property
    def step(self) -> str:
        return self.script.stem

    @cached_property
    def name(self) -> str:
        return Path(self.log).stem

    @property
    def outputs(self) -> list[str]:
        return list(self.named_outputs.values())

    @cached_property
    def fingerprint(self) -> str:
        upstream = [job.fingerprint for job in self.needs]
        return value_digest([code_digest(self.script), self.settings, upstream])


def plan_jobs(case: Path, settings: Settings, previous: Previous | None = None) -> list[Job]:
    """Return every job of the case, each after those that it needs. The last one is the report."""
    return jobs_of(PlannedCase(case, settings, previous))


def jobs_of(case: PlannedCase) -> list[Job]:
    """Follow the rules back from the report, as Snakemake does, and return the jobs in a workable order."""
    makers: dict[str, Job] = {}

    def job_making(file: str) -> Job:
        if file not in makers:
            rule, wildcards = _rule_making(file, case)
            unnamed, named = rule.inputs(wildcards)
            inputs = [*named.values(), *unnamed]
            before = dict.fromkeys(map(job_making, inputs))
            job = Job(
                script=rule.script,
                study=wildcards.get("study", ""),
                batch=int(wildcards.get("batch", 0)),
                settings=rule.settings(wildcards),
                inputs=inputs,
                named_inputs=named,
                outside=rule.outside(wildcards),
                named_outputs={name: it.format_map(wildcards) for name, it in rule.outputs.items()},
                log=rule.path("log", wildcards),
                benchmark=rule.path("benchmark", wildcards),
                needs=tuple(other for other in before if not other.batch),
                batches=tuple(other for other in before if other.batch),
            )
            makers.update(dict.fromkeys(job.outputs, job))
        return makers[file]

    job_making(_LAST_RESULT)
    return list(dict.fromkeys(makers.values()))


def possible_results(settings: Settings) -> set[str]:
    """Return every file but the batches that some rule could make for a case with these studies."""
    patterns = [it for rule in read_rules() for it in rule.outputs.values() if "{batch}" not in it]
    return {
        pattern.format(folder="", study=study)
        for pattern in patterns
        for study in (settings.studies if "{study}" in pattern else [""])
    }


def _rule_making(file: str, case: PlannedCase) -> tuple[Rule, Wildcards]:
    for rule in read_rules():
        if (found := rule.wildcards_of(file)) is not None:
            return rule, Wildcards(found, folder="", case=case)
    raise LookupError(f"no rule in workflow/rules makes {file}")
