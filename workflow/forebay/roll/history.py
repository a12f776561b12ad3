"""Appends the inflows of the period that has passed to the history.

Where none was observed, the plan's stands in, marked by a note, for as long as it serves as a lag.
"""

import numpy as np

from forebay.ingest.findings import series
from forebay.ingest.parse.periods import parse_day, parse_month, period_text
from forebay.ingest.times.days import first_day, is_day, month_of
from forebay.roll.move import ASSUMED, Rollover
from forebay.roll.observed import Observations
from forebay.roll.plan import Expectations
from forebay.roll.sheets import Sheets, number_text
from forebay.roll.state import rounded

_TABLE, _QUANTITY = "inflow_history", "inflow_m3s"
_NOTE = f"{ASSUMED}: expected by the plan and not measured"

Cell = tuple[str, str]  # period and plant


class HistoryUpdate:
    def __init__(self, move: Rollover, record: Observations, sheets: Sheets) -> None:
        self.move, self.record, self.sheets = move, record, sheets
        settings, data = move.settings.inflows, move.case.inflow_history
        self.lags = settings.chosen.lags
        self.gauged = data["hydro"].values[(data["m3s"].values != 0).any(axis=0)].tolist()
        periods = [period_text(move.old.periods[0] + move.step * it) for it in data["stage_number"].values]
        self.values: dict[Cell, float] = {
            (period, name): value
            for name in self.gauged
            for period, value in zip(periods, data["m3s"].sel(hydro=name).values.tolist(), strict=True)
            if not np.isnan(value)
        }
        # Rows in the table continue a history that lies in a raw series.
        raw = set(self.gauged) - set(move.tables[_TABLE]["hydro"])
        self.dates: dict[str, dict[str, str]] = {name: {} for name in raw} | _dates_by_plant(move)
        self.stand_ins = self._stand_ins()

    def extend(self, plan: Expectations) -> None:
        self._record_measured()
        self._add_observed()
        self._add_planned(plan)
        self._drop_spent()

    def _stand_ins(self) -> set[Cell]:
        """Return the stand-ins.

        In the case's own table a note marks them. A layer's are known by the plan's value.
        """
        own = self.sheets[_TABLE].reindex(columns=["period", "hydro", "note"], fill_value="")
        notes = dict(zip(zip(own["period"], own["hydro"], strict=True), own["note"], strict=True))
        return {cell for cell, note in notes.items() if note == _NOTE} | {
            (period, name)
            for (period, quantity, name), value in self.record.assumed.items()
            if quantity == _QUANTITY and (period, name) not in notes
            if self.values.get((period, name)) == value
        }

    def _record_measured(self) -> None:
        """What the user has put in the history, or written over a stand-in, is an observation too."""
        record = self.record
        for key in [*record.assumed, *((self.move.closed, _QUANTITY, name) for name in self.gauged)]:
            period, quantity, name = key
            value = self.values.get((period, name))
            if quantity != _QUANTITY or value is None or key in record.measured:
                continue
            if (period, name) not in self.stand_ins or record.assumed.get(key, value) != value:
                record.note(key, value, measured=True)

    def _add_observed(self) -> None:
        move, added, unplaced, fresh = self.move, {}, [], set(self.record.fresh)
        for key, value in self.record.measured.items():
            period, quantity, name = key
            if quantity != _QUANTITY or period > move.closed or _stage_number(move, period) is None:
                continue
            known = None if (period, name) in self.stand_ins else self.values.get((period, name))
            if known is not None and (known == value or key not in fresh):
                continue
            if known is not None and name in self.dates and period not in self.dates[name]:
                move.assume(
                    f"The raw series gives {known:g} for the inflow of {name} in {period}, which was kept "
                    f"in place of the observed {value:g}."
                )
            elif name in self.dates:
                added[period, name] = value
                if known is not None:
                    move.assume(
                        f"The observed inflow of {name} in {period} replaced the history's {known:g}."
                    )
            elif known is None and period == move.closed and (value or name in self.gauged):
                unplaced.append(name)
        self._put(added, "")
        self.stand_ins -= set(added)
        if unplaced and move.settings.inflows.chosen.needs:
            move.assume(
                f"The observed inflow of {series(unplaced, most=20)} in {move.closed} was not added to the "
                f"history, which has no rows by {move.settings.horizon.step} for it. Add it where that "
                "history is kept."
            )

    def _add_planned(self, plan: Expectations) -> None:
        move, added, others = self.move, {}, []
        for name, value in plan.of(_QUANTITY).items():
            key = move.closed, _QUANTITY, name
            if key not in self.record.measured and (value or name in self.gauged):
                self.record.note(key, rounded(value), measured=False)
                if self.lags and name in self.dates:
                    added[move.closed, name] = rounded(value)
                else:
                    others.append(name)
        self._put(added, _NOTE)
        if added:
            move.assume(
                f"No inflow was observed in {move.closed} at {series([it for _, it in added], most=20)}. The "
                "inflow model starts from what the plan expected, which inflow_history marks as assumed."
            )
        if others and move.settings.inflows.chosen.needs:
            move.assume(
                f"No inflow was observed in {move.closed} at {series(others, most=20)}, so the history "
                "gains none."
            )

    def _drop_spent(self) -> None:
        move, own = self.move, self.sheets[_TABLE]
        spent = {cell for cell in self.stand_ins if (_stage_number(move, cell[0]) or 0) <= -self.lags}
        cells = list(zip(own["period"], own["hydro"], strict=True)) if len(own) else []
        if dropped := spent.intersection(cells):
            self.sheets[_TABLE] = own[[cell not in dropped for cell in cells]]
            move.assume(
                f"The inflows assumed for {series(sorted({period for period, _ in dropped}))} were never "
                "observed, and have left the history now that they no longer serve as lags."
            )
        if standing := sorted({period for period, _ in self.stand_ins - dropped}):
            move.assume(f"The history still holds inflows of {series(standing)} that were never observed.")

    def _put(self, values: dict[Cell, float], note: str) -> None:
        noted = {"note": note} if note or "note" in self.sheets[_TABLE] else {}
        rows = [
            {"period": self.dates[name].get(period, period), "hydro": name, "m3s": number_text(value)} | noted
            for (period, name), value in values.items()
        ]
        self.sheets.put(_TABLE, ["period", "hydro"], rows)


def _stage_number(move: Rollover, period: str) -> int | None:
    """Stages after the old start. None for a month among weeks."""
    count = (parse_day if move.old.weekly else parse_month)(period)
    if count is None or period_text(count) != period:
        return None
    return int(count - move.old.periods[0]) // move.step


def _dates_by_plant(move: Rollover) -> dict[str, dict[str, str]]:
    """Return the plants whose rows are as long as a stage, each with how its table dates its stages."""
    rows, found = move.tables[_TABLE], {}
    for name in set(rows["hydro"]) - {""}:
        written = np.unique(rows["period"][rows["hydro"] == name])
        if move.old.weekly:
            stages = written
            fits = is_day(written).all() and not ((written - move.old.periods[0]) % 7).any()
        else:
            stages = month_of(written)
            fits = len(written) < 2 or np.median(np.diff(np.sort(first_day(written)))) >= 28
        if fits:
            found[name] = dict(zip(map(period_text, stages), map(period_text, written), strict=True))
    return found
