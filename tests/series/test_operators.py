"""Synthetic files in the forms that operators publish. Each is written from the times that it must give."""

from datetime import date
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from forebay.case.source import Source
from forebay.errors import InputError
from forebay.ingest.series.describe import notes_of
from forebay.ingest.series.read import read_series

HOUR = pd.Timedelta(hours=1)
CHANGES = {
    "America/Chicago": ("2022-11-05", "2022-03-12"),
    "Europe/Vienna": ("2023-10-28", "2023-03-25"),
    "Pacific/Auckland": ("2023-04-01", "2023-09-23"),
}


def days(start="2023-01-13", step="h", zone=None, count=3):
    end = pd.Timestamp(start) + pd.Timedelta(days=count)
    return pd.date_range(start, end, freq=step, tz=zone, inclusive="left")


def lines(header, times, stamp):
    return [f"{header};x", *(f"{stamp(time)};{100.5 + at}" for at, time in enumerate(times))]


def assert_read(raw, times):
    assert raw.values.shape[1] == 1
    assert list(raw.values.index) == list(times)
    assert raw.values.iloc[:, 0].tolist() == [100.5 + at for at in range(len(times))]
    found = next(iter(raw.statistics.values()))
    assert (found.first, found.last) == (f"{times[0]:%Y-%m-%d %H:%M}", f"{times[-1]:%Y-%m-%d %H:%M}")


def said(raw):
    return " ".join(repair.action for repair in raw.repairs)


def again(time):
    """Whether the clock showed this time an hour before."""
    return (time - HOUR).hour == time.hour


def letter(time):
    return "B" if again(time) else "A" if again(time + HOUR) else ""


def period(time, minutes):
    return int((time - time.normalize()) / pd.Timedelta(minutes=minutes)) + 1


AT_CLOCK_CHANGES = [
    ("Hour Ending", "h", lambda t: f"{t:%Y-%m-%d} {t.hour + 1:02}:00{' DST' * again(t)}"),
    ("Date;HourEnding;DSTFlag", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1:02}:00;{'NY'[again(t)]}"),
    ("Date;HE", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1:02}{'X' * again(t)}"),
    ("Date;Hour Ending", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1}{'*' * again(t)}"),
    ("Data;Godzina", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1}{'A' * again(t)}"),
    ("Zeit von", "15min", lambda t: f"{t:%d.%m.%Y} {t.hour}{letter(t)}:{t:%M:%S}"),
    ("Datum;von", "15min", lambda t: f"{t:%d.%m.%Y};{t:%H}{letter(t)}:{t:%M}"),
    ("Datum;Stunde", "h", lambda t: f"{t:%d.%m.%Y};{t.hour}{letter(t)}"),
    ("time", "h", lambda t: f"{t:%Y-%m-%d %H:%M} {letter(t)}"),
    ("time;dst", "h", lambda t: f"{t:%Y-%m-%d %H:%M};{int(bool(t.dst()))}"),
    ("time", "h", lambda t: f"{t:%Y-%m-%d %H:%M %Z}"),
    ("Time Stamp;Time Zone", "30min", lambda t: f"{t:%Y-%m-%d %H:%M;%Z}"),
    ("time;clock", "h", lambda t: f"{t:%Y-%m-%d %H:%M;%Z}"),
    ("Date;Hour Ending;TZ", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t:%Z}"),
    ("time;UTC offset", "h", lambda t: f"{t:%Y-%m-%d %H:%M};{t.utcoffset() // HOUR}"),
    (
        "DeliveryDate;DeliveryHour;DeliveryInterval;Repeated Hour Flag",
        "15min",
        lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t.minute // 15 + 1};{'NY'[again(t)]}",
    ),
    ("Fecha;Cuarto;Hora", "15min", lambda t: f"{t:%d/%m/%Y};Q{t.minute // 15 + 1};{period(t, 60)}"),
    ("Fecha;Periodo", "15min", lambda t: f"{t:%d/%m/%Y};H{period(t, 60)}Q{t.minute // 15 + 1}"),
    ("Data;Ora;Periodo", "15min", lambda t: f"{t:%Y%m%d};{period(t, 60)};{period(t, 15)}"),
    ("Date;TP", "30min", lambda t: f"{t:%Y-%m-%d};{period(t, 30)}"),
    ("SETTLEMENT_DATE;SETTLEMENT_PERIOD", "30min", lambda t: f"{t:%d-%b-%Y};{period(t, 30)}"),
    ("time", "30min", lambda t: f"{t + HOUR / 2:%Y-%m-%d %H:%M}"),
]


