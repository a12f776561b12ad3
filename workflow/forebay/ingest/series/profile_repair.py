"""Repairs one chronological series in the way that suits its quantity, so that no gap is left."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from forebay.case.profiles import UNITS, Profile
from forebay.errors import InputError, Problem, quote
from forebay.ingest.findings import Repair, RepairKind
from forebay.ingest.series.raw import RawSeries, time_text
from forebay.ingest.series.repair import LEFT, SeriesKind, runs, try_repair

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# What weather can be. A pyranometer reads a little below zero at night.
_POSSIBLE = {
    "wind_speed": (0, 75),
    "irradiance": (-30, 1600),
    "temperature": (-90, 60),
    "air_pressure": (500, 1100),
}
_MOST_IMPOSSIBLE = 0.05  # beyond this share, the unit is at fault and not the instrument
_DUSK_W_PER_M2 = 100


def repaired_profile(raw: RawSeries, keys: Profile, key: str) -> tuple["pd.Series[float]", list[Repair]]:
    """Return the profile without gaps, and its repairs. `raw` has one column, in the unit of its quantity."""
    profile = _ProfileRepair(raw, keys, key)
    if keys.quantity in _POSSIBLE and not keys.keep_spikes:
        profile.drop_impossible()
    if keys.quantity == "irradiance":
        profile.darken_nights()
    profile.fill_short_gaps()
    profile.fill_long_gaps()
    return pd.Series(profile.values, profile.index, name=profile.name).dropna(), profile.repairs


class _ProfileRepair:
    def __init__(self, raw: RawSeries, keys: Profile, key: str) -> None:
        self.raw, self.keys, self.key, self.step = raw, keys, key, raw.step or _DAY
        self.name, self.index = raw.values.columns[0], pd.DatetimeIndex(raw.values.index)
        self.values, self.repairs = raw.values[self.name].to_numpy(float, copy=True), list(raw.repairs)

    def drop_impossible(self) -> None:
        """Count values that weather cannot have as missing. Raises if there are many."""
        (low, high), values = _POSSIBLE[self.keys.quantity], self.values
        wrong = (values < low) | (values > high)
        limits = f"{low} to {high} {UNITS[self.keys.quantity]}"
        if wrong.sum() > max(1, _MOST_IMPOSSIBLE * np.isfinite(values).sum()):
            first = int(wrong.argmax())
            raise self._error(
                f"has {wrong.sum():,} values outside {limits}, "
                f"such as {values[first]:.6g} at {self._time(first)}",
                f"Correct `{self.key}.unit`, or list a mark for missing values in `{self.key}.missing`",
            )
        for start, stop in runs(wrong):
            action = f"{values[start]:.6g} is outside {limits}, and counts as missing."
            self._note("spike", start, stop, action)
        values[wrong] = np.nan

    def darken_nights(self) -> None:
        """Set negative irradiance to zero, and gaps from dusk to dawn, which many stations leave empty."""
        values, clock = self.values, self.index.hour
        usual = pd.Series(np.nan_to_num(values)).groupby(clock).transform("median").to_numpy()
        night = np.zeros(len(values), bool)
        for start, stop in runs(np.isnan(values)):
            light = np.r_[values[max(start - 1, 0) : stop + 1], usual[start:stop]]
            dark = np.nanmax(light) < _DUSK_W_PER_M2
            night[start:stop] = dark and 6 * _HOUR < (stop - start) * self.step <= 20 * _HOUR
        for where, action in (
            (night, "Empty values from dusk to dawn were taken as zero."),
            (values < 0, "Irradiance below zero was taken as zero."),
        ):
            if (at := np.flatnonzero(where)).size:
                span = self._time(at[0]), self._time(at[-1])
                self.repairs.append(Repair(self.keys.file, self.name, "assumption", *span, len(at), action))
                values[at] = 0

    def fill_short_gaps(self) -> None:
        """Bridge short gaps by straight lines, after removing false zeros and spikes from power.

        In other quantities they are real: calms, nights and price peaks.
        """
        keys = self.keys
        if keys.quantity != "power":
            keys = keys.model_copy(update={"keep_zeros": True, "keep_spikes": True})
        if keys.quantity == "irradiance" and keys.max_gap is None and self.step < _DAY:
            # A longer straight line would cut off the noon.
            keys = keys.model_copy(update={"max_gap": max(int(2 * _HOUR / self.step), 1)})
        low, median = np.nanquantile(self.values, [0.05, 0.5])
        kind: SeriesKind = "load" if low > 0.1 * median > 0 else "renewable"
        raw = replace(self.raw, values=pd.DataFrame({self.name: self.values}, self.index), repairs=())
        mended, _ = try_repair(raw, keys, kind, self.key)
        self.values = mended.values[self.name].to_numpy(float, copy=True)
        self.repairs += [
            replace(made, action=made.action.replace(LEFT, "Counts as missing."))
            for made in mended.repairs
            if made.action != LEFT
        ]

    def fill_long_gaps(self) -> None:
        """Copy other days into the remaining gaps if `long_gaps` allows it, and else raise `InputError`."""
        missing = np.isnan(self.values)
        gaps = [(start, stop) for start, stop in runs(missing) if start > 0 and stop < len(missing)]
        if not gaps:
            return
        start, stop = max(gaps, key=lambda gap: gap[1] - gap[0])
        if self.keys.long_gaps == "refuse":
            others = f", the longest of {len(gaps):,} gaps that are too long to bridge" * (len(gaps) > 1)
            zeros = f". If its zeros are true, set `{self.key}.keep_zeros`"
            raise self._error(
                f"has no usable value from {self._time(start)} to {self._time(stop - 1)} "
                f"({stop - start:,} steps){others}",
                f"Supply the values, or set `{self.key}.long_gaps` to `copy` to take them from other days"
                + zeros * any(made.kind == "false zero" for made in self.repairs),
            )
        if sum(stop - start for start, stop in gaps) > (~missing).sum():
            raise self._error("lacks more values than it has", "Supply them, or correct any mistyped date")
        missing_before = np.r_[0, missing.cumsum()]
        for gap in gaps:
            for start, stop, source in self._sources(*gap, missing_before):
                self.values[start:stop] = self.values[source : source + stop - start]
                self._note("gap", start, stop, f"Copied from the stretch that begins {self._time(source)}.")

    def _sources(self, start: int, stop: int, missing_before: np.ndarray) -> Iterator[tuple[int, int, int]]:
        """Yield the start and stop of each part of a gap, with the start of a complete stretch to copy.

        Copies keep the lulls and peaks that size a store, which a mean would smooth away.
        """
        size, day = len(self.values), max(round(_DAY / self.step), 1)
        weekly = self.keys.quantity in ("power", "price")
        year = round((364 if weekly else 365) * _DAY / self.step)
        # Beyond a week, the season matters more than the days around the gap.
        periods = [year] * ((stop - start) * self.step > 7 * _DAY) + [7 * day] * weekly + [day]
        for period in periods:
            shifts = np.outer(np.arange(period, size, period), [-1, 1]).ravel()
            shifts = shifts[(start + shifts >= 0) & (stop + shifts <= size)]
            if (whole := shifts[missing_before[start + shifts] == missing_before[stop + shifts]]).size:
                yield start, stop, start + int(whole[0])
                return
        if stop - start == 1:
            raise self._error(f"has no other day with a value to copy to {self._time(start)}", "Supply it")
        for half in ((start, (start + stop) // 2), ((start + stop) // 2, stop)):
            yield from self._sources(*half, missing_before)

    def _time(self, position: int) -> str:
        return time_text(self.index[position], self.step)

    def _note(self, kind: RepairKind, start: int, stop: int, action: str) -> None:
        span = self._time(start), self._time(stop - 1)
        self.repairs.append(Repair(self.keys.file, self.name, kind, *span, stop - start, action))

    def _error(self, message: str, remedy: str) -> InputError:
        return InputError([Problem(self.keys.file, f"{quote(self.name)} {message}", remedy)])
