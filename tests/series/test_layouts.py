import numpy as np
import pandas as pd
import pytest

from forebay.case.source import Source
from forebay.errors import InputError
from forebay.ingest.series import load
from forebay.ingest.series.read import read_series

HOURS = pd.date_range("2023-01-13", periods=48, freq="h")
VALUES = [100.5 + index for index in range(48)]
MONTHS = ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun", "Jul", "Ago", "Set", "Out", "Nov", "Dez"]
HOUR = pd.Timedelta(hours=1)


def assert_hourly(raw, name="load"):
    assert list(raw.values.index.tz_localize(None)) == list(HOURS)
    assert raw.values[name].tolist() == VALUES


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time", lambda t: f"{t:%Y-%m-%dT%H:%M:%S}.000Z"),
        ("time", lambda t: f"{t:%Y-%m-%d %H:%M}-03:00"),
        ("time", lambda t: f"{t:%Y-%m-%d %H}"),
        ("time", lambda t: f"{t:%m/%d/%Y %I:%M %p}"),
        ("time", lambda t: f"{t:%d/%m/%y %Hh%M}"),
        ("time", lambda t: f"{t:%a, %d %b %Y %H:%M}"),
        ("time", lambda t: f"{t.day} de enero de 2023 {t:%H:%M}"),
        ("time", lambda t: f"{t:%Y%m%d%H%M}"),
        ("time", lambda t: f"{t:%Y%m%d%H}"),
        ("time", lambda t: f"{t.timestamp():.0f}"),
        ("time", lambda t: f"{t.timestamp() / 86400 + 25569:.8f}"),
        ("time", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"),
        ("time", lambda t: f"{t:%d.%m.%Y %H:%M}-{t + HOUR:%H:%M}"),
        ("time", lambda t: f"{t:%d.%m.%Y} {t.hour + 1:02d}:00"),
        ("interval end", lambda t: f"{t + HOUR}"),
        ("end;start", lambda t: f"{t + HOUR};{t}"),
        ("Data;Hora", lambda t: f"{t:%d/%m/%Y};{t.hour + 1}"),
        ("Data;Hora", lambda t: f"{t:%d/%m/%Y;%H:%M:%S}"),
        ("Data;Hora UTC", lambda t: f"{t:%Y/%m/%d;%H%M} UTC"),
        ("Data;Hora", lambda t: f"{t:%Y-%m-%d};{t.hour * 100}"),
        ("date;hours", lambda t: f"{t:%Y-%m-%d;%H} - {t + HOUR:%H}"),
        ("date;from;to", lambda t: f"{t:%Y-%m-%d;%H:%M};{t + HOUR:%H:%M}"),
        ("date;hour", lambda t: f"{t:%Y-%m-%d};0" if t.hour == 0 else f";{t.hour}"),
        ("Año;Mes;Día;Hora", lambda t: f"2023;1;{t.day};{t.hour}"),
        ("Year;Month;Day;Period", lambda t: f"2023;1;{t.day};{t.hour + 1}"),
    ],
)
def test_spellings_of_time(read, header, stamp):
    raw = read([f"{header};load", *(f"{stamp(t)};{x}" for t, x in zip(HOURS, VALUES, strict=True))])
    assert list(raw.values) == ["load"]
    assert_hourly(raw)


@pytest.mark.parametrize("large", [False, True])
def test_titles_footers_and_newest_first(read, monkeypatch, large):
    monkeypatch.setattr(load, "LARGE_BYTES", 0 if large else 10**9)
    hours = pd.date_range("2023-01-01", periods=400, freq="h")
    rows = [f"{t:%d/%m/%Y %H:%M}; 1.{at:03d},5 ;{'n/d' if at == 7 else at}" for at, t in enumerate(hours)]
    title = ["Carga, por área", "Gerado em:;05/03/2024", "", "Data;Sul;Norte", ";MW;GW"]
    raw = read([*title, *rows[::-1], "", "Total;1;2", "Fonte: operador"])
    assert raw.values["Sul"].tolist() == [1000.5 + at for at in range(400)]
    assert raw.statistics["Norte"].count == 399
    assert raw.units == {"Sul": "MW", "Norte": "GW"}
    with pytest.raises(InputError, match=r"row 305, column Norte: `12x`.*series.load.missing"):
        read([*title, *rows[:299], rows[299].replace(";299", ";12x"), *rows[300:]])


