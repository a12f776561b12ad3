"""The measurements. Each yields the rows of a table."""

from functools import partial

from benchmarks.race.costs import Simulator, interval
from benchmarks.race.many_cores import modelled_seconds, traced_sweep
from benchmarks.race.ours import load
from benchmarks.race.problems import prepare, whole_case
from forebay.case.settings import Risk
from forebay.sddp.extensive import solve_extensive

# Stages and outcomes.
_SMALL = {"brazil-60": (5, 3), "lags": (5, 3), "plants": (2, 3)}
_AGREEMENT, _SECONDS_TO_AGREE = 1e-6, 30
_RELEASE_SECONDS = {"equivalent": 240, "plant": 300, "brazil-60": 20, "marava": 10}
_PEER_SECONDS, _PAIRED_PATHS = 600, 200
_ITERATIONS_ON_CORES = {"equivalent": 1000, "plant": 200}
_NO_GAP = {"measures_gap": False}


def agree(tools, options):
    """Both tools train until they are near the optimum of the whole tree, solved as one program."""
    for name, (stages, outcomes) in _SMALL.items():
        prepared = prepare(name, tools.work, stages, outcomes)
        optimum = solve_extensive(*load(prepared.folder), Risk())
        sddp = {"stop": "gap", "gap": _AGREEMENT, "time_limit_s": _SECONDS_TO_AGREE}
        ours = tools.ours("train", folder=prepared.folder, sddp=sddp)["bounds"][-1]
        # The bound of a dearer model would leap past the target, and that of a cheaper one never reach it.
        goal = {"seconds": _SECONDS_TO_AGREE, "target": optimum * (1 - _AGREEMENT / 10)}
        theirs = tools.peer(prepared, "train", 1, iterations=1000, **goal)["bounds"][-1]
        passed = all(abs(bound / optimum - 1) <= _AGREEMENT for bound in (ours, theirs))
        yield {"problem": name, "optimum": optimum, "forebay": ours, "peer": theirs, "passed": passed}


def release(tools, options):
    """The time to the bound that version 0.1.0 has after some minutes, on one core."""
    for name in options.problems or _RELEASE_SECONDS:
        for seed in options.seeds:
            sddp = {"seed": seed, "stop": "limit", "time_limit_s": _RELEASE_SECONDS[name]}
            old = tools.once(f"release-{name}-{seed}", partial(_train, tools.release, tools, name, sddp))
            target = old["bounds"][-1]
            new = _train(tools.ours, tools, name, sddp, target=target)
            reached = [
                time for time, bound in zip(new["seconds"], new["bounds"], strict=True) if bound >= target
            ]
            times = {
                "release_s": old["seconds"][old["bounds"].index(target)],
                "now_s": min(reached, default=None),
            }
            sooner = reached and times["release_s"] / times["now_s"]
            yield {"problem": name, "seed": seed, "bound": target, **times, "times_sooner": sooner or None}


def peer(tools, options):
    """The time to a policy that costs no more than the peer's after ten minutes, by plant, on one core."""
    prepared = prepare("plants", tools.work)
    simulator, policy = Simulator(prepared, _PAIRED_PATHS), prepared.folder / "policy.nc"
    for seed in options.seeds:
        # Its limit on iterations is kept near what it can do, lest it reserve memory for cuts never made.
        job = partial(
            tools.peer, prepared, "train", seed, iterations=_PEER_SECONDS + 1, seconds=_PEER_SECONDS
        )
        theirs = tools.once(f"peer-{seed}", job)
        cost = tools.once(
            f"peer-cost-{seed}", lambda seed=seed: list(simulator.peer(tools, seed, _PEER_SECONDS + 1))
        )
        for iterations in (round(12 * 1.6**n) for n in range(10)):
            sddp = {"seed": seed, "stop": "limit", "max_iterations": iterations}
            ours = tools.ours("train", folder=prepared.folder, sddp=sddp, policy=policy, options=_NO_GAP)
            dearer, usual = interval(simulator.ours(policy) - cost), interval(cost)["mean"]
            yield {
                "seed": seed,
                "iterations": iterations,
                "forebay_s": ours["seconds"][-1],
                "times_sooner": theirs["seconds"][-1] / ours["seconds"][-1],
                "dearer_by": dearer["mean"] / usual,
                "within": dearer["within"] / usual,
                "bound_over_peers": ours["bounds"][-1] / theirs["bounds"][-1],
                "forebay_mb": ours["peak_mb"],
                "memory_over_peers": ours["peak_mb"] / theirs["peak_mb"],
            }
            if dearer["mean"] <= 0:
                break


def cores(tools, options):
    """The same iterations on one core and on two."""
    for name in options.problems or _ITERATIONS_ON_CORES:
        for seed in options.seeds:
            sddp = {"seed": seed, "stop": "limit", "max_iterations": _ITERATIONS_ON_CORES[name]}
            one, two = (_train(tools.ours, tools, name, sddp, cores=n, options=_NO_GAP) for n in (1, 2))
            times = {"one_s": one["seconds"][-1], "two_s": two["seconds"][-1]}
            ratio, passed = times["one_s"] / times["two_s"], one["bounds"] == two["bounds"]
            yield {"problem": name, "seed": seed, **times, "times_sooner": ratio, "passed": passed}


def gap(tools, options):
    """The gap under CVaR on two cores: the time to 3% over 12 stages, and the national deck's after 240 s."""
    for name in options.problems or ("brazil-12", "equivalent"):
        for seed in options.seeds:
            aim = {"gap": 0.03, "time_limit_s": 120} if name == "brazil-12" else {"time_limit_s": 240}
            run = _train(tools.ours, tools, name, {"seed": seed, **aim}, cores=2)
            facts = {"seconds": run["seconds"][-1], "bound": run["bounds"][-1], "peak_mb": run["peak_mb"]}
            yield {"problem": name, "seed": seed, **facts, "gap": run["gap"], "gap_upper": run["gap_upper"]}


def simulation(tools, options):
    """Both versions simulate one policy by plant: the one that version 0.1.0 trained."""
    sddp, policy = {"seed": 1, "stop": "limit", "max_iterations": 100}, tools.work / "release-policy.nc"
    tools.once("release-policy", partial(_train, tools.release, tools, "plant", sddp, policy=policy))
    old, new = (
        run("simulate", folder=_formulated(run, tools, "plant", 1)["folder"], policy=policy, paths=100)
        for run in (tools.release, tools.ours)
    )
    times = {"release_ms_a_stage": old["ms_a_stage"], "now_ms_a_stage": new["ms_a_stage"]}
    yield {
        **times,
        "times_faster": old["ms_a_stage"] / new["ms_a_stage"],
        "cost_ratio": new["mean_cost"] / old["mean_cost"],
    }


def many(tools, options):
    """A model of more cores, from the measured work and messages of one sweep with a lane for each."""
    for name in options.problems or ("equivalent", "plant"):
        job = _formulated(tools.ours, tools, name, 1)
        for lanes in (64, 512):
            trace = traced_sweep(*load(job["folder"]), Risk(**job["risk"]), lanes, most_stages=4)
            yield {"problem": name, "cores": lanes, **modelled_seconds(trace, lanes)}


def _formulated(run, tools, name, seed):
    folder = tools.work / f"{run.__name__}-{name}-{seed}"
    job = partial(run, "formulate", folder=folder, **whole_case(name, tools.work, seed))
    return {"folder": folder, "risk": tools.once(f"{folder.name}-risk", job)["risk"]}


def _train(run, tools, name, sddp, **job):
    return run("train", sddp=sddp, **_formulated(run, tools, name, sddp["seed"]), **job)
