"""Paths from outside the tree, of which there are more than any stage has outcomes."""

import pytest

from planning import plan, write_case


@pytest.mark.parametrize("sampling", ["out-of-sample", "historical"])
def test_each_path_is_simulated_on_its_own_inflows(tmp_path, sampling):
    history = [f"{2010 + n // 12}-{n % 12 + 1:02},river,{20 + 7 * n % 23}" for n in range(17 * 12)]
    keys = {
        "inflows": {"model": "par", "max_order": 0, "outcomes": 2},
        "simulation": {"scenarios": 9, "sampling": sampling},
    }
    planned = plan(
        write_case(
            tmp_path,
            stages=2,
            settings=keys,
            buses="name,deficit_cost_per_mwh;grid,1000",
            demand="period,bus,mw;2027-01,grid,200;2027-02,grid,200",
            hydro="name,bus,max_turbine_m3s,mw_per_m3s;river,grid,200,1",
            inflow_history=";".join(["period,hydro,m3s", *history]),
        )
    )
    assert len(set(planned["inflow_m3s"][:, 1])) > 2
    assert planned["total_cost"] == pytest.approx((200 - planned["inflow_m3s"]).sum(axis=1) * 100 * 1000)
