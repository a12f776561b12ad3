"""CPU time and failed steps of the example `wind-balancing`, on its own series or on windier ones."""

import argparse
import runpy
import time
from pathlib import Path

from forebay.analysis.balancing import summarise_run
from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.series.profiles import read_profiles
from forebay.runs.layout import EXAMPLES
from forebay.short_term.balancing.run import balance

EXAMPLE = EXAMPLES / "wind-balancing"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, help="of synthetic wind, in place of the example's four")
    parser.add_argument("--wind-speed", type=float, default=10.0, help="its median, in m/s")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    args = parser.parse_args()
    settings, case = check_case(EXAMPLE, args.set)
    profiles, keys = read_profiles(EXAMPLE, settings, Findings()).values, settings.balancing
    if args.days:
        made = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "make_wind_balancing.py"))["series"](
            args.days, args.wind_speed, 1
        )
        profiles = {name: made[f"{name} [MW]"] for name in profiles}
        keys = keys.model_copy(update={"steps": 96 * args.days})
    began = time.process_time()
    tree = balance(case, profiles, keys)
    seconds, found = time.process_time() - began, summarise_run(tree)
    both, battery = int((tree["gen_mw"] * tree["load_mw"] > 0).sum()), found.by_unit["battery"]
    print(f"{found.steps} steps in {seconds:.2f} s of CPU: {found.failed_steps} failed, {both} both ways")
    print(f"{len(found.misses)} limits missed")
    print(f"{tree.attrs['solves']} solves, {tree.attrs['solves_by_tangents']} by tangents")
    print(f"wind {profiles['wind'].mean():.2f} MW, battery up to {tree['level_mwh'][:, 0].max():.1f} MWh")
    print(f"supplied - consumed: {found.supplied_mwh - found.consumed_mwh:.1e} MWh")
    print(f"curtailed {found.curtailed_mwh:.5f} MWh, charged {battery.consumed_mwh:.5f}")
    print(f"unserved {found.unserved_mwh:.6f} MWh, discharged {battery.supplied_mwh:.5f}")


if __name__ == "__main__":
    main()
