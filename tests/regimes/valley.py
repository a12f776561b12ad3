"""A synthetic valley under regimes, and its linear program written out by hand.

One reservoir, coal, oil and a deficit serve one bus. With these hours and this productivity, 1 m3/s for a
stage is 1 hm3 and gives 1 MW.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.scaling import step_of, work_of
from forebay.ingest.config.read import load_settings
from forebay.runs.jobs import plan_jobs
from planning import HM3_HOURS, write_case

NAMES = ("calm", "crisis")
FIRST, MOVES = np.array([0.7, 0.3]), np.array([[0.8, 0.2], [0.4, 0.6]])
DEMAND, INFLOWS = (90, 110, 100, 120, 95, 105), (20, 70)
# What differs by regime.
COAL_COST, OIL_MW, DEMAND_FACTOR, INFLOW_FACTOR, MOST_HM3 = (30, 80), (40, 10), (1, 1.1), (1, 0.6), (120, 90)
COAL_MW, OIL_COST, DEFICIT_COST, TURBINE, INITIAL = 40, 150, 900, 100, 60
CHANGES = (
    "table,name,column,from,value,regime;thermal,coal,cost_per_mwh,2027-01,80,crisis;"
    "thermal,oil,max_mw,2027-01,10,crisis;buses,town,demand_factor,2027-01,1.1,crisis;"
    "hydro,lake,inflow_factor,2027-01,0.6,crisis;hydro,lake,max_hm3,2027-01,90,crisis"
)
REGIMES = {
    "regimes": "name,probability;calm,0.7;crisis,0.3",
    "transitions": "from_regime,to_regime,probability;calm,calm,0.8;calm,crisis,0.2;"
    "crisis,calm,0.4;crisis,crisis,0.6",
    "changes": CHANGES,
}


def valley(folder, stages=3, settings=None, inflows=INFLOWS, plain=False, **tables):
    periods = [f"2027-{month:02}" for month in range(1, stages + 1)]
    settings = settings or {}
    own = {
        "buses": f"name,deficit_cost_per_mwh;town,{DEFICIT_COST}",
        "hydro": "name,bus,max_hm3,initial_hm3,max_turbine_m3s,mw_per_m3s;"
        f"lake,town,{MOST_HM3[0]},{INITIAL},{TURBINE},1",
        "thermal": "name,bus,max_mw,cost_per_mwh;"
        f"coal,town,{COAL_MW},{COAL_COST[0]};oil,town,{OIL_MW[0]},{OIL_COST}",
        "demand": "period,bus,mw;" + ";".join(f"{p},town,{DEMAND[t]}" for t, p in enumerate(periods)),
        "inflows": "period,outcome,hydro,m3s;"
        + ";".join(f"{p},{k},lake,{it}" for p in periods for k, it in enumerate(inflows)),
    }
    if not inflows:
        del own["inflows"]
    horizon = {"discount_rate": 0.1} | settings.get("horizon", {})
    tables = {name: text for name, text in (own | ({} if plain else REGIMES) | tables).items() if text}
    return write_case(folder, stages, (HM3_HOURS,), settings | {"horizon": horizon}, **tables)


def history(years=12):
    """Seeded inflows that follow the two months before."""
    random, flows = np.random.default_rng(3), [0.0, 0.0]
    for shock in random.normal(size=12 * years):
        flows.append(0.3 * flows[-1] + 0.6 * flows[-2] + 0.15 * shock)
    rows = (
        f"{2027 - years + n // 12}-{n % 12 + 1:02},lake,{45 * np.exp(it):.2f}"
        for n, it in enumerate(flows[2:])
    )
    return "period,hydro,m3s;" + ";".join(rows)


def by_hand(order, first=FIRST, moves=MOVES, inflows=INFLOWS, rate=0.1, weight=0.0, tail=1.0, start=INITIAL):
    """The optimum of the tree through the months in `order`, under nested CVaR (Rockafellar and Uryasev)."""
    bounds, equal, below, discount = [], [], [], (1 + rate) ** (-1 / 12)

    def column(low=0.0, high=None):
        bounds.append((low, high))
        return len(bounds) - 1

    def value(step, chances, storage):
        """The risk measure of all that follows, as a factor for each column."""
        threshold = column(None)
        measure = {threshold: weight}
        for regime in np.flatnonzero(chances):
            for inflow in inflows:
                end, water, spill = column(0, MOST_HM3[regime]), column(0, TURBINE), column()
                coal, oil, deficit = column(0, COAL_MW), column(0, OIL_MW[regime]), column()
                equal.append(({end: 1, water: 1, spill: 1, storage: -1}, inflow * INFLOW_FACTOR[regime]))
                demand = DEMAND[order[step]] * DEMAND_FACTOR[regime]
                equal.append(({water: 1, coal: 1, oil: 1, deficit: 1}, demand))
                own, excess = column(None), column()
                later = value(step + 1, moves[regime], end) if step + 1 < len(order) else {}
                cost = {own: -1, coal: COAL_COST[regime], oil: OIL_COST, deficit: DEFICIT_COST}
                equal.append((cost | {it: discount * factor for it, factor in later.items()}, 0))
                below.append(({own: 1, threshold: -1, excess: -1}, 0))
                chance = chances[regime] / len(inflows)
                measure |= {own: (1 - weight) * chance, excess: weight * chance / tail}
        return measure

    objective = value(0, first, column(start, start))

    def matrix(rows):
        cells = [(factor, n, it) for n, (row, _) in enumerate(rows) for it, factor in row.items()]
        data, *places = zip(*cells, strict=True)
        return sparse.csr_array((data, places), shape=(len(rows), len(bounds))), [side for _, side in rows]

    costs = matrix([(objective, 0)])[0].toarray()[0]
    return linprog(costs, *matrix(below), *matrix(equal), bounds).fun * HM3_HOURS


def unrolled(stages, repeat, steps):
    """The months of so many steps through a horizon that repeats."""
    return [t if t < stages else stages - repeat + (t - stages) % repeat for t in range(steps)]


def moves_seen(regimes, weights):
    """How often each regime follows each, in rows that sum to 1, on paths over (path, stage)."""
    counts = np.zeros((2, 2))
    for before, after in pairwise(regimes.T):
        np.add.at(counts, (before, after), weights)
    return counts / counts.sum(axis=1, keepdims=True)


def run(case, out, previous=None, overrides=()):
    """Runs the workflow's jobs in this process, but for the report."""
    for job in plan_jobs(case, load_settings(case, overrides), previous)[:-1]:
        work_of(job.script)(step_of(job, case, out))
    return out