@pytest.mark.parametrize(("zone", "form"), list(zip(cycle(CHANGES), AT_CLOCK_CHANGES)))
def test_forms_across_clock_changes(read, zone, form):
    header, step, stamp = form
    for start in CHANGES[zone]:
        times = days(start, step, zone)
        assert_read(read(lines(header, times, stamp), timezone=zone), times)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time", lambda t: f"{t:%Y-%m-%d} {t.hour}{letter(t)}:00"),
        ("time;DSTFlag", lambda t: f"{t:%Y-%m-%d %H:%M};{'NY'[again(t)]}"),
        ("time;tz", lambda t: f"{t:%Y-%m-%d %H:%M;%Z}"),
    ],
)
def test_marks_place_the_repeated_hour_whatever_the_order_of_rows(read, header, stamp):
    times = days("2023-10-28", zone="Europe/Vienna")
    rows = lines(header, times, stamp)
    rows[27:29] = rows[28], rows[27]
    assert_read(read(rows, timezone="Europe/Vienna"), times)


def test_a_column_of_zones_needs_no_setting_and_names_no_series(read):
    times = days("2023-11-04", zone="America/New_York")
    raw = read(lines("time;Time Zone;Zone", times, lambda t: f"{t:%Y-%m-%d %H:%M;%Z};WEST"))
    assert_read(raw, times)
    assert list(raw.values) == ["WEST"]


def test_the_setting_says_which_zone_a_shared_name_means(read):
    times = days(zone="Asia/Shanghai")
    assert_read(
        read(lines("time;tz", times, lambda t: f"{t:%Y-%m-%d %H:%M};CST"), timezone=str(times.tz)), times
    )


