"""Reads the entries of `profiles`: chronological series, repaired and in the unit of their quantity."""

from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import xarray as xr

from forebay.case.profiles import UNITS, Profile
from forebay.case.settings import Settings
from forebay.errors import InputError, Problem, quote
from forebay.files import load_tree, write_netcdf
from forebay.ingest.config.document import FILE
from forebay.ingest.findings import Findings, Repair, listing
from forebay.ingest.parse.spellings import CURRENCIES
from forebay.ingest.parse.units import UnitError, convert
from forebay.ingest.repairs import repairs_dataset
from forebay.ingest.series.profile_repair import repaired_profile
from forebay.ingest.series.raw import RawSeries
from forebay.ingest.series.read import Loaded, read_series

_SIGNS = {"\u20ac": "EUR", "\u00a3": "GBP", "R$": "BRL", "US$": "USD"}


@dataclass(frozen=True)
class Profiles:
    """The entries of `profiles` by name, and what was repaired in them."""

    # On a regular index of interval starts, without gaps. Those whose zone is known share one: the
    # case's, or else that of the first.
    values: dict[str, "pd.Series[float]"]
    repairs: xr.Dataset  # as `Case.repairs`
    clocks: dict[str, str] = field(default_factory=dict)  # the zone of each one's file; not saved

    def save(self, path: Path) -> None:
        """Write the profiles as NetCDF, with a group for each."""
        groups = {"/": self.repairs}
        for number, (name, values) in enumerate(self.values.items()):
            index = pd.DatetimeIndex(values.index)
            groups[f"profile_{number}"] = xr.Dataset(
                {"value": ("time", values.to_numpy(), {"units": values.attrs["units"]})},
                {"time": index.tz_convert(None) if index.tz else index},
                {"name": name, "timezone": str(index.tz or "")},
            )
        write_netcdf(path, xr.DataTree.from_dict(groups))

    @classmethod
    def load(cls, path: Path) -> "Profiles":
        """Return the profiles that `save` wrote."""
        tree, values = load_tree(path), {}
        for group in tree.children.values():
            series = group.dataset["value"].to_series()
            if zone := group.attrs["timezone"]:
                series = series.tz_localize("UTC").tz_convert(zone)
            series.attrs["units"] = group["value"].attrs["units"]
            values[group.attrs["name"]] = series
        return cls(values, tree.to_dataset())


def read_profiles(folder: Path, settings: Settings, findings: Findings) -> Profiles:
    """Return the profiles. Those that cannot be read are left out, and their faults go to `findings`."""
    values, clocks, repairs, loaded = {}, {}, list[Repair](), Loaded()
    zone: tzinfo | None = ZoneInfo(settings.timezone) if settings.timezone else None
    for name, written in settings.profiles.items():
        defaults = {key: value for key, value in settings.reading if getattr(written, key, "") is None}
        defaults.pop("heating_value", None)
        keys, key = written.model_copy(update=defaults), f"profiles.{name}"
        try:
            raw = read_series(folder, keys, key, [keys.column] if keys.column else None, loaded)
            series, made = repaired_profile(_converted(raw, keys, key, settings.currency), keys, key)
            series = _scaled(series, keys, key)
        except InputError as error:
            findings.problems += [problem for problem in error.problems if problem not in findings.problems]
            continue
        if own := pd.DatetimeIndex(series.index).tz:
            series, clocks[name] = series.tz_convert(zone := zone or own), str(own)
        series.attrs["units"] = UNITS[keys.quantity].replace("currency", settings.currency)
        values[name] = series
        repairs += made
    return Profiles(values, repairs_dataset(list(dict.fromkeys(repairs))), clocks)


def _fault(key: str, message: str, remedy: str) -> InputError:
    return InputError([Problem(FILE, message, remedy, column=key)])


def _converted(raw: RawSeries, keys: Profile, key: str, currency: str) -> RawSeries:
    column, *others = raw.values.columns
    if others:
        found = listing([column, *others], most=30)
        raise _fault(f"{key}.column", f"is missing, and {keys.file} has {found}", "Name one")
    if raw.step is None:
        raise _fault(f"{key}.file", "has monthly values", "Give a series with a fixed step, such as an hour")
    target = UNITS[keys.quantity]
    example = target.replace("currency", currency if currency.casefold() in CURRENCIES.split() else "$")
    if not (unit := raw.units[column]):
        remedy = f"Add it, as in `unit: {example}`"
        raise _fault(f"{key}.unit", f"is missing, and {keys.file} gives none", remedy)
    money = unit.partition("/")[0].strip().upper()
    money = _SIGNS.get(money, money)
    foreign = len(money) == 3 and money.isalpha() and money != _SIGNS.get(currency, currency)
    if keys.quantity == "price" and money == currency.upper():
        unit = "currency/" + unit.partition("/")[2]
    elif keys.quantity == "price" and foreign and keys.scale == 1 and not keys.mean:
        remedy = f"Give the exchange rate as `scale`, or if it is 1, write `unit: {example}`"
        raise _fault(f"{key}.unit", f"is {quote(unit)}, and the case counts in {currency}", remedy)
    try:
        values = convert(
            raw.values[column], unit, target, raw.step / pd.Timedelta(hours=1), keys.heating_value
        )
    except UnitError as error:
        remedy = f"{error.remedy}. For `quantity: {keys.quantity}`, `{example}` fits"
        raise _fault(f"{key}.unit", error.message, remedy) from None
    return replace(raw, values=pd.DataFrame({column: values}, raw.values.index))


def _scaled(series: "pd.Series[float]", keys: Profile, key: str) -> "pd.Series[float]":
    if not keys.mean:
        return series * keys.scale
    if keys.scale != 1:
        raise _fault(f"{key}.scale", "has no effect where `mean` is given", "Keep one of the two")
    if series.mean() <= 0:
        raise _fault(f"{key}.mean", "cannot be reached, as the file's mean is not above 0", "Use `scale`")
    return series * (keys.mean / series.mean())
