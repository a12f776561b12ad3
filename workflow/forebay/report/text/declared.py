"""The messages that the report prints but that are declared outside it."""

from forebay.case.rolled import ROLLED_CAVEAT, ROLLED_HEADING
from forebay.case.schema import STOCKS


def declared_messages() -> list[str]:
    """Return the English texts, for the catalogues. One without a translation is printed in English."""
    of_stocks = [text for stock in STOCKS.values() for text in (stock.label, stock.holders)]
    return [*of_stocks, ROLLED_CAVEAT, ROLLED_HEADING]
