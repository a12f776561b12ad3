"""Each kind of stock that the schema declares, with the words, colour and order in which it is shown."""

from dataclasses import dataclass

import xarray as xr

from forebay.analysis.results import Results
from forebay.case.schema import ASSET_TABLES, STOCKS, Stock
from forebay.report.figures import colours
from forebay.report.figures.panels import largest
from forebay.report.text.language import later, t
from forebay.report.text.wording import printed_unit


@dataclass(frozen=True)
class StockStyle:
    """How a kind of stock is worded and coloured. The defaults suit any kind.

    The messages may use `{label}` and `{unit}`, which come from the stock's declaration.
    """

    colour: str = colours.OTHER_STOCK
    plural: str = ""  # the assets, within a sentence; by default the declaration's `holders`
    level: str = later("{label}: the expected total {course}.")
    value: str = later("The expected value of one more {unit} in {name} {course}.")
    saving: str = later("One more {unit} in {name} would save {saving}.")
    swing: str = later("The level of {name} moves between {low} and {high}.")
    sized_above_minimum: bool = True  # False: assets are ranked by their maximum alone


_STYLES = {
    "hydro": StockStyle(
        colours.WATER,
        plural=later("reservoirs"),
        value=later("The expected value of water in {name} {course}."),
        swing=later("Reservoir {name} moves between {low} and {high}."),
    ),
    "gas_storage": StockStyle(
        colours.GAS,
        plural=later("stores"),
        level=later("Expected gas in store {course}."),
        value=later("The expected value of gas in {name} {course}."),
        saving=later("One more dam³ of gas in {name} would save {saving}."),
        swing=later("Gas store {name} moves between {low} and {high}."),
        sized_above_minimum=False,
    ),
}
# These have a section to themselves, and so stay out of those on storage.
_SHOWN_APART = ("gas_contracts",)


@dataclass(frozen=True)
class StockKind:
    """One table's stock in a case. `assets` is that table, over (stage, `dimension`)."""

    table: str
    dimension: str
    stock: Stock
    style: StockStyle
    assets: xr.Dataset

    @property
    def unit(self) -> str:
        """The level's unit as it is printed, such as `hm³`."""
        return printed_unit(self.stock.unit)

    @property
    def plural(self) -> str:
        """The assets in words, in the report's language, for use within a sentence."""
        return t(self.style.plural) if self.style.plural else t(self.stock.holders).lower()

    @property
    def useful(self) -> xr.DataArray:
        """The maximum less the minimum, over (stage, asset). It is NaN where there is no maximum."""
        maximum = self.assets[self.stock.maximum]
        return maximum - self.assets[self.stock.minimum] if self.stock.minimum else maximum

    @property
    def sizes(self) -> xr.DataArray:
        """What the assets are ranked by, over (asset,). One without a maximum is infinitely large."""
        room = self.useful if self.style.sized_above_minimum else self.assets[self.stock.maximum]
        return room.fillna(float("inf")).max("stage")

    @property
    def names(self) -> list[str]:
        """The assets that can hold anything, largest first."""
        return largest(self.sizes)

    def sentence(self, message: str, **values: str) -> str:
        """Return one of the style's messages in the report's language, with its values filled in."""
        return t(message, label=t(self.stock.label), unit=self.unit, **values)


def stock_kinds(results: Results, variables: xr.Dataset | None = None) -> list[StockKind]:
    """Return the kinds of stock whose level is among `variables`, by default the lead study's results."""
    present = results.lead.operation if variables is None else variables
    kinds = []
    for name, stock in STOCKS.items():
        if stock.level in present and name not in _SHOWN_APART:
            dimension, style = str(ASSET_TABLES[name].dimension), _STYLES.get(name, StockStyle())
            kinds.append(StockKind(name, dimension, stock, style, getattr(results.case, name)))
    return kinds
