"""Reads what differs in each regime, by taking the tables of assets through their phases once more."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from forebay.case.regimes import differences
from forebay.case.settings import Settings
from forebay.errors import quote
from forebay.ingest.blocks.loads import LoadBlocks, add_steady_demand
from forebay.ingest.consistency.check import check_assets
from forebay.ingest.datasets.build import planned_datasets
from forebay.ingest.datasets.factors import scale_loads_and_factors
from forebay.ingest.findings import Findings
from forebay.ingest.tables.read import read_assets
from forebay.ingest.tables.rows import Rows, Tables

# These are long, and the phases that a regime passes leave them as they are.
_UNTOUCHED = ("demand", "gas_demand", "renewable_output", "inflows", "inflow_history", "observations")


@dataclass(frozen=True)
class RegimeReader:
    """Holds the tables as they were read, since applying `changes` to the assets edits them."""

    tables: Tables
    # A what-if study's alterations of assets, and its factors on loads and inflows.
    changes: Rows | None
    factors: Rows | None

    @classmethod
    def of(cls, tables: Tables, changes: Rows | None = None, factors: Rows | None = None) -> "RegimeReader":
        return cls(_copied(tables, Findings()) if len(tables["regimes"]) else tables, changes, factors)

    def add_to(
        self, datasets: dict[str, xr.Dataset], blocks: LoadBlocks, settings: Settings, findings: Findings
    ) -> None:
        """Give `regimes`, which has the chain, what differs in each regime from the other `datasets`."""
        chain = datasets["regimes"]
        if "regime" in chain.dims:
            own = [self._read(str(name), blocks, settings, findings) for name in chain["regime"].values]
            datasets["regimes"] = chain.merge(differences(datasets, own))

    def _read(
        self, regime: str, blocks: LoadBlocks, settings: Settings, findings: Findings
    ) -> dict[str, xr.Dataset]:
        """Return one regime's datasets. Its faults are reported unless the case has them in any regime."""
        own = Findings()
        tables = _copied(self.tables, own)
        assets = read_assets(tables, blocks.timeline, self.changes, regime)
        check_assets(assets, blocks.timeline)
        gas = copy(blocks.loads.gas)
        gas.amounts = gas.amounts.copy()
        add_steady_demand(gas, assets["gas_nodes"])
        datasets = planned_datasets(
            tables, assets, replace(blocks, loads=replace(blocks.loads, gas=gas)), settings
        )
        if self.factors is not None:
            scale_loads_and_factors(datasets, self.factors, blocks.timeline, settings.horizon.repeat)
        known = set(findings.problems)
        for problem in own.problems:
            if problem not in known:
                findings.add(replace(problem, message=f"in regime {quote(regime)}, {problem.message}"))
        findings.warnings += [text for text in own.warnings if text not in findings.warnings]
        return datasets


def _copied(tables: Tables, findings: Findings) -> Tables:
    copies = {
        name: rows.take(np.arange(len(rows))) for name, rows in tables.items() if name not in _UNTOUCHED
    }
    for rows in copies.values():
        rows.findings = findings
    return tables | copies
