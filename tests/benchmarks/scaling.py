"""CPU time and peak memory of every step, at ten times the size in each direction in turn.

Each job of the workflow runs by itself in a process that has its libraries loaded, so that start-up, which
is listed apart, does not hide how the work grows. Memory is the peak above that at the job's start. A
step's time is the sum over its jobs, and its memory their largest. The case is synthetic.
"""

import argparse
import logging
import multiprocessing
import os
import resource
import runpy
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import yaml

from forebay.ingest.read import check_case
from forebay.runs.digests import library_files
from forebay.runs.jobs import plan_jobs
from forebay.runs.layout import PACKAGE, SCRIPTS
from forebay.runs.rule_files import read_rules
from forebay.step import Step

BASE = {"plants": 12, "stages": 6, "scenarios": 50, "buses": 30, "gas_nodes": 10}
ITERATIONS, CASCADE, YEARS = 4, 4, 40


def mesh(names):
    """Return the ends of the links of a square lattice that lacks every other rung: 1.5 links a place."""
    side, number = int(len(names) ** 0.5), np.arange(len(names))
    rungs = number[: len(names) - side : 2]
    return names[np.append(number[:-1], rungs)], names[np.append(number[1:], rungs + side)]


def numbered(kind, count):
    return np.array([f"{kind} {n}" for n in range(count)])


