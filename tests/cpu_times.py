"""`--cpu-times=N` lists the N dearest tests and files, by their CPU time with that of their processes."""

import os
from collections import Counter

import pytest

spent = Counter()


def pytest_addoption(parser):
    parser.addoption("--cpu-times", type=int, default=0, metavar="N", help=__doc__)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    item.cpu_at_start = sum(os.times()[:4])
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A report's attributes travel from a worker to the main process."""
    report = yield
    report.cpu_seconds = sum(os.times()[:4]) - item.cpu_at_start
    return report


def pytest_runtest_logreport(report):
    spent[report.nodeid] = getattr(report, "cpu_seconds", 0.0)


def pytest_terminal_summary(terminalreporter, config):
    if count := config.getoption("cpu_times"):
        files = Counter()
        for test, seconds in spent.items():
            files[test.partition("::")[0]] += seconds
        terminalreporter.section(f"{spent.total():.0f} CPU seconds in tests and their fixtures")
        for name, seconds in [*files.most_common(count), *spent.most_common(count)]:
            terminalreporter.line(f"{seconds:6.1f} s  {name}")
