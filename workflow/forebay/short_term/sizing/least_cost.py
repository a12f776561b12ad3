"""The battery, power-to-gas plant and gas tank of least cost: one linear programme over all hours."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from forebay.case.sizing import LeastCost
from forebay.errors import SolveError
from forebay.sddp.arrays import Floats

_HOURS_IN_A_YEAR = 8760
# Of the mean price, on every flow: where surplus is free, it keeps energy from going round for nothing.
_FRICTION = 1e-5
_OPTIONS = {"simplex_dual_edge_weight_strategy": "devex"}  # under half the default's time on a year


@dataclass(frozen=True)
class LeastCostOperation:
    """The operation of least cost, over (hour,). The sizes are the highest values that these reach."""

    charge_mw: Floats
    level_mwh: Floats
    power_to_gas_mw: Floats


def period_costs(costs: LeastCost, hours: int) -> Floats:
    """Return the costs, for so many hours, of the four sizes.

    They are a MWh of battery, a MW of converter, a MW of power-to-gas and a dam3 of tank, in that order.
    """
    battery = costs.battery_per_mwh_year, costs.battery_per_mw_year
    return (
        np.array([*battery, costs.power_to_gas_per_mw_year, costs.tank_per_dam3_year])
        * hours
        / _HOURS_IN_A_YEAR
    )


def least_cost(
    costs: LeastCost, surplus: Floats, price: Floats, burnt_mw: Floats, efficiency: float, dam3_per_mwh: float
) -> LeastCostOperation:
    """Return the operation with the least cost of imports and equipment. All arrays are over (hour,).

    `surplus`, in MW, includes the generators' output, and `burnt_mw` is their gas, all of which must be made.

    Both stores end as they began. Exports earn nothing, and a price below zero counts as zero.
    """
    hours = len(surplus)
    one, every = sparse.eye_array(hours, format="csr"), sparse.csr_array(-np.ones((hours, 1)))
    rise = one - one[np.arange(hours) - 1]
    into, out_of = costs.charge_efficiency, costs.discharge_efficiency
    # Columns: import, charge, discharge, level, power-to-gas and tank level by hour; then the four sizes.
    matrix = sparse.block_array(
        [
            [None, -into * one, one / out_of, rise, None, None, None, None, None, None],
            [None, None, None, None, -efficiency * one, rise, None, None, None, None],
            [-one, one, -one, None, one, None, None, None, None, None],
            [None, None, None, one, None, None, every, None, None, None],
            [None, one, one, None, None, None, None, every, None, None],
            [None, None, None, None, one, None, None, None, every, None],
            [None, None, None, None, None, one, None, None, None, every],
        ],
        format="csr",
    )
    sizes = period_costs(costs, hours) * [1, 1, 1, dam3_per_mwh]
    typical = float(np.abs(price).mean()) or 1.0
    friction = np.repeat(_FRICTION * typical * np.array([1, 1, 0, 1, 0]), hours)
    cost = np.r_[price.clip(min=0), friction, sizes] / typical
    right = np.r_[np.zeros(hours), -burnt_mw, surplus, np.zeros(4 * hours)]
    equal = 2 * hours
    found = linprog(
        cost,
        matrix[equal:],
        right[equal:],
        matrix[:equal],
        right[:equal],
        method="highs-ds",
        options=_OPTIONS,
    )
    if not found.success:
        raise SolveError(f"The least-cost sizes were not found: {found.message}")
    _, charge, discharge, level, made, _ = found.x[:-4].reshape(6, hours).clip(min=0)
    return LeastCostOperation(charge - discharge, level - level.min(), made)
