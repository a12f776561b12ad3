"""Write the synthetic wind and load of the example `wind-balancing`."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

EXAMPLE = Path(__file__).parents[1] / "resources" / "examples" / "wind-balancing"
STEPS_A_DAY = 96
RATED_MW, CUT_IN, RATED_SPEED, CUT_OUT = 2.5, 3.0, 12.5, 25.0


def wandering(random: np.random.Generator, steps: int, hours: float) -> np.ndarray:
    """Noise of variance 1 that forgets its past within some `hours`."""
    kept = np.exp(-24 / STEPS_A_DAY / hours)
    shocks = random.standard_normal(steps)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], shocks)


def series(days: int, wind_speed: float, seed: int) -> pd.DataFrame:
    """Return the series. `wind_speed` is the median, in m/s. Four more hours let the last step look ahead."""
    random, steps = np.random.default_rng(seed), days * STEPS_A_DAY + 16
    weather, gusts = wandering(random, steps, 10), wandering(random, steps, 0.7)
    speed = wind_speed * np.exp(0.3 * weather + 0.08 * gusts)
    share = ((speed**3 - CUT_IN**3) / (RATED_SPEED**3 - CUT_IN**3)).clip(0, 1) * (speed < CUT_OUT)
    day = 2 * np.pi * np.arange(steps) / STEPS_A_DAY
    load = 1.04 - 0.22 * np.cos(day - 0.7) - 0.12 * np.cos(2 * day - 1.3) + 0.02 * wandering(random, steps, 1)
    index = pd.date_range("2027-03-01", periods=steps, freq="15min", name="time")
    return pd.DataFrame({"wind [MW]": RATED_MW * share, "load [MW]": load}, index).round(4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=EXAMPLE / "raw" / "synthetic.csv")
    parser.add_argument("--days", type=int, default=4)
    parser.add_argument("--wind-speed", type=float, default=7.5, help="the median, in m/s")
    parser.add_argument("--seed", type=int, default=6)
    args = parser.parse_args()
    made = series(args.days, args.wind_speed, args.seed)
    made.to_csv(args.out, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


if __name__ == "__main__":
    main()
