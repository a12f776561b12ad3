"""Checks `horizon.repeat`, and the studies that end on an endless one. Imports no numerical library."""

from collections.abc import Iterator

from forebay.case.settings import Settings
from forebay.errors import quote
from forebay.ingest.config.document import Fault, Key
from forebay.ingest.findings import suggest

_FINITE = "Give the study `ends_on`, with the name of an endless study"


def endless_faults(settings: Settings, faulty: set[Key]) -> Iterator[Fault]:
    """Yield the faults, but none that may follow from the keys that are `faulty` already."""
    if any(key[:1] == ("horizon",) for key in faulty):
        return
    yield from (own := list(_horizon_faults(settings, ("horizon", "repeat"))))
    if own or any(key[:1] == ("studies",) for key in faulty):
        return
    for name, study in settings.studies.items():
        key: Key = ("studies", name)
        yield from _horizon_faults(settings.of_study(name), (*key, "set"))
        if study.ends_on is not None:
            yield from _end_faults(settings, name, study.ends_on)
        elif settings.is_endless(name):
            message = "plans a horizon as a whole, and under `horizon.repeat` that has no end"
            if study.deterministic:
                yield (*key, "deterministic"), message, _FINITE
            elif study.foresight.scenarios:
                yield (*key, "foresight"), message, _FINITE
        if study.policy is not None and _end(settings, name) != _end(settings, study.policy):
            message = f"{quote(study.policy)} ends in another way, so its policy values other futures"
            yield (*key, "policy"), message, "Give both the same `ends_on` and `horizon.repeat`"
        elif (other := settings.baseline(name)) and any(_end(settings, name)) != any(_end(settings, other)):
            message = f"cannot be compared with {quote(other)}: only one of them pays for an endless horizon"
            yield key, message, "Give the finite one `ends_on`, or name another study under `against`"


def _end(settings: Settings, name: str) -> tuple[str | None, bool]:
    return settings.studies[name].ends_on, settings.is_endless(name)


def _horizon_faults(settings: Settings, key: Key) -> Iterator[Fault]:
    horizon = settings.horizon
    if horizon.repeat > (stages := horizon.stages + horizon.buffer_stages):
        message = f"repeats {horizon.repeat} stages, and there are only {stages}, buffer included"
        yield key, message, "Repeat fewer, or add stages"
    if horizon.repeat and not horizon.discount_rate:
        message = "repeats the horizon for ever, whose cost has no end without discounting"
        yield key, message, "Give `horizon.discount_rate`, such as 0.1"


def _end_faults(settings: Settings, name: str, other: str) -> Iterator[Fault]:
    key: Key = ("studies", name, "ends_on")
    stages = settings.horizon.stages + settings.horizon.buffer_stages
    if other not in settings.studies:
        yield key, f"{quote(other)} is not a study", suggest(other, list(settings.studies))
    elif not settings.is_endless(other):
        remedy = (
            "Name a study without `ends_on`, and give `horizon.repeat` for the case or in that one's `set`"
        )
        yield key, f"{quote(other)} is not endless", remedy
    elif (lender := settings.studies[other]).policy is not None:
        yield key, f"{quote(other)} has no cuts of its own", f"Name {quote(lender.policy)}"
    elif lender.gas != settings.studies[name].gas:
        message = f"{quote(other)} has `gas: {lender.gas}`, so its cuts value other stores"
        yield key, message, "Give both the same `gas`"
    elif settings.hourly and settings.hourly_study == name and stages == 1:
        yield ("hourly", "study"), "has one stage, and so no cuts of its own", f"Name {quote(other)}"