def write_case(folder, plants, stages, scenarios, buses, gas_nodes):
    """So many hydro plants, in cascades, and as many thermal ones, of which every third burns gas.

    The buses share the demand, and form an AC grid. The gas nodes form a mesh of two-way pipelines.
    """
    random, number = np.random.default_rng(1), np.arange(plants)
    hydro, places, nodes = (
        list(numbered("hydro", plants)),
        numbered("bus", buses),
        numbered("node", gas_nodes),
    )
    bus, node = (names[number * len(names) // plants] for names in (places, nodes))
    lines, pipes = mesh(places), mesh(nodes)
    periods = pd.period_range("2027-01", periods=stages, freq="M")
    past = pd.period_range(end="2026-12", periods=12 * YEARS, freq="M")
    shocks = random.normal(size=(len(past), 1)) + random.normal(size=(len(past), plants))
    wetness = pd.DataFrame(shocks).ewm(alpha=0.4).mean().to_numpy()
    flows = 60 * np.exp(0.4 * wetness + 0.4 * np.cos(past.month.to_numpy()[:, None] * np.pi / 6))
    volume, on_gas = random.uniform(200, 1500, plants), number % 3 == 0
    loads = pd.MultiIndex.from_product([periods, (1, 2), places], names=["period", "block", "bus"])
    tables = {
        "buses": {"name": places, "deficit_cost_per_mwh": 2000},
        "lines": {
            "name": numbered("line", len(lines[0])),
            "from_bus": lines[0],
            "to_bus": lines[1],
            "max_mw": random.uniform(4, 15, len(lines[0])) * plants,
            "reactance_pu": random.uniform(0.05, 0.2, len(lines[0])),
        },
        "hydro": {
            "name": hydro,
            "bus": bus,
            "downstream": [hydro[n + 1] if (n + 1) % CASCADE and n + 1 < plants else "" for n in number],
            "max_hm3": volume,
            "initial_hm3": volume / 2,
            "max_turbine_m3s": 110 * (1 + number % CASCADE),
            "mw_per_m3s": random.uniform(0.4, 1, plants),
        },
        "thermal": {
            "name": [f"thermal {n}" for n in number],
            "bus": bus,
            "max_mw": 90,
            "cost_per_mwh": np.where(on_gas, 5, 80) * random.uniform(0.5, 3, plants),
            "gas_node": np.where(on_gas, node, ""),
            "gas_dam3_per_mwh": np.where(on_gas, 0.2, np.nan),
        },
        "gas_nodes": {"name": nodes, "shortage_cost_per_dam3": 9000, "reference_price_per_dam3": 200},
        "pipelines": {
            "name": numbered("pipe", len(pipes[0])),
            "from_node": pipes[0],
            "to_node": pipes[1],
            "max_dam3_per_day": random.uniform(60, 150, len(pipes[0])) * plants,
            "max_reverse_dam3_per_day": 60 * plants,
        },
        "gas_supply": {
            "name": ["well"],
            "node": nodes[0],
            "max_dam3_per_day": 150 * plants,
            "cost_per_dam3": 200,
        },
        "gas_demand": {
            "period": periods.repeat(gas_nodes),
            "node": np.tile(nodes, stages),
            "dam3_per_day": 50 * plants / gas_nodes,
        },
        "demand": loads.to_frame(index=False).assign(
            mw=lambda rows: plants * (220 - 40 * rows["block"]) / buses
        ),
        "inflow_history": {"period": past.repeat(plants), "hydro": hydro * len(past), "m3s": flows.ravel()},
    }
    document = {
        "format": 1,
        "name": "synthetic",
        "horizon": {"start": "2027-01", "stages": stages, "discount_rate": 0.1},
        "blocks": {"shares": [0.3, 0.7]},
        "inflows": {"model": "par", "max_order": 2, "outcomes": 10},
        "sddp": {"stop": "limit", "max_iterations": ITERATIONS, "lanes": 1},
        "simulation": {"scenarios": scenarios},
        "studies": {"integrated": {"gas": "integrated"}, "gas-blind": {"gas": "check"}},
    }
    folder.mkdir(parents=True)
    (folder / "case.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


def step_of(job, case, out):
    """Return the arguments that the job's rule gives it, for a case and an output folder."""
    inputs, outputs = (
        {name: out / file for name, file in files.items()} for files in (job.named_inputs, job.named_outputs)
    )
    outside = job.outside | ({"case": case} if "case" in job.outside else {})
    return Step(inputs | outside, outputs, job.settings, job.name, job.fingerprint)


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def work_of(script):
    with mock.patch("forebay.step.run_step") as run_step, mock.patch("sys.argv", [str(script)]):
        runpy.run_path(str(script), run_name="__main__")
    return run_step.call_args.args[0]


def measure_job(script, step):
    work = work_of(script)
    logging.disable(logging.WARNING)
    seconds, memory = time.process_time(), peak_mb()
    work(step)
    return time.process_time() - seconds, peak_mb() - memory


def measure(pool, case, out):
    rows = [
        (job.step, *pool.submit(measure_job, job.script, step_of(job, case, out)).result())
        for job in plan_jobs(case, check_case(case, [])[0])
    ]
    table = pd.DataFrame(rows, columns=["step", "s", "MB"])
    return table.groupby("step", sort=False).agg({"s": "sum", "MB": "max"})


def start_up(step):
    before = os.times()
    subprocess.run([sys.executable, SCRIPTS / f"{step}.py", "--help"], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def loaded_pool():
    files = {file for rule in read_rules() for file in library_files(rule.script) if file.suffix == ".py"}
    modules = [".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts) for file in sorted(files)]
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([module.removesuffix(".__init__") for module in modules])
    return ProcessPoolExecutor(1, context, max_tasks_per_child=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, size in BASE.items():
        parser.add_argument(f"--{name}", type=int, default=size, help=f"in the base case; by default {size}")
    parser.add_argument("--vary", nargs="+", choices=BASE, default=BASE, help="by default, every direction")
    base = vars(parser.parse_args())
    varied = base.pop("vary")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with loaded_pool() as pool, tempfile.TemporaryDirectory() as scratch:

        def run(name, sizes):
            return measure(pool, write_case(Path(scratch, name), **sizes), Path(scratch, f"{name} results"))

        run("compiling", BASE | {"scenarios": 2})
        first = run("base", base)
        ratios = {f"10x {name}": run(name, base | {name: 10 * base[name]}) / first for name in varied}
    columns = {name: ratio.set_axis(["time", "memory"], axis=1) for name, ratio in ratios.items()}
    table = pd.concat({"base": first} | columns, axis=1)
    table["start-up", "s"] = [start_up(step) for step in table.index]
    print(f"Base: {base}, {ITERATIONS} iterations. The other sizes are given as ratios to it.")
    print(table.to_string(float_format="{:.1f}".format))


if __name__ == "__main__":
    main()
