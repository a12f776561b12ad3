"""The messages that the report prints but that are declared outside it."""

from forebay.case.rolled import ROLLED_CAVEAT, ROLLED_HEADING
from forebay.case.schema import STOCKS
from forebay.inflow_models import INFLOW_MODELS


def declared_messages() -> list[str]:
    """Return the English texts, for the catalogues. One without a translation is printed in English."""
    of_stocks = [text for stock in STOCKS.values() for text in (stock.label, stock.holders)]
    of_inflows = [text for it in INFLOW_MODELS.values() for text in (it.title, it.summary, it.lagged_summary)]
    return [*of_stocks, *of_inflows, ROLLED_CAVEAT, ROLLED_HEADING]
