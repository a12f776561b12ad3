"""How full the reservoirs and gas stores are, and what their contents are worth."""

from collections.abc import Iterator

import xarray as xr

from forebay.analysis.results import Results
from forebay.analysis.statistics import fan
from forebay.report.document import Block, Figure, Panel
from forebay.report.figures import colours
from forebay.report.figures.panels import fan_panel, largest, peak, reservoir_sizes, selection_note
from forebay.report.findings.plan import course
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts


def _fans(results: Results, fans: xr.DataArray, names: list[str], unit: str) -> list[Panel]:
    colour = colours.WATER if "hydro" in fans.dims else colours.GAS
    return [fan_panel(results, w.clip(name), unit, _of(fans, name), colour) for name in names]


def _of(fans: xr.DataArray, name: str) -> xr.DataArray:
    return fans.sel({"hydro" if "hydro" in fans.dims else "gas_storage": name})


def _gas_stores(results: Results) -> list[str]:
    if "gas_storage_dam3" not in results.lead.operation:
        return []
    return largest(results.case.gas_storage["max_dam3"].max("stage"))


def levels(results: Results) -> Iterator[Block]:
    operation = results.lead.operation
    if reservoirs := largest(reservoir_sizes(results)):
        stored = fan(operation["stored_energy_mwh"])
        divisor, unit = w.energy_unit(stored.max())
        lowest, period = peak(results, -stored.sel(statistic="p5"))
        finding = t(
            "Expected stored energy {course}.",
            course=course(results, stored.sel(statistic="mean") / divisor, unit),
        )
        if results.lead.summary.scenarios > 1:
            if -lowest > 1e-6 * stored.max():
                finding += " " + t(
                    "In the driest 5% of scenarios, at most {energy} is left in {period}.",
                    energy=w.energy(-lowest),
                    period=w.period(period),
                )
            else:
                finding += " " + t(
                    "In the driest 5% of scenarios, nothing is left in {period}.", period=w.period(period)
                )
        shown = reservoirs[:5]
        yield Figure(
            finding,
            [
                fan_panel(results, t("All reservoirs"), unit, stored / divisor, colours.WATER),
                *_fans(results, operation["storage_hm3"], shown, "hm³"),
            ],
            ts(
                results.step,
                "At each {step}'s end. Stored energy is what the useful volume can generate on its way "
                "down the cascade.",
            )
            + selection_note(len(shown), len(reservoirs), t("reservoirs")),
        )
    if stores := _gas_stores(results):
        fans = operation["gas_storage_dam3"]
        total = fans.sel(statistic="mean").sum("gas_storage")
        yield Figure(
            t("Expected gas in store {course}.", course=course(results, total, "dam³")),
            _fans(results, fans, stores[:4], "dam³"),
            ts(results.step, "At each {step}'s end.") + selection_note(4, len(stores), t("stores")),
        )


def values(results: Results) -> Iterator[Block]:
    for variable, names, finding, per, plural in (
        (
            "water_value_per_hm3",
            largest(reservoir_sizes(results)),
            later("The expected value of water in {name} {course}."),
            "hm³",
            t("reservoirs"),
        ),
        (
            "gas_storage_value_per_dam3",
            _gas_stores(results),
            later("The expected value of gas in {name} {course}."),
            "dam³",
            t("stores"),
        ),
    ):
        if names:
            fans, unit = results.lead.operation[variable], f"{results.currency}/{per}"
            expected = _of(fans, names[0]).sel(statistic="mean")
            yield Figure(
                t(finding, name=w.quoted(names[0]), course=course(results, expected, unit)),
                _fans(results, fans, names[:4], unit),
                ts(
                    results.step,
                    "The saving from one more {unit} at the {step}'s start, not discounted.",
                    unit=per,
                )
                + selection_note(4, len(names), plural),
            )
