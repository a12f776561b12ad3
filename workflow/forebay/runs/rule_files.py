"""The rules, as `workflow/rules` states them, for callers that cannot wait for Snakemake to load.

A rule file is Python, and a directive's text is a list of arguments. This evaluates the directives that
say what a job is, and leaves the others to Snakemake. `Plan.arguments` checks that the two agree on each job.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from forebay.runs.layout import ROOT, SNAKEFILE

# These need a running Snakemake, and state no job of a case.
_SNAKEMAKE_ONLY = ("snakemake_internals.smk", "common.smk", "resources.smk", "cycle.smk")
_INCLUDE = re.compile(r'^include: "(.+)"', re.M)
_RULE = re.compile(r"^(?:rule (\w+)|use rule (\w+) as (\w+) with):.*\n((?:(?:[ #].*)?\n)+)", re.M)
_DIRECTIVE = re.compile(r"^    (\w+):(.*\n(?:(?:     .*)?\n)*)", re.M)
_WILDCARDS = {"folder": "", "study": "(?P<study>[^/]+)", "batch": "(?P<batch>[0-9]+)"}


class Wildcards(dict[str, Any]):
    """A job's wildcards, by key or by attribute, as Snakemake offers them."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


# What common.smk and Snakemake give the rule files. Paths start in the output folder, so `folder` is empty.
_STAND_INS: dict[str, Callable[..., Any]] = {
    "case_of": lambda wildcards: wildcards["case"],
    "python": lambda script, **_: ROOT / script,
    **dict.fromkeys(("force_stale_jobs", "month_before", "arguments"), lambda wildcards: []),
    **dict.fromkeys(("unpack", "update", "temp", "report", "protected"), lambda value, **_: value),
}

Arguments = tuple[tuple[Any, ...], dict[str, Any]]


@dataclass(frozen=True)
class Rule:
    """A rule that runs a script. `directives` holds the unnamed and the named arguments of each."""

    name: str
    directives: Mapping[str, Arguments]

    @property
    def script(self) -> Path:
        return Path(self.directives["params"][1]["script"])

    @property
    def outputs(self) -> dict[str, str]:
        """The patterns of its output files, by name."""
        return self.directives["output"][1]

    def wildcards_of(self, file: str) -> dict[str, str] | None:
        """Return the wildcards with which the rule makes this file, or None if it does not."""
        found = next(filter(None, (pattern.fullmatch(file) for pattern in self._patterns)), None)
        return found.groupdict() if found else None

    def inputs(self, wildcards: Wildcards) -> tuple[list[str], dict[str, str]]:
        """Return a job's unnamed input files, and its named ones."""

        def expanded(item: Any) -> Any:
            return item(wildcards) if callable(item) else item.format_map(wildcards)

        items, keywords = self.directives.get("input", ((), {}))
        unnamed: list[str] = []
        named = {name: expanded(item) for name, item in keywords.items()}
        for files in map(expanded, items):
            if isinstance(files, dict):
                named |= files
            else:
                unnamed += [files] if isinstance(files, str) else files
        return unnamed, named

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        settings = self.directives["params"][1].get("settings", {})
        return dict(settings(wildcards) if callable(settings) else settings)

    def outside(self, wildcards: Wildcards) -> dict[str, Path]:
        function = self.directives["params"][1].get("outside")
        return function(wildcards, None) if function else {}

    def path(self, directive: str, wildcards: Wildcards) -> str:
        """Return a job's `log` or `benchmark` file."""
        return str(self.directives[directive][0][0].format_map(wildcards))

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        escaped = (re.escape(file).replace(r"\{", "{").replace(r"\}", "}") for file in self.outputs.values())
        return [re.compile(pattern.format_map(_WILDCARDS)) for pattern in escaped]


@cache
def read_rules() -> list[Rule]:
    """Return the rules that make a case's results, in the order of the Snakefile."""
    names: dict[str, Any] = dict(_STAND_INS)
    rules: dict[str, Rule] = {}
    for included in _INCLUDE.findall(SNAKEFILE.read_text(encoding="utf-8")):
        if (file := ROOT / included).name in _SNAKEMAKE_ONLY:
            continue
        text = file.read_text(encoding="utf-8") + "\n"
        python = _RULE.sub(lambda rule: "\n" * rule[0].count("\n"), text)
        exec(compile(python, file, "exec"), names)
        for name, parent, alias, body in _RULE.findall(text):
            directives = dict(rules[parent].directives) if parent else {}
            for key, arguments in _DIRECTIVE.findall(body):
                if key in ("input", "output", "params", "log", "benchmark"):
                    directives[key] = _evaluate(arguments, names, f"{file}, rule {name or alias}")
            rules[name or alias] = Rule(name or alias, directives)
    return [rule for rule in rules.values() if "script" in rule.directives.get("params", ((), {}))[1]]


def _evaluate(arguments: str, names: dict[str, Any], place: str) -> Arguments:
    call = ast.parse(f"(lambda *unnamed, **named: (unnamed, named))({arguments}\n)", place, "eval")
    return eval(compile(call, place, "eval"), names)  # type: ignore[no-any-return, unused-ignore]