def test_a_long_file_answers_to_names_and_codes(read):
    rows = [
        f"{code};{name} ;{t};{x + more};{'AB'[t.hour % 2]}"
        for t, x in zip(HOURS, VALUES, strict=True)
        for code, name, more in (("SP", "São Paulo", 0), ("N", "Norte", 1))
    ]
    lines = ["id;nome;time;mw;quality", *rows]
    assert list(read(lines).values) == ["São Paulo", "Norte"]
    assert_hourly(read(lines, [" sao paulo"]), " sao paulo")
    assert_hourly(read(lines, ["sp"]), "sp")
    assert list(read(lines, where={"ID": "n"}).values) == ["Norte"]
    with pytest.raises(InputError, match=r"no series `Sul`. It has `São Paulo` and `Norte`"):
        read(lines, ["Sul"])


def test_numbered_buses_are_labels(read):
    raw = read(["time,bus,mw", *(f"{t},{bus},{bus * 10}" for t in HOURS for bus in (1, 2))])
    assert raw.values.mean().to_dict() == {"1": 10, "2": 20}


def test_only_wanted_series_are_complained_of(read):
    lines = [
        "time,load,other",
        *(f"{t},{x},{'oops' if t.hour == 3 else 1}" for t, x in zip(HOURS, VALUES, strict=True)),
    ]
    assert_hourly(read(lines, ["load"]))
    with pytest.raises(InputError, match="row 5, column other"):
        read(lines)
    assert read(lines, missing=["OOPS"]).statistics["other"].count == 46


@pytest.mark.parametrize("turned", [False, True])
def test_years_by_months(read, turned):
    cells = [["Ano", *MONTHS, "Total"], *([2000 + y, *range(12 * y, 12 * y + 12), 999] for y in range(3))]
    cells.append(["Média", *[5] * 13])
    raw = read([";".join(map(str, row)) for row in (zip(*cells, strict=True) if turned else cells)])
    assert raw.step is None
    assert raw.values.index[0] == pd.Timestamp("2000-01-01")
    assert raw.values["raw"].tolist() == list(range(36))


@pytest.mark.parametrize("heading", ["{}", "H{:02d}", "{:02d}:00"])
def test_days_by_hours(read, heading):
    header = ",".join(["date", *(heading.format(hour) for hour in range(1, 25)), "total"])
    rows = [
        ",".join(map(str, [f"2023-01-{13 + day}", *VALUES[24 * day : 24 * day + 24], 1])) for day in (0, 1)
    ]
    assert_hourly(read([header, *rows]), "raw")


def test_months_by_days(read):
    header = ";".join(["Data", "Maxima", *(f"Vazao{day:02d}" for day in range(1, 32))])
    rows = [f"2023-0{month}-01;31;" + ";".join(map(str, range(1, 32))) for month in (1, 2, 3)]
    flows = read([header, *rows]).values["raw"]
    assert flows.tolist() == list(pd.date_range("2023-01-01", "2023-03-31").day)


def test_a_row_for_each_series(read):
    assert_hourly(read([",".join(["bus", *map(str, HOURS)]), ",".join(["load", *map(str, VALUES)])]))


def test_spaces_as_separators_and_no_header(read):
    assert_hourly(read([f"{t} {x}" for t, x in zip(HOURS, VALUES, strict=True)]), "column 3")


def test_a_total_column_is_read_only_if_asked_for(read):
    lines = ["time,a,b,Total", *(f"{t},1,2,3" for t in HOURS)]
    assert list(read(lines).values) == ["a", "b"]
    assert read(lines, ["Total"]).statistics["Total"].mean == 3


@pytest.mark.parametrize("step", ["5min", "15min", "D", "7D", "MS", "ME"])
def test_steps(read, step):
    times = pd.date_range("2023-01-01", periods=30, freq=step).delete(4)
    raw = read(["time,x", *(f"{t},1" for t in times)])
    assert raw.step == (None if step[0] == "M" else times[1] - times[0])
    assert np.flatnonzero(raw.values["x"].isna()).tolist() == [4]


@pytest.mark.parametrize(("unit", "quarter"), [("MW", 8), ("MWh", 2)])
def test_hours_that_turn_into_quarters(read, unit, quarter):
    quarters = pd.date_range("2023-01-15", periods=96, freq="15min")
    raw = read([f"time,x [{unit}]", *(f"{t},8" for t in HOURS), *(f"{t},{quarter}" for t in quarters)])
    assert raw.values.iloc[:, 0].tolist() == [quarter] * 288


