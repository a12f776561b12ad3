"""Checks what `hourly` asks of the studies, the tables and the profiles."""

from collections.abc import Iterator

from forebay.case.case import Case
from forebay.case.hourly import LOADS, Hourly
from forebay.case.regimes import chain_of, in_regime
from forebay.case.schema import TABLES
from forebay.case.settings import Settings
from forebay.errors import InputError, quote
from forebay.ingest.config.document import Fault
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import suggest
from forebay.ingest.series.profiles import Profiles
from forebay.ingest.times.hourly_shapes import hourly_shapes
from forebay.ingest.times.profile_steps import HOUR, step_of


def check_hourly(draft: DraftSettings, case: Case | None, profiles: Profiles) -> None:
    """Report the faults of `hourly`. `case` is None where its tables have faults."""
    settings, keys = draft.settings, draft.settings.hourly
    assert keys
    faults = list(_study_faults(settings, keys)) if draft.sound("studies") else []
    faults += _regime_faults(draft, keys, case) if case else []
    faults += [*_shape_faults(settings, keys, case), *_step_faults(keys, profiles)]
    for key, message, remedy in faults:
        draft.document.report(("hourly", *key), message, remedy)
    if case and not faults and all(name in profiles.values for *_, name in keys.shaped):
        try:
            hourly_shapes(in_regime(case, chain_of(case).first_regime(keys.regime)), keys, profiles.values)
        except InputError as error:
            draft.document.findings.problems += error.problems


def _study_faults(settings: Settings, keys: Hourly) -> Iterator[Fault]:
    if not settings.studies:
        yield (), "needs a policy, and the case has no study", "Remove `studies: {}`, or `hourly`"
    elif keys.study is not None and keys.study not in settings.studies:
        yield ("study",), f"{quote(keys.study)} is not a study", suggest(keys.study, list(settings.studies))
    elif settings.studies[settings.hourly_study].deterministic == "whole":
        message = f"needs cuts, and study {quote(settings.hourly_study)} is solved whole, without any"
        yield ("study",), message, "Give it `deterministic: stages`, or name another study"


def _regime_faults(draft: DraftSettings, keys: Hourly, case: Case) -> Iterator[Fault]:
    """Yield the faults of `regime`, and warn where the first stage may be in others than the one run."""
    chain = chain_of(case)
    known = [name for name, chance in zip(chain.names, chain.first, strict=True) if name and chance > 0]
    study = draft.settings.studies.get(draft.settings.hourly_study) if draft.settings.studies else None
    if study is not None and study.deterministic:
        if keys.regime is not None:
            yield ("regime",), "is given, but a deterministic plan has the mean of the regimes", "Remove it"
    elif keys.regime is not None and keys.regime not in known:
        message = f"{quote(keys.regime)} is not a regime that the first stage can be in"
        yield ("regime",), message, suggest(keys.regime, known)
    elif keys.regime is None and len(known) > 1:
        likeliest = quote(chain.names[chain.first_regime(None)])
        draft.document.findings.warn(
            f"The hourly run is in the likeliest regime, {likeliest}. Set hourly.regime for another."
        )


def _shape_faults(settings: Settings, keys: Hourly, case: Case | None) -> Iterator[Fault]:
    if not keys.shaped and not any(it.table in LOADS for it in settings.series.values()):
        remedy = "Give demand under `series`, or name a profile, as in `hourly: {demand: {BUS: PROFILE}}`"
        yield (), "has nothing that gives the hours a shape", remedy
    for table, asset, name in keys.shaped:
        if name not in settings.profiles:
            remedy = suggest(name, list(settings.profiles), "Add it under `profiles`")
            yield (table, asset), f"{quote(name)} is not a profile", remedy
        elif (quantity := settings.profiles[name].quantity) != "power":
            yield (table, asset), f"{quote(name)} has `quantity: {quantity}`", "Name a profile of power"
        assets = TABLES[LOADS[table][0]]
        if case and asset not in (known := getattr(case, assets.name)[assets.dimension].values.tolist()):
            yield (table, asset), f"{quote(asset)} is not in {assets.file}", suggest(asset, known)


def _step_faults(keys: Hourly, profiles: Profiles) -> Iterator[Fault]:
    """Yield a fault for each profile of power without hours. Gas may be metered by the day."""
    for table, asset, name in keys.shaped:
        if table != "gas_demand" and name in profiles.values and step_of(profiles.values[name]) >= 24 * HOUR:
            yield (table, asset), f"{quote(name)} has no hours within its days", "Give hourly or finer values"
