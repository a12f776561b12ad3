"""`forebay regimes`, on synthetic prices from a chain that is known."""

import numpy as np
import pandas as pd
import pytest

from forebay.case.regimes import chain_of, in_regime
from forebay.cli import main
from forebay.ingest.read import check_case
from forebay.scenarios.switching import fit_switching
from regimes.valley import valley

TRUTH, PRICES = np.array([[0.9, 0.1], [0.3, 0.7]]), np.array([3.0, 9.0])


def chain(moves, count, random):
    regimes = [0]
    for uniform in random.random(count - 1):
        regimes.append(int(np.searchsorted(moves[regimes[-1]].cumsum(), uniform)))
    return np.array(regimes)


def test_three_overlapping_regimes_are_found_despite_gaps():
    moves, random = np.array([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0.2, 0, 0.8]]), np.random.default_rng(1)
    values = np.array([0, 1, 2.5])[chain(moves, 1200, random)] + 0.35 * random.normal(size=1200)
    values[random.random(1200) < 0.1] = np.nan
    fit = fit_switching(values, 3)
    assert [*fit.means, fit.deviation] == pytest.approx([0, 1, 2.5, 0.35], abs=0.07)
    assert fit.transitions == pytest.approx(moves, abs=0.07)


@pytest.fixture
def fit(tmp_path):
    """Runs the command on 60 years of monthly prices that end two months before the case starts."""
    random = np.random.default_rng(2)
    regimes, months = chain(TRUTH, 720, random), pd.period_range(end="2026-11", periods=720, freq="M")
    prices = PRICES[regimes] * random.lognormal(-0.005, 0.1, 720)
    pd.DataFrame({"month": months, "price": prices}).to_csv(tmp_path / "prices.csv", index=False)
    changes = "table,name,column,from,value;thermal,oil,cost_per_mwh,2027-03,200"
    valley(tmp_path / "case", plain=True, changes=changes)

    def run(*more, column="thermal.oil.cost_per_mwh"):
        paths = (str(tmp_path / name) for name in ("prices.csv", "case", "new"))
        return main(["regimes", *paths, "--sets", column, *more])

    return run, regimes, prices


def test_the_new_case_has_the_chain_and_the_prices(fit, tmp_path):
    run, regimes, _ = fit
    assert run("--factor", "10") == 0
    case = check_case(tmp_path / "new")[1]
    found = chain_of(case)
    assert found.names == ("low", "high")
    assert found.moves[1] == pytest.approx(TRUTH, abs=0.07)  # two standard errors of the rarer regime's row
    assert found.first == pytest.approx((found.moves[1] @ found.moves[1])[regimes[-1]], abs=1e-3)
    costs = [in_regime(case, n).thermal["cost_per_mwh"].values[:, 1] for n in (0, 1)]
    assert np.array(costs) == pytest.approx(np.outer(10 * PRICES, np.ones(3)), rel=0.02)


def test_by_default_regimes_scale_the_cases_own_prices_and_nothing_is_overwritten(fit, tmp_path):
    run, regimes, prices = fit
    assert run() == 0
    high = in_regime(check_case(tmp_path / "new")[1], 1).thermal["cost_per_mwh"].values[:, 1]
    assert high == pytest.approx(np.array([150, 150, 200]) * prices[regimes == 1].mean() / prices.mean())
    written = (tmp_path / "new/changes.csv").read_text()
    assert run("--factor", "2") == 2
    assert (tmp_path / "new/changes.csv").read_text() == written


def test_faults_write_nothing(fit, tmp_path, capsys):
    run = fit[0]
    assert run(column="thermal.oyl.cost_per_mwh") == 2
    (tmp_path / "prices.csv").write_text("month,price\n2026-01,3\n2026-02,4\n2026-03,5\n")
    assert run() == 2
    said = capsys.readouterr().err
    assert "Did you mean `oil`?" in said
    assert "has values for 3 months" in said
    assert sorted(it.name for it in tmp_path.iterdir()) == ["case", "prices.csv"]
