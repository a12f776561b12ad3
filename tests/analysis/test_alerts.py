"""Alerts against closed forms: 100 MW of demand, and a river that gives 80, then 100, 36 or 10 MW."""

from dataclasses import replace

import pytest

from forebay.analysis.alerts import raised_alerts
from forebay.analysis.results import read_results
from forebay.analysis.summary import summarise
from forebay.case.alerts import Alerts
from forebay.case.case import Case
from forebay.errors import InputError
from forebay.ingest.config.read import load_settings
from forebay.report.findings.alerts import alerts
from forebay.runs.jobs import plan_jobs
from planning import CASES, plan, write_case

CASE = CASES / "gas-check"


def raised(folder, case, settings, **limits):
    found = raised_alerts(folder, case, settings.model_copy(update={"alerts": Alerts(**limits)}))
    return [(it.kind, it.study, it.where, it.period, round(it.value, 6), it.periods) for it in found]


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """Gas for 40 MW in January, and in February for none and not for all of the city."""
    folder = tmp_path_factory.mktemp("alerts")
    made = plan(
        write_case(
            folder / "base",
            stages=2,
            buses="name,deficit_cost_per_mwh;grid,1000;empty,",
            lines="name,from_bus,to_bus,max_mw;spur,grid,empty,10",
            demand="period,bus,mw;2027-01,grid,100;2027-02,grid,100",
            hydro="name,bus,max_turbine_m3s,mw_per_m3s;river,grid,200,1",
            inflows="period,outcome,probability,hydro,m3s;2027-01,1,1,river,80;"
            "2027-02,1,0.7,river,110;2027-02,2,0.1,river,36;2027-02,3,0.2,river,10",
            thermal="name,bus,max_mw,cost_per_mwh,gas_node,gas_dam3_per_mwh;ccgt,grid,100,0,city,0.25",
            gas_nodes="name,shortage_cost_per_dam3;city,9000",
            gas_supply="name,node,max_dam3_per_day,cost_per_dam3;well,city,340,200",
            gas_demand="period,node,dam3_per_day;2027-01,city,100;2027-02,city,400",
        )
    )
    return lambda **limits: raised(folder, made.case, made.settings, **limits)


def test_each_threshold_raises_its_alert(short):
    february = ["2027-02"]
    assert short(deficit_risk=0.05) == [("deficit_risk", "base", "grid", "2027-02", 0.3, february)]
    assert short(gas_shortfall_risk=0) == [("gas_shortfall_risk", "base", "city", "2027-02", 1, february)]
    assert short(gas_price_per_dam3=201) == [
        ("gas_price_per_dam3", "base", "city", "2027-02", 9000, february)
    ]
    assert short(power_price_per_mwh=49) == [
        ("power_price_per_mwh", "base", "grid", "2027-02", 300, ["2027-01", "2027-02"])
    ]


def test_nothing_is_raised_at_a_threshold_beyond_the_stages_watched_or_unasked(short):
    assert short(deficit_risk=0.3, gas_shortfall_risk=1, power_price_per_mwh=300) == []
    assert short(deficit_risk=0, gas_shortfall_risk=0, power_price_per_mwh=50, stages=1) == []
    assert short() == []


def test_a_gas_check_and_a_price_reach_the_summary_and_page_one(solved):
    folder = solved("gas-check")
    case = Case.load(folder / "case.nc")
    settings = load_settings(CASE, ["alerts.gas_shortfall_risk=0.05", "alerts.power_price_per_mwh=20"])
    summary = summarise(folder, case, settings)
    price, gas = summary.alerts
    assert (price.study, gas.study, gas.where) == ("integrated", "gas-blind", "ccgt")
    assert gas.value == pytest.approx(0.2) == summary.studies["gas-blind"].gas_check.shortfall_probability[1]
    results = read_results(folder, case, settings, summary, {})
    first, second = alerts(results)
    assert first.lead == "Alert: gas shortfall."
    assert "reaches 20% in February 2027, against a threshold of 5%" in first.text
    assert "“gas-blind”" in first.text
    assert "in 2 stages, first in January 2027" in second.text
    everywhere = raised(folder, case, settings, power_price_per_mwh=20, studies="all")
    assert [alert[1] for alert in everywhere] == ["gas-blind", "integrated"]
    many = [price.model_copy(update={"where": f"bus {n}", "value": 100 + n}) for n in range(160)]
    (one,) = alerts(replace(results, alerts=many))
    assert "“bus 159” reaches 259 USD/MWh" in one.text
    assert len(one.text) < 300


def test_a_new_threshold_trains_nothing():
    before, after = (plan_jobs(CASE, load_settings(CASE, keys)) for keys in ([], ["alerts.deficit_risk=0.1"]))
    changed = {new.step for old, new in zip(before, after, strict=True) if old.fingerprint != new.fingerprint}
    assert changed == {"summarise", "report"}


@pytest.mark.parametrize(("value", "remedy"), [("5", "0.1 for 10%"), ("5%", "no unit")])
def test_a_percentage_is_refused_with_a_remedy(value, remedy):
    with pytest.raises(InputError, match=remedy):
        load_settings(CASE, [f"alerts.deficit_risk={value}"])
