"""What `forebay check` makes of regimes, transitions and a horizon that repeats."""

import numpy as np
import pytest

from forebay.case.case import Case
from forebay.case.regimes import chain_of, in_regime, on_average
from forebay.errors import InputError
from forebay.ingest.build import read_study_case
from forebay.ingest.read import check_case
from regimes.valley import CHANGES, FIRST, MOVES, REGIMES, valley

MOVE, DATED = "from_regime,to_regime,probability;", "from_regime,to_regime,probability,period;"
USUAL = "calm,calm,0.8,;calm,crisis,0.2,;crisis,calm,0.4,;crisis,crisis,0.6,;"
ENDLESS = {"horizon": {"repeat": 2}}
OF_A_STUDY = {"table": "thermal", "name": "oil", "column": "cost_per_mwh", "value": 9}


def studies(settings=None, **keys):
    return {"settings": (settings or {}) | {"studies": keys}}


FAULTS = {
    "row 3, column probability: the probabilities sum to 0.9": {
        "regimes": "name,probability;calm,0.7;crisis,0.2"
    },
    "regimes.csv, row 4, column name: `calm` is a duplicate": {"regimes": REGIMES["regimes"] + ";calm,0"},
    "the probabilities from `calm` sum to 0.8": {"transitions": MOVE + "calm,calm,0.8;crisis,calm,1"},
    "has no rows from `crisis`.": {"transitions": MOVE + "calm,crisis,1"},
    "`crises` is not in regimes.csv": {"transitions": MOVE + "calm,crises,1;crisis,calm,1"},
    "row 6, column to_regime: `calm` is a duplicate": {"transitions": DATED + USUAL + "calm,calm,0.8,"},
    "from `calm` into 2027-02 sum to 0.7": {"transitions": DATED + USUAL + "calm,calm,0.5,2027-02"},
    "no rows from `crisis` into 2027-03": {"transitions": DATED + "calm,crisis,1,;crisis,calm,1,2027-02"},
    "changes.csv, row 2, column regime: `crisis` is not in regimes.csv": {"regimes": "", "transitions": ""},
    "in regime `crisis`, `min_mw` of `oil` (20) is above": {
        "changes": CHANGES + ";thermal,oil,min_mw,2027-02,20,"
    },
    "`war` is not in regimes.csv": studies(a={"changes": OF_A_STUDY | {"regime": "war"}}),
    "Scale the column `inflow_factor`": studies(
        a={"scale": {"table": "inflows", "factor": 2, "regime": "calm"}}
    ),
    "which has 262,144 paths": {
        "stages": 6,
        "inflows": (1, 2, 3, 4),
        "settings": {"sddp": {"stop": "limit"}},
    },
    "repeats 4 stages, and there are only 3": {"settings": {"horizon": {"repeat": 4}}},
    "no end without discounting": {"settings": {"horizon": {"repeat": 2, "discount_rate": 0}}},
    "studies.a.deterministic: plans a horizon as a whole": studies(ENDLESS, a={"deterministic": "whole"}),
    "studies.a.foresight: plans a horizon as a whole": studies(ENDLESS, a={"foresight": {"scenarios": 5}}),
    "`b` is not endless": studies(a={"ends_on": "b"}, b={}),
    "only one of them pays for an endless": studies(a={}, b={"set": {"horizon.repeat": 1}}),
    "`b` has other stores": studies(ENDLESS, a={"ends_on": "b"}, b={"without_storage": ["lake"]}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_named_once(tmp_path, message):
    with pytest.raises(InputError) as raised:
        check_case(valley(tmp_path, **FAULTS[message]))
    assert message in str(raised.value)
    assert len(raised.value.problems) == 1


def test_a_periods_rows_stand_alone_or_override_pair_by_pair(tmp_path):
    """Rows outside the horizon are passed over, and a regime needs none where it cannot be."""
    regimes = "name,probability;calm,1;crisis,0;war,0"
    rows = "calm,calm,0.5,;calm,crisis,0.3,;calm,war,0.2,;war,war,1,;war,calm,0.1,2031-01;"
    dated = "calm,war,1,2027-02;calm,calm,0.7,2027-03;calm,crisis,0.1,2027-03"
    chain = chain_of(check_case(valley(tmp_path, 4, regimes=regimes, transitions=DATED + rows + dated))[1])
    assert chain.moves[1:, 0] == pytest.approx(np.array([[0, 0, 1], [0.7, 0.1, 0.2], [0.5, 0.3, 0.2]]))
    assert chain.labels == ((0, "calm"), (1, "war"), (2, "war"), (3, "war"))


def test_the_later_row_wins_in_each_regime_and_a_saved_case_keeps_them(tmp_path):
    study = {"scale": {"table": "demand", "factor": 2}, "changes": OF_A_STUDY | {"regime": "calm"}}
    folder = valley(tmp_path, changes=CHANGES + ";thermal,coal,cost_per_mwh,2027-03,55,", **studies(a=study))
    read_study_case(folder, check_case(folder)[0], "a").save(tmp_path / "case.nc")
    case = Case.load(tmp_path / "case.nc")
    calm, crisis = in_regime(case, 0), in_regime(case, 1)
    assert calm.thermal["cost_per_mwh"].values.T.tolist() == [[30, 30, 55], [9] * 3]
    assert crisis.thermal["cost_per_mwh"].values.T.tolist() == [[80, 80, 55], [150] * 3]
    assert crisis.buses["demand_mw"].values.ravel() == pytest.approx(2.2 * np.array([90, 110, 100]))
    expected = [FIRST @ [30, 80], FIRST @ MOVES @ [30, 80], 55]
    assert on_average(case).thermal["cost_per_mwh"].values[:, 0] == pytest.approx(expected)
