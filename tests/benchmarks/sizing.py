"""The CPU time of sizing the example `power-to-gas`: 10,000 mixes over an hourly year, under three rules.

With `--leaders N`, the best N mixes of each price rule also get a power flow of their own, to show what the
search's estimate of their losses leaves out.
"""

import argparse
import time

from forebay.ingest.findings import Findings
from forebay.ingest.read import check_case
from forebay.ingest.series.profiles import read_profiles
from forebay.runs.layout import EXAMPLES
from forebay.short_term.sizing import search
from forebay.short_term.sizing.study import size_storage


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leaders", type=int, metavar="N")
    leaders, folder = parser.parse_args().leaders, EXAMPLES / "power-to-gas"
    settings, case = check_case(folder)
    profiles, keys = read_profiles(folder, settings, Findings()).values, settings.sizing

    def measure(label, **without):
        began = time.process_time()
        data = size_storage(case, keys.model_copy(update=without), profiles)
        seconds, sizes = time.process_time() - began, data["size_mwh"].sel(run=data["rule"].values)
        print(f"{label}: {seconds:.1f} s for {data.sizes['mix']:,} mixes; MWh {sizes.values.round(1)}")
        return data

    measure("Weather, forecasts and search", least_cost=None, grid_bus=None, gas_source=None)
    usual = measure("With power flows and pressures", least_cost=None)
    measure("With the sizes of least cost")
    if leaders:
        search.FINALISTS = leaders
        exact = measure(f"With {leaders} power flows for each price rule", least_cost=None)
        print(
            f"Estimates were out by up to {abs(usual['mix_size_mwh'] / exact['mix_size_mwh'] - 1).max():.1%}"
        )


if __name__ == "__main__":
    main()
