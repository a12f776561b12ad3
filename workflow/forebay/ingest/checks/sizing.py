"""Checks what `sizing` asks of the tables and the profiles."""

import csv
import math
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from forebay.case.case import Case
from forebay.case.settings import Settings
from forebay.case.sizing import Site, Sizing
from forebay.case.topology import ac_grid, fed_nodes, unlimited_nodes
from forebay.errors import quote
from forebay.ingest.config.document import Fault
from forebay.ingest.config.read import DraftSettings
from forebay.ingest.findings import listing, suggest
from forebay.ingest.series.profiles import Profiles
from forebay.ingest.times.profile_steps import HOUR, step_of
from forebay.ingest.times.sizing_hours import common_hours, light_at_night, noon_offset

MOST_MIXES = 1_000_000
_LEAST_DAYS = 14  # to fit forecasts, and to judge a clock by the sun
_MOST_NOON_OFFSET_H = 1.5
_MOST_LIGHT_AT_NIGHT = 0.02
_LEAST_CUT_OUT_M_PER_S = 15


def check_sizing(draft: DraftSettings, case: Case | None, profiles: Profiles) -> None:
    """Report the faults of `sizing`. `case` is None where its tables have faults."""
    keys = draft.settings.sizing
    assert keys
    faults = [*_key_faults(keys), *_plant_faults(keys), *_name_faults(keys, draft.settings)]
    if not faults and all(name in profiles.values for _, name, _ in keys.profiles()):
        faults += _time_faults(keys, profiles)
    if keys.tariff and not draft.settings.timezone and len(zones := set(profiles.clocks.values())) > 1:
        message = f"does not say on which clock its hours are, and the profiles use {listing(sorted(zones))}"
        faults.append((("tariff",), message, "Set the case's `timezone`, at the top level, to the tariff's"))
    if case:
        faults += [*_grid_faults(keys, case), *_gas_faults(keys, case)]
    for key, message, remedy in faults:
        draft.document.report(("sizing", *key), message, remedy)


def _key_faults(keys: Sizing) -> Iterator[Fault]:
    if not keys.areas:
        yield ("areas",), "is missing", "Add one, as in `areas: {town: {load: PROFILE}}`"
    if (keys.price is None) != bool(keys.tariff):
        message = "is given, and so is `tariff`" if keys.tariff else "is missing, and so is `tariff`"
        yield ("price",), message, "Give one: a profile's name, or as in `tariff: {0: 80, 18: 200, 21: 80}`"
    if keys.weekend_tariff and not keys.tariff:
        yield ("weekend_tariff",), "has no effect without `tariff`", "Remove it"
    for name in ("tariff", "weekend_tariff"):
        if wrong := [hour for hour in getattr(keys, name) if not 0 <= hour < 24]:
            yield (name,), f"has a price from hour {wrong[0]}", "Use the hours 0 to 23"
    needs = {"turbines": ["wind_speed"], "panels": ["irradiance", "latitude", "longitude"]}
    for kind, names in needs.items():
        for name in names:
            if getattr(keys, kind) and getattr(keys.site, name) is None:
                yield ("site", name), f"is missing, and `{kind}` need it", "Add it"


