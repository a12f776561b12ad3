"""Sorts each stage's hours into blocks, and gives every asset with a raw series its mean in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from forebay.case.settings import Blocks
from forebay.errors import InputError
from forebay.ingest.blocks.quantity import BlockLoad
from forebay.ingest.blocks.steps import block_weights, duration_curve, fitted_shares, step_at
from forebay.ingest.findings import Findings, Repair
from forebay.ingest.times.shapes import DateSpan, LoadShapes, by_hour, hours_array
from forebay.ingest.times.timeline import Timeline, described

POINTS = np.linspace(0, 1, 101)
_LABELS = {"power": ("mw", "MW", "Load net of renewables"), "gas": ("dam3_per_day", "dam3/day", "Gas demand")}


@dataclass(frozen=True)
class Loads:
    """The three quantities that vary by block."""

    demand: BlockLoad
    renewables: BlockLoad
    gas: BlockLoad


def fill_blocks(
    loads: Loads, timeline: Timeline, blocks: Blocks, findings: Findings, notes: list[Repair]
) -> tuple[Timeline, xr.Dataset]:
    """Put the series into each load's `amounts`. Return the timeline with its final hours, and the curves."""
    systems = {"power": [loads.demand, loads.renewables], "gas": [loads.gas]}
    systems = {name: parts for name, parts in systems.items() if any(part.feeds for part in parts)}
    together = blocks.gas == "same-hours" and len(systems) == 2
    curves = xr.Dataset()
    for number, group in enumerate([systems] if together else [{name: systems[name]} for name in systems]):
        try:
            timeline, drawn = _fill(group, timeline, blocks, bool(blocks.count) and number == 0, notes)
        except InputError as error:
            findings.problems += error.problems
        else:
            curves = curves.merge(drawn)
    if timeline.blocks > 1 and not loads.demand.feeds and loads.demand.amounts.any():
        _note_power_without_hours(loads, timeline, blocks, findings, notes)
    return timeline, curves


def _fill(
    systems: dict[str, list[BlockLoad]], timeline: Timeline, blocks: Blocks, fit: bool, notes: list[Repair]
) -> tuple[Timeline, xr.Dataset]:
    """Assign hours to blocks by the load of the first of `systems`, and fill the blocks of all of them."""
    quantities = [part for parts in systems.values() for part in parts]
    shapes = LoadShapes([feed for part in quantities for feed in part.feeds])
    chosen = shapes.choose(timeline)
    hours, clock_changes = timeline.hours.copy(), np.zeros(timeline.stages, dtype=bool)
    curves = {name: np.zeros((timeline.stages, len(POINTS))) for name in systems}
    tabled = {name: sum(part.from_table() for part in parts) + 0 * hours for name, parts in systems.items()}
    first_hours, days = [], int(np.diff(timeline.edges)[0])
    for stage, pieces in enumerate(chosen):
        sample = shapes.sample(pieces, keep_energy=not blocks.hours)
        clock_changes[stage], weights = sample.clock_changes, sample.weights
        sampled = dict(zip(shapes.feeds, sample.values, strict=True))
        values = {name: [part.hourly(stage, weights, sampled) for part in systems[name]] for name in systems}
        levels = {name: _load(systems[name], values[name]) for name in systems}
        leading = next(iter(levels.values()))
        if fit:
            hours[stage] = hours[stage].sum() * fitted_shares(leading, weights, timeline.blocks)
        shares = hours[stage] / hours[stage].sum()
        means = block_weights(leading, weights, shares)
        for name, parts in systems.items():
            for part, hourly in zip(parts, values[name], strict=True):
                part.amounts[stage][:, part.fed] = means @ hourly[:, part.fed]
                if stage == 0 and part.fed.any():
                    own = by_hour(sample, hourly[:, part.fed], days)
                    first_hours.append(
                        hours_array(part.rows.table.name, part.names[part.fed], own, pieces[0].year)
                    )
            curve = (
                duration_curve(levels[name], weights, POINTS) + tabled[name][stage, step_at(shares, POINTS)]
            )
            curves[name][stage] = np.sort(curve)[::-1]
    timeline = replace(timeline, hours=hours)
    for part in quantities:
        part.settle(timeline, notes)
    notes += _shape_notes(shapes, chosen, timeline) + _clock_notes(shapes, clock_changes, timeline, blocks)
    return timeline, _curves(systems, curves, timeline).assign({it.name: it for it in first_hours})


