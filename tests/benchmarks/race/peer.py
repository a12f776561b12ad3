"""One job for the peer, run by the peer's own Python: the job's JSON in, the result's JSON file out."""

import json
import sys
import time
from pathlib import Path

import novomodelo

# The best of those tried on brazil-60, one run each. In 22 s of CPU, level-1 cuts reached a bound of 9.9e10,
# the same pruned at every iteration 9.8e10, and dynamic selection 9.4e10. In 11 s, one path an iteration
# reached 8.2e10 and four paths 1.1e10.
SETTINGS = {
    "training.selection.forward_passes": 1,
    "training.cut_selection": {"selection": {"method": "level1"}},
}


def study(job, **settings):
    limit = {"type": "iteration_limit", "limit": job["iterations"]}
    own = {"training.stopping_rules": [limit], "training.tree_seed": job["seed"]}
    own["training.scenario_source.seed"] = job["seed"]
    return novomodelo.Study(job["case"], job["output"], 1, SETTINGS | own | settings)


def train(job):
    """Until the bound reaches `target`, or the first iteration that ends after `seconds` of CPU time."""
    seconds, bounds = [], []

    def look(event):
        seconds.append(time.process_time())
        bounds.append(event["lower_bound"])
        return bounds[-1] >= job.get("target", float("inf")) or seconds[-1] >= job["seconds"]

    study(job).train(look)
    return {"seconds": seconds, "bounds": bounds, "version": novomodelo.__version__}


def simulate(job):
    """The policy that `train` left, along the paths in the case's file of external scenarios."""
    source = {"seed": job["seed"], "inflow": {"scheme": "external"}}
    simulation = {"enabled": True, "selection": {"method": "replay"}, "scenario_source": source}
    loaded = study(job, simulation=simulation)
    return loaded.simulate(loaded.load_policy())


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    Path(job["result"]).write_text(json.dumps({"train": train, "simulate": simulate}[job["do"]](job)))