def test_what_the_file_cannot_decide_names_the_setting(read):
    dates = ["date;x", *(f"0{day}/01/2023;{day}" for day in range(1, 6))]
    with pytest.raises(InputError, match=r"series\.load\.date_order"):
        read(dates)
    assert read(dates, date_order="month-first").step is None
    marks = ["date;x", "2023-01-01;1.234", "2023-01-02;2.345"]
    with pytest.raises(InputError, match=r"row 2, column x.*series\.load\.decimal"):
        read(marks)
    assert read(marks, decimal="comma").values["x"].tolist() == [1234, 2345]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2023-02-30 00:00,1", "row 12, column time: `2023-02-30 00:00` is not a date"),
        (",1", "row 12, column time: has values but no time"),
        ("2023-01-18 09:20,1", "row 12: 2023-01-18 09:20 is out of step"),
        (
            "2023-01-13 09:00,2",
            r"row 12: `x` is 2 at 2023-01-13 09:00, but 1 in row 11.*series.load.duplicates",
        ),
    ],
)
def test_bad_rows(read, row, message):
    rows = [f"{t},1" for t in HOURS]
    with pytest.raises(InputError, match=message):
        read(["time,x", *rows[:10], row, *rows[10:]])


@pytest.mark.parametrize(
    "lines", [[], ["time,x"], ["a,b", "1,2", "3,4"], ["time,x", "2023-01-01,1"], ["Dear all,", "hello"]]
)
def test_files_that_hold_no_series(read, lines):
    with pytest.raises(InputError, match=r"raw\.csv"):
        read(lines)


def test_a_glob_with_overlap_and_columns_in_another_order(tmp_path):
    frame = pd.DataFrame(
        {"a": np.arange(20.0), "b": 7.0}, pd.date_range("2023-01-01", periods=20, name="day")
    )
    frame[:10].to_csv(tmp_path / "1.csv", date_format="%d/%m/%Y")
    frame[8:][["b", "a"]].to_csv(tmp_path / "2.csv", date_format="%d/%m/%Y")
    raw = read_series(tmp_path, Source(file="*.csv"))
    assert raw.values.to_numpy().tolist() == frame.to_numpy().tolist()
    assert [(r.kind, r.series, r.count) for r in raw.repairs] == [
        ("duplicate", "a", 2),
        ("duplicate", "b", 2),
    ]
    (frame[19:] + 1).to_csv(tmp_path / "3.csv")
    with pytest.raises(InputError, match=r"3\.csv, row 2.*row 13 of 2\.csv"):
        read_series(tmp_path, Source(file="*.csv"))
    assert read_series(tmp_path, Source(file="*.csv", duplicates="last")).values["a"].iloc[-1] == 20


@pytest.mark.parametrize("name", ["raw.xlsx", "raw.parquet", "raw.nc"])
def test_other_formats(tmp_path, name):
    frame = pd.DataFrame({"load": VALUES}, HOURS.rename("time"))
    writers = {
        "raw.xlsx": frame.to_excel,
        "raw.parquet": frame.to_parquet,
        "raw.nc": frame.to_xarray().to_netcdf,
    }
    writers[name](tmp_path / name)
    assert_hourly(read_series(tmp_path, Source(file=name)))


def test_sizes_past_the_limits_are_refused(read, tmp_path):
    with pytest.raises(InputError, match=r"spans 1823-01-01 to 2023-01-01.*the limit"):
        read(["time,x", "1823-01-01 00:00,1", *(f"2023-01-01 00:{minute:02d},1" for minute in range(30))])
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2_000_000_001)
    with pytest.raises(InputError, match="the limit is 2,000,000,000"):
        read_series(tmp_path, Source(file="huge.csv"))


def test_comments_and_a_single_label(read):
    lines = [
        '# {"site": "a", "b": 2}',
        "time,area,load",
        *(f"{t},CH,{x}" for t, x in zip(HOURS, VALUES, strict=True)),
    ]
    assert_hourly(read(lines), "CH")
    assert_hourly(read(lines, ["load"]))


def test_values_that_begin_far_down(read):
    days = pd.date_range("2020-01-01", periods=300)
    raw = read(["date,x", *(f"{day},{'' if at < 250 else 1}" for at, day in enumerate(days))])
    assert list(raw.values.index) == list(days[250:])


def test_numbered_weeks(read):
    raw = read(["week,x", "2020-W52,1", "2020-W53,2", "2021-W01,3"])
    assert list(raw.values.index) == list(pd.date_range("2020-12-21", periods=3, freq="7D"))


def test_a_quantity_by_the_day_is_not_a_date(read):
    raw = read(["date,m3/day", *(f"2023-01-{day},{45000 + day}" for day in range(13, 20))])
    assert raw.values["m3/day"].tolist() == list(range(45013, 45020))