def _load(parts: Sequence[BlockLoad], values: Sequence[np.ndarray]) -> np.ndarray:
    totals = [part.sign * np.nansum(hourly, axis=1) for part, hourly in zip(parts, values, strict=True)]
    return np.asarray(np.sum(totals, axis=0))


def _curves(
    systems: dict[str, list[BlockLoad]], curves: dict[str, np.ndarray], timeline: Timeline
) -> xr.Dataset:
    data = xr.Dataset(coords=timeline.stage_coordinate | timeline.block_coordinate | {"point": POINTS})
    for name, parts in systems.items():
        suffix, unit, what = _LABELS[name]
        steps = np.sum([part.sign * part.amounts.sum(axis=2) for part in parts], axis=0)
        data[f"{name}_curve_{suffix}"] = (
            ("stage", "point"),
            curves[name],
            described(f"{what}, sorted", unit),
        )
        data[f"{name}_steps_{suffix}"] = (("stage", "block"), steps, described(f"{what} in the block", unit))
    return data


def _shape_notes(shapes: LoadShapes, chosen: list[list[DateSpan]], timeline: Timeline) -> list[Repair]:
    borrowed = [{piece.year for piece in pieces if piece.years_back} for pieces in chosen]
    notes = []
    for feed in shapes.feeds:
        growth = f", grown by {100 * feed.keys.growth:g}% a year" if feed.keys.growth else ""
        for year in sorted(set().union(*borrowed)):
            periods = timeline.periods[[year in years for years in borrowed]]
            notes.append(feed.assumption(periods, f"Shaped by the same dates of {year}{growth}"))
        if feed.keys.forecast:
            action = f"Scaled to each stage's mean in the {feed.keys.table} table"
            notes.append(feed.assumption(timeline.periods, action))
    return notes


def _clock_notes(
    shapes: LoadShapes, clock_changes: np.ndarray, timeline: Timeline, blocks: Blocks
) -> list[Repair]:
    other_length = ~np.isclose(timeline.hours.sum(axis=1), 24 * np.diff(timeline.edges))
    notes = []
    for feed in shapes.feeds:
        if shapes.zone and not feed.zone and np.diff(feed.edges).min() < 86_400:
            action = f"Has no time zone, and was taken to follow the clock of {shapes.zone}"
            notes.append(feed.assumption(timeline.periods, action))
        changed = clock_changes & bool(feed.zone)
        if blocks.hours and (changed | other_length).any():
            action = (
                "blocks.hours do not sum to the calendar's hours, so the mean was kept and not the energy"
            )
            notes.append(feed.assumption(timeline.periods[changed | other_length], action))
        elif changed.any() and not feed.keys.forecast:
            action = "The clock changes in the stage; its energy was kept, and spread over days of 24 hours"
            notes.append(feed.assumption(timeline.periods[changed], action))
    return notes


def _note_power_without_hours(
    loads: Loads, timeline: Timeline, blocks: Blocks, findings: Findings, notes: list[Repair]
) -> None:
    """Say how the other series were sorted, where power demand has a table but no hours."""
    if loads.renewables.feeds:
        findings.warn(
            "Renewable output comes from raw series and power demand does not, so the hours with the least "
            "output were put in the first block. Give demand as a series too, to keep their coincidence."
        )
    elif blocks.gas == "same-hours":
        action = "Sorted by its own curve, as no series says which hours the blocks of power are"
        notes += [feed.assumption(timeline.periods, action) for feed in loads.gas.feeds]
