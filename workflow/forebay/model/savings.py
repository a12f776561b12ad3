"""What one more unit of a limit would save: the reduced cost of the variable that it bounds."""

from linopy import LinearExpression

from forebay.model.builder import PLAIN_DUAL, Array, Builder, Output


def report_saving(
    b: Builder, name: str, bounded: LinearExpression, factor: Array, limit: tuple[str, str], unit: str
) -> None:
    """`factor` is how far a variable's bound moves as the limit is eased by a unit: below 0 for a lower one.

    `limit` is the case's table and column. A limit with no factor is not valued.
    """
    table, column = limit
    attrs = {
        "long_name": f"Saving in the block from easing {column} by one unit",
        "units": f"{b.time.attrs['currency']}/({unit})",
        "kind": "saving",
        "comment": PLAIN_DUAL,
        "table": table,
        "column": column,
        "limit_unit": unit,
    }
    b.outputs[name] = Output(bounded * factor.astype(float), attrs, saving=True)
