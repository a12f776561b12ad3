"""Write the synthetic year of weather and load of the example `power-to-gas`."""

import numpy as np
import pandas as pd
from pvlib.location import Location
from scipy.signal import lfilter
from scipy.stats import norm, weibull_min

from forebay.files import write_text
from forebay.runs.layout import EXAMPLES


def main() -> None:
    random = np.random.default_rng(2017)
    times = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="h", tz="Etc/GMT-10")
    hour, summer = times.hour.to_numpy(), np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365)

    def noise(memory_hours: float) -> np.ndarray:
        kept = np.exp(-1 / memory_hours)
        return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(times))))

    def bump(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at) / width) ** 2))

    clear = Location(-33, 151).get_clearsky(times + pd.Timedelta(minutes=30), "haurwitz")["ghi"].to_numpy()
    wind = weibull_min.ppf(norm.cdf(noise(14)), 2.2, scale=5.4) * (0.95 + 0.2 * bump(15, 4) - 0.06 * summer)
    air = 18 + 5 * summer + 7 * (bump(14, 5) - 0.35) + 2.5 * noise(60)
    comfort, weekend = 0.018 * np.abs(air - 19), times.day_of_week.to_numpy() >= 5
    homes = 0.62 + 0.25 * bump(8, 2) + 0.55 * bump(19, 2.8) + 0.15 * weekend * bump(13, 4)
    works = 0.6 + np.where(weekend, 0.15, 0.6) * bump(13, 5)
    columns = {
        "wind (m/s)": wind.round(1),
        "sun (W/m2)": (clear * (1 - 0.8 * norm.cdf(noise(20)) ** 2.5)).round().astype(int),
        "air (degC)": air.round(1),
        "harbour (MW)": (7 * (works + comfort) * (1 + 0.025 * noise(8))).round(2),
        "hillside (MW)": (5 * (homes + comfort) * (1 + 0.03 * noise(8))).round(2),
    }
    table = pd.DataFrame(columns, times.strftime("%Y-%m-%d %H:%M").rename("time"))
    write_text(EXAMPLES / "power-to-gas" / "raw" / "synthetic.csv", table.to_csv(lineterminator="\n"))


if __name__ == "__main__":
    main()
