"""A case's tables and columns in words, for readers who never see its files."""

from forebay.case.case import Case
from forebay.case.schema import STOCKS, STORES
from forebay.report.text import wording as w
from forebay.report.text.language import later, t

_TABLES = {name: stock.holders for name, stock in STOCKS.items()} | {
    "buses": later("Buses"),
    "lines": later("Lines"),
    "hydro": later("Hydro plants"),
    "thermal": later("Thermal plants"),
    "fuels": later("Fuels"),
    "renewables": later("Renewables"),
    "batteries": later("Batteries"),
    "pumped_hydro": later("Pumped hydro"),
    "pumps": later("Pumps"),
    "flexible_loads": later("Flexible loads"),
    "power_to_gas": later("Power-to-gas"),
    "gas_nodes": later("Gas nodes"),
    "gas_supply": later("Gas supply"),
    "pipelines": later("Pipelines"),
    "gas_storage": later("Gas storage"),
    "gas_contracts": later("Take-or-pay contracts"),
    "lng_cargoes": later("LNG cargoes"),
    "gas_classes": later("Classes of gas demand"),
    "power_nodes": later("Power nodes"),
    "constraints": later("Constraints"),
    "constraint_terms": later("Terms of constraints"),
    "deficit_tiers": later("Deficit tiers"),
    "hydro_planes": later("Hydro production functions"),
    "thermal_fuels": later("Fuels of thermal plants"),
    "thermal_segments": later("Thermal cost curves"),
}
# Tables that hold one quantity, and the columns in which a case keeps them.
_QUANTITIES = {
    later("Power demand"): ("demand", "demand.mw", "buses.demand_mw"),
    later("Gas demand"): ("gas_demand", "gas_demand.dam3_per_day", "gas_nodes.demand_dam3_per_day"),
    later("Renewable output"): ("renewable_output", "renewable_output.mw", "renewables.available_mw"),
    later("Inflows"): ("inflows", "inflows.m3s"),
    later("Inflow history"): ("inflow_history.m3s",),
    later("Hours of the blocks"): ("time.hours",),
    later("Chance of each regime"): ("regimes.probability",),
    later("Transitions between regimes"): ("transitions.probability",),
}
# Those that often change. Any other keeps its name.
_COLUMNS = {
    later("cost"): ("cost_per_mwh", "cost_per_dam3", "extra_cost_per_mwh"),
    later("price"): ("price_per_gj", "reference_price_per_dam3"),
    later("carbon price"): ("carbon_price_per_t",),
    later("cost of backup fuel"): ("backup_cost_per_mwh",),
    later("cost of shortage"): ("deficit_cost_per_mwh", "shortage_cost_per_dam3"),
    later("capacity"): ("max_mw", "max_dam3_per_day"),
    later("reverse capacity"): ("max_reverse_mw", "max_reverse_dam3_per_day"),
    later("minimum"): ("min_mw", "min_dam3_per_day", "min"),
    later("maximum"): ("max",),
    later("initial level"): tuple(stock.initial for stock in STORES.values()),
    later("final level"): tuple(stock.final for stock in STORES.values() if stock.final),
    later("lowest level"): tuple(stock.minimum for stock in STORES.values() if stock.minimum),
    later("highest level"): (*(stock.maximum for stock in STORES.values()), "max_mwh"),
    later("factor on demand"): ("demand_factor",),
    later("factor on output"): ("output_factor",),
    later("factor on inflow"): ("inflow_factor",),
    later("guide curve"): ("guide_hm3",),
    later("cost below the guide curve"): ("guide_cost_per_hm3",),
    later("cost of a missed outflow"): ("shortfall_cost_per_hm3",),
    later("turbine capacity"): ("max_turbine_m3s",),
    later("productivity"): ("mw_per_m3s",),
    later("minimum outflow"): ("min_outflow_m3s",),
    later("water withdrawal"): ("withdrawal_m3s",),
    later("monthly minimum"): ("monthly_min_dam3",),
    later("yearly minimum"): ("yearly_min_dam3",),
    later("paid for so far"): ("initial_paid_dam3",),
    later("make-up balance"): ("initial_makeup_dam3",),
}
_WHOLE, _PART = ({key: label for label, keys in it.items() for key in keys} for it in (_QUANTITIES, _COLUMNS))
_UNITS = {"inflows": "m3/s", "inflow_history": "m3/s", "time": "h", "regimes": "1", "transitions": "1"}


def input_name(table: str, column: str | None = None) -> str:
    """Return a table, or one of its columns, in words. What has no words keeps its name."""
    if whole := _WHOLE.get(f"{table}.{column}" if column else table):
        return t(whole)
    name = t(_TABLES.get(table, table))
    return f"{name}: {t(_PART[column]) if column in _PART else column}" if column else name


def input_unit(case: Case, table: str, column: str) -> str:
    """Return a column's unit as it is printed, or "" for a pure number."""
    unit = _UNITS.get(table) or getattr(case, table)[column].attrs.get("units", "")
    return "" if unit == "1" else w.printed_unit(unit)
