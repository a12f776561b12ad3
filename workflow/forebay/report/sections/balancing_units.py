"""The power nodes of a case, each with its type in Table II of Heussen et al."""

import numpy as np

from forebay.case.power_nodes import Nodes
from forebay.report.document import Cell, ReportTable, TableColumn
from forebay.report.text import wording as w
from forebay.report.text.language import later, t, tn

# Every value of `Nodes.types`, whole, as the order of its words differs between languages.
TYPES = (
    later("storage without external process"),
    later("storage with controllable supply"),
    later("storage with curtailable supply"),
    later("storage with non-controllable supply"),
    later("storage with controllable demand"),
    later("storage with curtailable demand"),
    later("storage with non-controllable demand"),
    later("buffered generator with controllable supply"),
    later("buffered generator with curtailable supply"),
    later("buffered generator with non-controllable supply"),
    later("non-buffered generator with controllable supply"),
    later("non-buffered generator with curtailable supply"),
    later("non-buffered generator with non-controllable supply"),
    later("buffered load with controllable demand"),
    later("buffered load with curtailable demand"),
    later("buffered load with non-controllable demand"),
    later("non-buffered load with controllable demand"),
    later("non-buffered load with curtailable demand"),
    later("non-buffered load with non-controllable demand"),
)


def unit_table(nodes: Nodes) -> ReportTable:
    """Return a table of the power nodes, with each one's type and upper limits."""
    ramped = np.isfinite([nodes[f"{side}_ramp_down_mw_per_h"] for side in ("gen", "load")]).any(axis=0)
    two_way = (nodes["max_gen_mw"] > 0) & (nodes["max_load_mw"] > 0)
    traits = {
        t("one converter"): two_way & (nodes["converters"] == 1),
        t("two converters"): two_way & (nodes["converters"] == 2),
        t("lossy"): nodes["self_discharge"] > 0,
        t("ramp-limited"): ramped,
    }
    rows: list[list[Cell]] = [
        [
            str(nodes.names[n]),
            str(nodes["bus"][n]),
            ", ".join([w.sentence_case(t(kind)), *(trait for trait, has in traits.items() if has[n])]),
            *(nodes[column][n] or None for column in ("max_gen_mw", "max_load_mw", "capacity_mwh")),
        ]
        for n, kind in enumerate(nodes.types)
    ]
    units, types = len(nodes), len(set(nodes.types))
    return ReportTable(
        t(
            "The case has {units} of {types}.",
            units=tn("{n} unit", "{n} units", units, n=w.fixed(units, 0)),
            types=tn("{n} type", "{n} types", types, n=w.fixed(types, 0)),
        ),
        [
            *(TableColumn(label, style="text") for label in (t("Unit"), t("Bus"), t("Type"))),
            TableColumn(t("Feeds in"), "MW"),
            TableColumn(t("Draws"), "MW"),
            TableColumn(t("Holds"), "MWh"),
        ],
        rows,
        t("The numbers are upper limits. Each type follows from the unit's row in the case."),
    )
