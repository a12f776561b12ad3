import gc
from pathlib import Path
from unittest import mock

import pytest
from filelock import FileLock

from forebay import netcdf
from forebay.case.settings import Risk, Sddp
from forebay.files import file_digest
from forebay.sddp.train import train
from planning import bushy_problem
from running import run_jobs
from tiers import mark_tier

pytest_plugins = ["cpu_times"]

CASES = Path(__file__).parent / "cases"
SHARED = Path(__file__).parents[2] / "shared"


def pytest_sessionstart(session):
    """Compiles the solver before the workers start, or each of them and each copy of the code would."""
    if session.config.getoption("numprocesses") and session.config.getoption("markexpr") != "quick":
        problem, process = bushy_problem()
        train(problem, process, Risk(), Sddp(stop="limit", max_iterations=2))


def pytest_itemcollected(item):
    mark_tier(item)


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "workflow" and item.path.stem != "test_tutorial")
    gc.freeze()  # or each full collection would visit all the libraries and all the tests


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout, which may not be redistributed."""
    if not SHARED.is_dir():
        pytest.skip("no folder of real data (shared/) lies beside the checkout")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def trees_are_parsed_once():
    """Most jobs load the case, which takes longer than their work. Equal bytes give a copy of one tree."""
    read, parsed = netcdf.read_tree, {}

    def read_once(path):
        if (digest := file_digest(path)) not in parsed:
            parsed[digest] = read(path)
            if len(parsed) > 32:
                del parsed[next(iter(parsed))]
        return parsed[digest].copy(deep=True)

    with mock.patch.object(netcdf, "read_tree", read_once):
        yield


@pytest.fixture(scope="session")
def solved(tmp_path_factory, worker_id):
    """`solved(name)` is the results folder of a case, run once for all tests, without a report."""
    root = tmp_path_factory.getbasetemp()
    root = root if worker_id == "master" else root.parent

    def solve(case):
        out = root / f"solved-{Path(case).name}"
        with FileLock(f"{out}.lock"):
            if not (out / "summary.json").exists():
                run_jobs(CASES / case, out)
        return out

    return solve