@pytest.mark.parametrize(
    ("header", "step", "stamp"),
    [
        ("Date;Hour;Interval", "5min", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t.minute // 5 + 1}"),
        ("OPR_DT;OPR_HR;OPR_INTERVAL", "h", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};0"),
        ("date;hour;quarter", "15min", lambda t: f"{t:%Y-%m-%d};{t.hour};{t.minute // 15}"),
        ("date;hour;quarter", "15min", lambda t: f"{t:%Y-%m-%d};{t.hour};{t.minute // 15 + 1}"),
        ("date;hour;quarter", "15min", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t.minute + 15}"),
        ("date;hour;minute", "15min", lambda t: f"{t:%Y-%m-%d};{t.hour};{t.minute + 15}"),
        ("date;hour;minute", "15min", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t.minute}"),
        ("date;hour;half hour", "30min", lambda t: f"{t:%Y-%m-%d};{t.hour + 1};{t.minute // 30 + 1}"),
        ("date;PERIODID", "5min", lambda t: f"{t:%Y-%m-%d};{period(t, 5)}"),
        ("fecha", "h", lambda t: f"{t + HOUR}"),
        ("date;time", "15min", lambda t: f"{t + HOUR / 4:%Y-%m-%d;%H:%M}"),
        ("date;time", "30min", lambda t: f"{t:%Y-%m-%d};{t + HOUR / 2:%H:%M}"),
        ("time", "30min", lambda t: f"{t:%Y-%m-%d} {t + HOUR / 2:%H:%M}".replace("00:00", "23:59")),
    ],
)
def test_parts_of_hours_and_ends(read, header, step, stamp):
    times = days(step=step)
    assert_read(read(lines(header, times, stamp)), times)


def test_ends_are_said_and_can_be_denied(read):
    times = days() + HOUR
    assert "series.load.stamps" in said(read(lines("time", times, str)))
    assert_read(read(lines("time", times, str), stamps="start"), times)
    assert_read(read(lines("interval start", times, str)), times)
    partial = read(lines("time", times[:-5], str))
    assert_read(partial, times[:-5])
    assert "If times mark ends" in said(partial)


def test_a_trading_day_that_turns_at_four(read):
    times = days(step="30min", count=1) + 4 * HOUR
    assert_read(read(lines("SETTLEMENTDATE", times, lambda t: t + HOUR / 2)), times)


def test_all_files_of_a_glob_mark_the_same_end(tmp_path):
    times = days()[:-5]
    header, *rows = lines("time", times + HOUR, str)
    for day in range(3):
        (tmp_path / f"{day}.csv").write_text("\n".join([header, *rows[24 * day : 24 * day + 24]]))
    assert_read(read_series(tmp_path, Source(file="*.csv")), times)


@pytest.mark.parametrize("seed", range(5))
def test_extra_rows_are_dropped_and_counted(read, seed):
    random, times = np.random.default_rng(seed), days(step="5min", count=1)
    seconds = 300 * random.choice(288, 30, replace=False) + random.integers(1, 300, 30)
    header, *rows = lines("time", times, str)
    rows += [f"{times[0] + pd.Timedelta(seconds=at)};7" for at in seconds]
    raw = read([header, *sorted(rows)])
    assert_read(raw, times)
    assert [repair.count for repair in raw.repairs] == [30]


def test_a_row_out_of_step_in_place_of_another_is_refused(read):
    rows = lines("time", days(), lambda t: f"{t}".replace("13 09:00", "13 09:20"))
    with pytest.raises(InputError, match="row 11: 2023-01-13 09:20 is out of step"):
        read(rows)


@pytest.mark.parametrize(
    ("step", "heading"),
    [
        ("h", lambda at: f"Values_Hour{at + 1:02}"),
        ("h", lambda at: f"VALORHORA{at + 1}"),
        ("h", lambda at: f"Hour Ending {at + 1}"),
        ("h", lambda at: f"Ora {at + 1} [MW]"),
        ("h", lambda at: f"load_h{at}"),
        ("h", lambda at: f"MW{at + 1}"),
        ("h", lambda at: f"HE {at + 1:02}:00"),
        ("h", lambda at: f"Stunde {at:02}-{at + 1:02}"),
        ("h", lambda at: f"{at + 1}. Stunde"),
        ("30min", lambda at: f"TP{at + 1}"),
        ("30min", lambda at: f"{(at + 1) // 2 % 24}:{(at + 1) % 2 * 30:02}"),
        ("30min", lambda at: f"kWh_{at // 2:02}{at % 2 * 30:02}"),
        ("15min", lambda at: f"H{at // 4 + 1}Q{at % 4 + 1}"),
    ],
)
def test_headings_of_hours(read, step, heading):
    times = days(step=step)
    cells = (100.5 + np.arange(len(times))).reshape(3, -1)
    rows = [";".join([f"2023-01-{13 + day}", *map(str, cells[day])]) for day in range(3)]
    assert_read(read([";".join(["Date", *map(heading, range(cells.shape[1]))]), *rows]), times)


def test_a_grid_with_two_columns_for_the_repeated_hour(read):
    times = days("2023-10-28", zone="Europe/Vienna")
    frame = pd.Series(
        100.5 + np.arange(73), [times.date, [f"Hour{t.hour + 1}{'B' * again(t)}" for t in times]]
    )
    order = ["Hour1", "Hour2", "Hour3", "Hour3B", *(f"Hour{hour}" for hour in range(4, 25))]
    text = frame.unstack()[order].rename(columns={"Hour3": "Hour3A"})[::-1].to_csv(index_label="day")
    assert_read(read(text.splitlines(), timezone="Europe/Vienna"), times)


def test_a_grid_of_two_quantities_and_one_of_buses(read):
    def grid(*prefixes):
        header = [f"{prefix}{hour}" for prefix in prefixes for hour in range(1, 25)]
        cells = [str(at + 1) for at in range(len(prefixes)) for _ in range(24)]
        return read([",".join(["day", *header]), *(",".join([f"2023-01-{d}", *cells]) for d in (13, 14))])

    assert grid("price_h", "volume_h").values.sum().to_dict() == {"price": 48, "volume": 96}
    assert grid("Bus").values.shape == (2, 24)
    assert "read as 24 series" in said(grid("Bus"))


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Año;Semana", "{};{}"),
        ("KW;Jahr", "{1};{0}"),
        ("År;Uke", "{};Uke {}"),
        ("iso_year;week_of_year", "{};W{:02}"),
        ("week", "KW {1}/{0}"),
        ("semana", "{}-S{:02}"),
    ],
)
def test_years_and_weeks(read, header, stamp):
    mondays = pd.date_range("2019-12-30", periods=110, freq="7D")
    raw = read(lines(header, mondays, lambda t: stamp.format(*t.isocalendar()[:2])))
    assert list(raw.values.index) == list(mondays)
    assert raw.values["x"].tolist() == [100.5 + at for at in range(110)]


