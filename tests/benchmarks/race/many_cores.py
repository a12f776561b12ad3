"""What more cores would give: a model, from work and messages that are measured on one.

A sweep is a chain of steps. In each, the lanes are solved side by side and then gathered, and what lies
between two steps is done by every worker alike.
"""

import pickle
import time
from copy import deepcopy
from dataclasses import dataclass, field, replace

from threadpoolctl import threadpool_limits

from forebay.case.settings import Sddp
from forebay.sddp.parallel.channel import distances
from forebay.sddp.sweeps import Sweeps
from forebay.sddp.task import TrainingTask

# Assumed of the network: 10 Gbit/s, and the latency of a message through the operating system.
BYTES_A_SECOND, LATENCY_S = 1.25e9, 50e-6


@dataclass
class Trace:
    seconds: float = 0.0
    one_core: float = 0.0  # for the same iterations in two lanes, which start cold less often
    # For each step, each lane's seconds; the bytes of all results; and the seconds to unpack them.
    steps: list[tuple[list[float], int, float]] = field(default_factory=list)


def traced_sweep(problem, process, risk, lanes, most_stages):
    """The second sweep of so many lanes, on the first stages of a line."""
    problem, process = (
        problem.only(list(range(most_stages))),
        replace(process, stages=process.stages[:most_stages]),
    )
    task, trace = TrainingTask(problem, process, risk, Sddp(lanes=lanes, max_iterations=3 * lanes)), Trace()
    sweeps, count = Sweeps(task), task.batch(task.guesses)

    def share(jobs):
        results, seconds = [], []
        for job in jobs:
            began = time.process_time()
            results.append(job())
            seconds.append(time.process_time() - began)
        began, message = time.process_time(), pickle.dumps(results)
        packed = time.process_time()
        pickle.loads(message)
        trace.steps.append((seconds, len(message), time.process_time() - packed))
        trace.seconds -= time.process_time() - began
        return results

    with threadpool_limits(1):
        sweeps.sweep(max(count, task.guesses))
        alone = Sweeps(
            replace(task, options=Sddp(lanes=2, max_iterations=3 * lanes)), saved=deepcopy(sweeps.saved())
        )
        began = time.process_time()
        alone.sweep(count)
        trace.one_core = time.process_time() - began
        sweeps.learner.share, began = share, time.process_time()
        sweeps.sweep(count)
    trace.seconds += time.process_time() - began
    return trace


def modelled_seconds(trace, cores):
    """The sweep's parts on `cores`, as shares of its time there, and how much sooner it ends than on one."""
    parts = {
        "slowest_lanes": sum(max(seconds) for seconds, *_ in trace.steps),
        "done_by_all": trace.seconds - sum(sum(seconds) for seconds, *_ in trace.steps),
        # Each round of a gathering packs and unpacks what it passes on, which adds up to all results once.
        "messages": sum(
            len(distances(cores)) * LATENCY_S + size / BYTES_A_SECOND + 2 * unpacking
            for _, size, unpacking in trace.steps
        ),
    }
    total = sum(parts.values())
    megabytes = max(size for _, size, _ in trace.steps) / 1e6
    shares = {name: seconds / total for name, seconds in parts.items()}
    return {
        "one_core_s": trace.one_core,
        "mb_a_step": megabytes,
        **shares,
        "times_sooner": trace.one_core / total,
    }