def _plant_faults(keys: Sizing) -> Iterator[Fault]:
    if not keys.plants:
        yield (), "has no `turbines`, `panels` or `measured`", "Add at least one type of plant"
    for kind in ("turbines", "panels", "measured"):
        for name, plant in getattr(keys, kind).items():
            if keys.plants[name] is not plant:
                yield (kind, name), "is the name of two types of plant", "Rename one"
            if plant.least > plant.most:
                yield (kind, name, "least"), f"is above `most`, {plant.most}", "Correct one of them"
    if (mixes := math.prod(len(plant.counts) for plant in keys.plants.values())) > MOST_MIXES:
        message = f"has {mixes:,} mixes to try, and the limit is {MOST_MIXES:,}"
        yield (), message, "Raise a plant's `step`, or narrow its `least` and `most`"
    for name, panel in keys.panels.items():
        for angle in ("tilt", "azimuth"):
            if panel.tracking and getattr(panel, angle) is not None:
                yield ("panels", name, angle), "has no effect with `tracking`", "Keep one of the two"
    for name, turbine in keys.turbines.items():
        key, curve = ("turbines", name, "model"), turbine.power_curve_kw
        if (turbine.model is None) != bool(curve):
            yield key, "or `power_curve_kw` is needed, and not both", "Give one, as in `model: E-82/2300`"
        elif len(curve) == 1 or not any(curve.values() or [1]):
            remedy = "Give it up to the cut-out speed, as in `{3: 0, 12: 2000, 25: 2000}`"
            yield ("turbines", name, "power_curve_kw"), "is not a curve with some output", remedy
        elif curve and curve[last := max(curve)] > 0 and last < _LEAST_CUT_OUT_M_PER_S:
            remedy = "Continue it up to the cut-out speed, or end it with an output of 0"
            message = f"ends at {last:g} m/s, so any stronger wind would give nothing"
            yield ("turbines", name, "power_curve_kw"), message, remedy
        elif turbine.model is not None and turbine.model not in (known := _turbine_models()):
            remedy = suggest(turbine.model, known, "Or give `power_curve_kw`")
            yield key, f"{quote(turbine.model)} has no power curve in windpowerlib", remedy


def _turbine_models() -> list[str]:
    """Return the turbines whose power curve windpowerlib ships."""
    package = find_spec("windpowerlib")
    assert package and package.origin
    with (Path(package.origin).parent / "oedb" / "power_curves.csv").open(encoding="utf-8") as file:
        return sorted(row["turbine_type"] for row in csv.DictReader(file))


def _name_faults(keys: Sizing, settings: Settings) -> Iterator[Fault]:
    for key, name, quantity in keys.profiles():
        if name not in settings.profiles:
            remedy = suggest(name, list(settings.profiles), "Name an entry of `profiles`")
            yield key, f"{quote(name)} is not a profile", remedy
        elif (found := settings.profiles[name].quantity) != quantity:
            yield key, f"{quote(name)} measures `{found}`", f"Give that profile `quantity: {quantity}`"


def _time_faults(keys: Sizing, profiles: Profiles) -> Iterator[Fault]:
    used = {name: profiles.values[name] for _, name, _ in keys.profiles()}
    for key, name, quantity in keys.profiles():
        if quantity in ("power", "wind_speed", "irradiance") and step_of(used[name]) > HOUR:
            yield key, f"{quote(name)} has steps of over an hour", "Give hourly or finer values"
            return
    zones = {name: pd.DatetimeIndex(series.index).tz for name, series in used.items()}
    zone = next(filter(None, zones.values()), None)
    bare = [name for name in used if zones[name] is None and step_of(used[name]) < 24 * HOUR]
    if bare and (zone or keys.panels):
        remedy = "Give each its `timezone` under `profiles`, so that load, weather and sun agree on the hour"
        yield (), f"does not know the time zone of {listing(bare)}", remedy
        return
    hours = common_hours(keys, used)
    fitted = any(area.forecast is None for area in keys.areas.values())
    if len(hours) < (24 * _LEAST_DAYS if fitted else 1):
        spans = "; ".join(
            f"{quote(n)} {it.index[0]:%Y-%m-%d} to {it.index[-1]:%Y-%m-%d}" for n, it in used.items()
        )
        need = f"Cover {_LEAST_DAYS} days, to fit the load forecasts" if fitted else "Cover the same days"
        remedy = f"{need}, and check `start` and `end`. The profiles run: {spans}"
        yield (), f"has {len(hours):,} hours in which every profile has a value", remedy
        return
    for name, area in keys.areas.items():
        if hours[area.load].mean() <= 0:
            yield ("areas", name, "load"), "has a mean that is not above 0", "Give load as positive numbers"
    if keys.panels and len(hours) >= 24 * _LEAST_DAYS:
        yield from _sun_faults(keys.site, hours)


