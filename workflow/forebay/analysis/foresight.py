"""Plans made with perfect foresight, beside the policy in the same scenarios."""

from dataclasses import dataclass

import xarray as xr

from forebay.analysis.costs import cost_parts
from forebay.analysis.operation import reduce_operation
from forebay.analysis.stages import horizon_total
from forebay.analysis.statistics import FAN, Estimate, Interval, Record, estimate, interval_kind, quantiles
from forebay.case.case import Case
from forebay.model.stage_models import POLICY


class PerfectForesight(Record):
    """`value` is the policy's cost less that with perfect foresight, scenario by scenario."""

    scenarios: int
    sampling: str
    interval: Interval
    cost: Estimate
    cost_percentiles: dict[str, float]
    cost_parts: dict[str, float]
    deficit_mwh: Estimate
    gas_shortage_dam3: Estimate
    policy_cost: Estimate
    policy_deficit_mwh: Estimate
    policy_gas_shortage_dam3: Estimate
    value: Estimate
    value_parts: dict[str, float]


@dataclass(frozen=True)
class ForesightOperation:
    """Each is as `reduce_operation` gives it, with `total_cost`."""

    foreseen: xr.Dataset
    policy: xr.Dataset


def summarise_foresight(data: xr.Dataset) -> PerfectForesight:
    kind, (foreseen, policy) = interval_kind(data), _sides(data)
    cost, policy_cost = foreseen["total_cost"].compute(), policy["total_cost"].compute()
    parts = cost_parts(foreseen)
    return PerfectForesight(
        scenarios=data.sizes["scenario"],
        sampling=data.attrs["sampling"],
        interval=kind,
        cost=estimate(cost, kind),
        cost_percentiles=dict(zip(FAN, quantiles(cost, list(FAN.values())).values.tolist(), strict=True)),
        cost_parts=parts,
        deficit_mwh=estimate(horizon_total(foreseen, "deficit_mw"), kind),
        gas_shortage_dam3=estimate(horizon_total(foreseen, "gas_shortage_dam3_per_day"), kind),
        policy_cost=estimate(policy_cost, kind),
        policy_deficit_mwh=estimate(horizon_total(policy, "deficit_mw"), kind),
        policy_gas_shortage_dam3=estimate(horizon_total(policy, "gas_shortage_dam3_per_day"), kind),
        value=estimate(policy_cost - cost, kind),
        value_parts={part: paid - parts[part] for part, paid in cost_parts(policy).items()},
    )


def reduce_foresight(data: xr.Dataset, case: Case) -> ForesightOperation:
    reduced = (
        reduce_operation(side, case).assign(total_cost=side["total_cost"].compute()) for side in _sides(data)
    )
    return ForesightOperation(*reduced)


def _sides(data: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the results with foresight and under the policy, each with the variables of simulation.nc."""
    plain = {name: name.removeprefix(POLICY) for name in map(str, data) if name.startswith(POLICY)}
    return data.drop_vars(plain), data.drop_vars(plain.values()).rename(plain)
