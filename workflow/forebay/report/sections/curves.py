"""Each stage's load-duration curve against the steps that the plan uses in its place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from forebay.analysis.curves import Fit, fit_error, fits
from forebay.analysis.results import Results
from forebay.analysis.stages import year_of
from forebay.report.document import Block, Figure, Panel, PlotSeries
from forebay.report.figures import colours
from forebay.report.figures.panels import over_time
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, ts

# Of its place on the time axis, a stage's curve fills this share.
FILL = 0.88
# So that a figure fits a page.
MOST_ROWS = 4


@dataclass(frozen=True)
class CurveKind:
    """The variables, words and colour of one kind of load-duration curve."""

    name: str
    curve: str
    steps: str
    unit: str
    colour: str
    remark: str = ""


POWER = CurveKind(later("System load"), "power_curve_mw", "power_steps_mw", "MW", colours.POWER)
GAS = CurveKind(
    later("Non-power gas demand"),
    "gas_curve_dam3_per_day",
    "gas_steps_dam3_per_day",
    later("dam³/day"),
    colours.GAS,
    later("Where gas shares the hours of power's blocks, its steps are flatter than its own curve."),
)


def curves(results: Results) -> Iterator[Block]:
    """Yield the curves against the blocks' steps: for the first stage, and then year by year."""
    net = results.case.renewables.sizes["renewable"] > 0
    for load in (replace(POWER, name=later("System load net of renewables")) if net else POWER, GAS):
        stages = fits(results.case, load.curve, load.steps, len(results.periods))
        if stages:
            yield _first_stage_figure(results, load, stages[0])
        if len(stages) > 1:
            years = [list(year) for _, year in groupby(stages, lambda fit: year_of(fit.period))]
            most = MOST_ROWS if results.step == "week" else 2 * MOST_ROWS
            for first in range(0, len(years), most):
                yield _years(results, load, years[first : first + most])


def _error(load: CurveKind, stages: list[Fit]) -> dict[str, str]:
    error, share = fit_error(stages)
    return {"load": t(load.name), "error": w.quantity(error, load.unit), "share": w.percent(share)}


def _first_stage_figure(results: Results, load: CurveKind, fit: Fit) -> Figure:
    series = [
        PlotSeries(t("Duration curve"), "line", load.colour, fit.curve, 100 * fit.points),
        PlotSeries(t("Block steps"), "steps", colours.INK, fit.steps, 100 * fit.ends),
    ]
    x_label = ts(results.step, "Share of the {step}'s hours (%)")
    return Figure(
        t(
            "{load}: in {period}, the steps miss the curve by {error}, or {share} of its mean. The curve "
            "peaks at {curve}, and the steps at {steps}.",
            period=w.period(fit.period),
            curve=w.quantity(fit.curve[0], load.unit),
            steps=w.quantity(fit.steps[0], load.unit),
            **_error(load, [fit]),
        ),
        [Panel(t(load.name), x_label, t(load.unit), series, from_zero=False, wide=True)],
        t(
            "The plan sees only the steps, one for each block. Curve and steps are sorted downwards, and "
            "the error is the root mean square of the distance between them."
        )
        + (f" {t(load.remark)}" if load.remark else ""),
    )


def _years(results: Results, load: CurveKind, years: list[list[Fit]]) -> Figure:
    stages = [fit for year in years for fit in year]
    worst = max(stages, key=lambda fit: fit_error([fit])[1])
    return Figure(
        t(
            "{load}: over {span}, the steps miss the curve by {error}, or {share} of its mean. The fit is "
            "worst in {period} ({worst}).",
            span=w.span([fit.period for fit in stages]),
            period=w.period(worst.period),
            worst=w.percent(fit_error([worst])[1]),
            **_error(load, stages),
        ),
        [_year(results, load, year) for year in years],
        ts(results.step, "Each {step} has its own curve, from its highest hour to its lowest."),
    )


def _year(results: Results, load: CurveKind, stages: list[Fit]) -> Panel:
    def side_by_side(label: str, colour: str, lines: list[tuple[np.ndarray, np.ndarray]]) -> PlotSeries:
        """Return the stages' lines as one series, with NaN to break it between them."""
        x = np.concatenate(
            [np.r_[at + FILL * (shares - 0.5), np.nan] for at, (shares, _) in enumerate(lines)]
        )
        return PlotSeries(
            label, "line", colour, np.concatenate([np.r_[y, np.nan] for _, y in lines]), x, thin=True
        )

    corners = [(np.repeat(np.r_[0, fit.ends], 2)[1:-1], np.repeat(fit.steps, 2)) for fit in stages]
    series = [
        side_by_side(t("Duration curve"), load.colour, [(fit.points, fit.curve) for fit in stages]),
        side_by_side(t("Block steps"), colours.INK, corners),
    ]
    return replace(
        over_time(results, year_of(stages[0].period), t(load.unit), series),
        categories=[w.short_period(fit.period).rpartition(" ")[0] for fit in stages],
        from_zero=False,
        wide=results.step == "week",
    )