@pytest.mark.parametrize("form", ["columns", "grid", "turned grid", "dates", "53 weeks"])
def test_weeks_that_are_counted_afresh_each_year(read, form):
    weeks = [(year, week) for year in (2003, 2004, 2005) for week in range(1, 53 + (form == "53 weeks"))]
    rows = ["year,week,x", *(f"{year},{week},{week}" for year, week in weeks)]
    if form == "grid":
        rows = [",".join(["year", *(f"W{week}" for week in range(1, 53))])]
        rows += [",".join(map(str, [year, *range(1, 53)])) for year in (2003, 2004, 2005)]
    elif form == "turned grid":
        rows = ["Week,2003,2004,2005", *(f"Week {week},{week},{week},{week}" for week in range(1, 53))]
    elif form == "dates":
        rows = ["date,x", *(f"{pd.Timestamp(y, 1, 1) + 168 * HOUR * (w - 1)},{w}" for y, w in weeks)]
    raw = read(rows)
    expected = {pd.Timestamp(date.fromisocalendar(y, w, 1)): w for y, w in weeks if w < 53 or y == 2004}
    assert raw.values.iloc[:, 0].dropna().to_dict() == expected
    assert raw.numbered_weeks
    assert ("only 52 whole weeks: 2 in all" in said(raw)) == (form == "53 weeks")


def test_names_above_the_row_of_year_and_week(read):
    rows = ["CATCHMENT,,north,south,west", "REGION,,SI,SI,NI", "YEAR,WEEK,,,"]
    assert list(read(rows + [f"1970,{week},1,2,3" for week in range(1, 9)]).values) == [
        "north",
        "south",
        "west",
    ]


@pytest.mark.parametrize(
    "header",
    [
        ["date,a,date,b"],
        ["date,a,date.1,b"],
        ["Fecha a,a,Fecha b,b"],
        [",a,,b"],
        ["Date north,a,Date west,b"],
        ["a,,b,", "day,mw,day,mw"],
    ],
)
@pytest.mark.parametrize(("first", "second"), [((0, 9), (0, 9)), ((0, 4), (2, 11)), ((3, 12), (0, 5))])
def test_series_side_by_side(read, header, first, second):
    cells = [[f"2023-01-{13 + at},{at}" for at in range(*span)] for span in (first, second)]
    cells = [column + [","] * (9 - len(column)) for column in cells]
    raw = read([*header, *map(",".join, zip(*cells, strict=True))])
    assert [name[0] for name in raw.values] == ["a", "b"]
    for name, span in zip(raw.values, (first, second), strict=True):
        expected = {pd.Timestamp(2023, 1, 13 + at): at for at in range(*span)}
        assert raw.values[name].dropna().to_dict() == expected


def test_series_that_stand_before_their_own_times(read):
    raw = read(["a,date,b,date", *(f"{at}.5,2023-01-{13 + at},{at},2023-02-{13 + at}" for at in range(5))])
    assert raw.values["a"].dropna().index[0] == pd.Timestamp(2023, 1, 13)
    assert raw.values["b"].dropna().index[0] == pd.Timestamp(2023, 2, 13)


