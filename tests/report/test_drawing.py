"""All charts are drawn on one set of axes, and none may leave a trace in the next."""

from datetime import datetime
from itertools import permutations

from forebay.report.document import Panel, PlotSeries
from forebay.report.render import draw as drawing

INK = "#123456"
PANELS = (
    Panel("", "Month", "MW", [PlotSeries("", "stack", INK, [1e6, -4e6, 2e6])], ["a", "b\nc", "d"]),
    Panel("", "A label " * 9, "A unit " * 5, [PlotSeries("", "bar", INK, [2, 3], low=[1, 2])], ["a", "b"]),
    Panel("", "x", "%", [PlotSeries("", "interval", INK, [0.2, 0.3], [5, 90], [0.1, 0.2])], from_zero=False),
    Panel(
        "",
        "Day",
        "MWh",
        [PlotSeries("", "steps", INK, [70, 90])],
        wide=True,
        times=[datetime(2027, 1, day) for day in (1, 5, 9)],
    ),
)


def test_a_chart_is_the_same_on_fresh_axes_and_after_any_other():
    fresh = []
    for panel in PANELS:
        drawing._shared_axes.cache_clear()
        fresh.append(drawing.draw(panel))
    assert len(set(fresh)) == len(PANELS)
    for before, after in permutations(range(len(PANELS)), 2):
        drawing.draw(PANELS[before])
        assert drawing.draw(PANELS[after]) == fresh[after]