def _sun_faults(site: Site, hours: pd.DataFrame) -> Iterator[Fault]:
    assert site.irradiance is not None and site.latitude is not None and site.longitude is not None
    light = hours[site.irradiance]
    offset = noon_offset(light, site.longitude)
    given, mirrored = (light_at_night(light, sign * site.latitude, site.longitude) for sign in (1, -1))
    if abs(offset) > _MOST_NOON_OFFSET_H:
        message = f"is brightest {abs(offset):.1f} hours {'after' if offset > 0 else 'before'} the sun's noon"
        remedy = "Check its profile's `timezone` and `stamps`, and that `longitude` is negative in the west"
        yield ("site", "irradiance"), message, remedy
    elif given > max(_MOST_LIGHT_AT_NIGHT, 5 * mirrored):
        message = (
            f"puts {given:.0%} of the hours with daylight in the night, and {-site.latitude:g} fits them"
        )
        yield ("site", "latitude"), message, "Make it negative in the south, and positive in the north"


def _grid_faults(keys: Sizing, case: Case) -> Iterator[Fault]:
    named: dict[tuple[str, ...], str | None] = {("grid_bus",): keys.grid_bus, ("store_bus",): keys.store_bus}
    for kind in ("areas", "turbines", "panels", "measured"):
        named |= {(kind, name, "bus"): it.bus for name, it in getattr(keys, kind).items()}
    known = case.buses.indexes["bus"].tolist()
    faults = list(_place_faults(named, known, "buses"))
    yield from faults
    if not faults and keys.grid_bus is not None:
        buses, lines = ac_grid(case, keys.grid_bus)
        for key, bus in named.items():
            if bus is not None and bus not in buses:
                yield key, f"{quote(bus)} is not joined to `grid_bus`", "Add lines with a `reactance_pu`"
        if len(buses) == 1:
            yield ("grid_bus",), "has no line with a `reactance_pu`", "Add one, or size without a grid"
        if lacking := lines["line"].values[lines["resistance_pu"].isnull().values].tolist():
            yield ("grid_bus",), f"needs the `resistance_pu` of {listing(lacking)}", "Add it to `lines`"


def _gas_faults(keys: Sizing, case: Case) -> Iterator[Fault]:
    named: dict[tuple[str, ...], str | None] = {("gas_source",): keys.gas_source}
    named["power_to_gas", "gas_node"] = keys.power_to_gas.gas_node
    named |= {("areas", name, "gas_node"): area.gas_node for name, area in keys.areas.items()}
    faults = list(_place_faults(named, case.gas_nodes.indexes["gas_node"].tolist(), "gas_nodes"))
    yield from faults
    if not faults and keys.gas_source is not None:
        fed, remedy = fed_nodes(case, keys.gas_source), "Add pipelines with `length_km` and `diameter_mm`"
        for key, node in named.items():
            if node is not None and (node not in fed or len(fed) == 1):
                yield key, f"{quote(node)} has no pipe that ties its pressure to the others", remedy
        if lacking := unlimited_nodes(case):
            yield ("gas_source",), f"needs the `max_bar` of {listing(lacking)}", "Add it to `gas_nodes`"


def _place_faults(named: dict[tuple[str, ...], str | None], known: list[str], table: str) -> Iterator[Fault]:
    """Yield a fault for each name that `table` lacks, or that has no effect without the first of `named`."""
    switch = next(iter(named))
    for key, name in named.items():
        if name is not None and name not in known:
            yield key, f"{quote(name)} is not in `{table}`", suggest(name, known, f"Name a row of `{table}`")
        elif name is not None and named[switch] is None:
            yield key, f"has no effect without `{switch[0]}`", f"Add `sizing.{switch[0]}`, or remove this"