def test_two_unlike_columns_of_times_are_pointed_out(read):
    raw = read(["date,a,survey date,b", *(f"2023-01-{13 + at},1,2023-02-{13 + at},2" for at in range(5))])
    assert "hold different times" in " ".join(notes_of(raw))


def test_a_second_time_that_is_not_a_second_table(read):
    raw = read(["time utc,a,time local,b", *(f"{t},1,{t + HOUR},2" for t in days())])
    assert raw.values.count().tolist() == [72, 72]
    assert len(raw.values) == 72


@pytest.mark.parametrize(
    "heading", ["flag", "QualityFlag", "x_qc", "Status", "is_estimated", "Nivel Consistencia"]
)
def test_flags_are_no_series_unless_asked_for(read, heading):
    rows = [f"time,x,{heading}", *(f"{t},{t.hour},{t.hour % 2}" for t in days())]
    assert list(read(rows).values) == ["x"]
    assert f"`{heading}`" in said(read(rows))
    assert read(rows, [heading]).statistics[heading].mean == 0.5


def test_amounts_under_a_heading_like_a_flag_s(read):
    assert read(["time,x,estimated load", *(f"{t},1,{t.hour}" for t in days())]).values.shape[1] == 2


def test_a_mostly_flagged_column_keeps_its_numbers(read):
    rows = (f"{t},1,{'Ice' if t.hour else 5},{t.hour}.5{' E' * (t.hour > 3)}" for t in days())
    raw = read(["time,a,b,c", *rows])
    assert [(it.count, it.mean) for it in raw.statistics.values()] == [(72, 1), (3, 5), (72, 12)]
    assert "69 of 72 cells hold `Ice`" in said(raw)
    assert "60 in all" in said(raw)


def test_rows_of_totals_in_a_long_file(read):
    rows = ["time,area,mw", *(f"{t},{it}" for t in days() for it in ("n,1", "s,2", "Gesamt,3"))]
    assert list(read(rows).values) == ["n", "s"]
    assert "`Gesamt` is the sum" in said(read(rows))
    assert list(read([row.replace("Gesamt,3", "Total,9") for row in rows]).values) == ["n", "s", "Total"]


@pytest.mark.parametrize("total", ["Total;;1200;240;9", "2023-01-13;Total;24;4;9"])
def test_a_last_row_of_totals_that_sums_or_repeats_the_time(read, total):
    times = days(step="15min", count=1)
    rows = lines(
        "day;area;hour;quarter", times, lambda t: f"{t:%Y-%m-%d};n;{t.hour + 1};{t.minute // 15 + 1}"
    )
    raw = read([*rows, total])
    assert_read(raw, times)
    assert "row 98" in said(raw)


def test_a_mistyped_zone(read):
    with pytest.raises(InputError, match="row 7, column tz: `ETS` is not a known zone"):
        read(lines("time;tz", days(), lambda t: f"{t};{'ETS' if t.hour == 5 else 'EST'}"))


def test_merged_dates_and_labels(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "raw.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range(0, 0, 0, 3, "Load by area")
        sheet.write_row(1, 0, ["area", "date", "period", "mw"])
        for area in range(2):
            sheet.merge_range(2 + 192 * area, 0, 193 + 192 * area, 0, "ns"[area])
        for day in range(4):
            sheet.merge_range(2 + 96 * day, 1, 97 + 96 * day, 1, f"2023-01-{13 + day % 2}")
        for row in range(384):
            sheet.write_row(2 + row, 2, [row % 96 + 1, row])
    raw = read_series(tmp_path, Source(file="raw.xlsx"))
    assert raw.values.to_dict("list") == {"n": list(range(192)), "s": list(range(192, 384))}
    assert "762 in all" in said(raw)


def test_a_file_that_stops_within_a_row(tmp_path):
    (tmp_path / "raw.csv").write_text("day,a,b\n2023-01-13,10,20\n2023-01-14,10,20\n2023-01-15,1")
    assert "middle of row 4" in said(read_series(tmp_path, Source(file="raw.csv")))
