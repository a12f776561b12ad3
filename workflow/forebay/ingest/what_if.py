"""Checks each what-if study's own case, and whether a policy fits the study that borrows it."""

from dataclasses import replace

import numpy as np

from forebay.case.case import Case
from forebay.case.schema import STORES
from forebay.case.settings import Study
from forebay.errors import InputError, Problem, quote
from forebay.ingest.build import altered_case, concerns, read_case
from forebay.ingest.checks.studies import check_needs, check_scenarios
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import Findings, listing
from forebay.ingest.tables.assets import Assets


def check_what_ifs(draft: DraftSettings, assets: dict[str, Assets]) -> None:
    """Read and check the case of each what-if study. `assets` are those of the unaltered case."""
    settings, findings = draft.settings, draft.document.findings
    if not all(map(draft.sound, ("horizon", "blocks", "inflows", "series"))):
        return
    stores, problems = {}, {}
    for name, study in settings.studies.items():
        if not study.alters:
            stores[name] = _stores(assets, study)
            continue
        document = replace(draft.document, findings=Findings())
        try:
            case, own = altered_case(draft.folder, settings, name, document)
            alone = settings.of_study(name).model_copy(update={"studies": {name: study}})
            _check_alone(replace(draft, settings=alone, document=document), case, own)
            stores[name] = _stores(own, study)
        except InputError as error:
            problems[name] = error.problems
        concerning = (text for text in document.findings.warnings if concerns(text, name, study))
        findings.warnings += [text for text in concerning if text not in findings.warnings]
    if problems:
        _report(draft, problems)
    for name, study in settings.studies.items():
        for key, other in (("policy", study.policy), ("ends_on", study.ends_on)):
            if name in stores and other in stores and (odd := stores[name] ^ stores[other]):
                message = (
                    f"{quote(other)} has other stores: only one of the two can use {listing(sorted(odd))}"
                )
                trained = ", so that the study is trained," if key == "policy" else ","
                remedy = f"Remove `{key}`{trained} or give both the same stores"
                draft.document.report(("studies", name, key), message, remedy)


def _check_alone(draft: DraftSettings, case: Case, assets: dict[str, Assets]) -> None:
    """Check one study against its own case, and raise `InputError` with any faults."""
    check_needs(draft, assets)
    check_scenarios(draft, vars(case))
    draft.document.findings.raise_problems()


def _stores(assets: dict[str, Assets], study: Study) -> set[str]:
    """Return the names of the stores whose level can move."""
    names: set[str] = set()
    for table, stock in STORES.items():
        own = assets[table]
        if not stock.in_gas_system or study.gas == "integrated":
            least = own[stock.minimum] if stock.minimum else 0.0
            names.update(own.names[np.any(least < own[stock.maximum], axis=0)])
    return names - set(study.without_storage)


def _report(draft: DraftSettings, problems: dict[str, tuple[Problem, ...]]) -> None:
    """Add the studies' faults, each only once, and none that the case has without any study."""
    findings = draft.document.findings
    known = {_gist(problem) for problem in findings.problems}
    try:
        read_case(draft.folder, draft.settings)
    except InputError as error:
        known.update(map(_gist, error.problems))
    for name, found in problems.items():
        for problem in found:
            if _gist(problem) not in known:
                known.add(_gist(problem))
                named = (problem.column or "").startswith(f"studies.{name}.")
                message = problem.message if named else f"in study {quote(name)}, {problem.message}"
                findings.add(replace(problem, message=message))


def _gist(problem: Problem) -> tuple[object, ...]:
    """Return what identifies a fault across the points of a sweep, and with a layer or without."""
    return problem.message, problem.row, (problem.column or "").rpartition(".")[2]
