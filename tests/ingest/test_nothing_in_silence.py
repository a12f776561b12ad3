"""Tables as spreadsheets leave them, and histories that do not fit the stages: read right, and said."""

import zipfile
from datetime import date, timedelta

import numpy as np
import pytest
import xlsxwriter

from forebay.case.sequences import historical_sequences
from forebay.errors import Problem
from forebay.ingest import findings
from forebay.ingest.findings import nearest

PLANTS = "name,bus,max_mw,cost_per_mwh\ncoal,town,60,40\noil,town,30,90\n"
WEEKLY = "format: 1\nname: weeks\nhorizon: {start: 2027-01-02, step: week, stages: 60}\n"
WEEKLY += "inflows: {model: historical}\n"
DEMAND = "period,town\n" + "".join(f"{2027 + at // 12}-{at % 12 + 1},5\n" for at in range(15))
YEARS = range(1980, 1992)


def warned(case):
    return " ".join(case.warnings)


def test_a_table_cut_to_its_header(read):
    assert "thermal.csv has a header but no rows" in warned(read(thermal="name,bus,max_mw\n"))


def test_a_table_cut_within_a_row(read):
    assert "thermal.csv stops in the middle of row 4" in warned(read(thermal=PLANTS + "gas,town,1"))
    assert not read(thermal=PLANTS + "gas,town,1,").warnings


@pytest.mark.parametrize(
    "rows",
    [
        "Total,town,90,",
        "TOTAL:,,90,130",
        "Total thermal,town,90,",
        "Total installed capacity (MW),town,90,",
        "Summe,town,90,65",
        "Total town,town,90,\nTotal geral,,90,",
        "合计,,90,",
    ],
)
def test_rows_of_totals_are_passed_over(read, rows):
    case = read(thermal=f"{PLANTS}{rows}\n")
    assert case.thermal["thermal"].values.tolist() == ["coal", "oil"]
    assert "of totals" in warned(case)


def test_an_asset_may_be_named_total(read):
    case = read(thermal=PLANTS + "Total Austral,town,90,1\nTotal,town,7,131\n")
    assert case.thermal.sizes["thermal"] == 4
    assert "Row 5 of thermal.csv is named Total, and was read" in warned(case)


def test_a_sum_under_a_name_that_may_be_an_assets_is_kept_and_pointed_out(read):
    case = read(thermal=PLANTS + "Total Austral,town,90,\n")
    assert "Total Austral" in case.thermal["thermal"] and "holds the sum of other rows" in warned(case)


@pytest.mark.parametrize(
    ("word", "other"), [("startup_cost_per_mwh", "backup_co2_t_per_mwh"), ("final_max_hm3", "final_hm3")]
)
def test_a_column_of_another_meaning_is_not_offered(word, other):
    assert findings.nearest(word, [other]) is None


def test_a_total_below_a_series(read):
    case = read(demand="period,town\n2027-01,10\n2027-02,20\nTotal,30\n")
    assert case.buses["demand_mw"].sel(bus="town", block=1).values.tolist() == [10, 20]
    assert "passed over: row 4" in warned(case)


def merged_xlsx(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B1:E1", "Plants")
        sheet.merge_range("B2:B3", "name")
        sheet.merge_range("C2:C3", "bus")
        sheet.write_row("D2", ["max_mw", "cost_per_mwh"])
        sheet.write("D3", "MW")
        sheet.write_column("B5", ["coal", "oil", "gas"])
        sheet.write_column("D5", [60, 30, 10])
        sheet.merge_range("C5:C7", "town")
        sheet.merge_range("E5:E6", 40)


def merged_ods(path):
    def cell(text, rows=1):
        about = f'office:value-type="string" table:number-rows-spanned="{rows}"'
        return f"<table:table-cell {about}><text:p>{text}</text:p></table:table-cell>"

    covered = "<table:covered-table-cell/>"
    rows = [
        map(cell, ("name", "bus", "max_mw", "cost_per_mwh")),
        (cell("coal"), cell("town", 3), cell(60), cell(40, 2)),
        (cell("oil"), covered, cell(30), covered),
        (cell("gas"), covered, cell(10)),
    ]
    spaces = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("office", "table", "text")
    )
    table = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.mark.parametrize(("ending", "save"), [("xlsx", merged_xlsx), ("ods", merged_ods)])
def test_merged_cells_hold_for_all_their_rows(read, tmp_path, ending, save):
    save(tmp_path / f"thermal.{ending}")
    case = read(thermal=None)
    assert case.thermal["cost_per_mwh"].isel(stage=0).values.tolist() == [40, 40, 0]
    assert "cover: 3 in all" in warned(case)


@pytest.mark.parametrize("heading", ["max_outflow", "max_outflow_m3s", "maxoutflow_m3s", "min_inflow_m3s"])
def test_an_unknown_column_is_not_offered_its_opposite(fault, heading):
    text = fault(hydro=f"name,bus,max_turbine_m3s,mw_per_m3s,{heading}\nlake,town,100,1,5\n")
    assert "is not a known column" in text
    assert "Did you mean" not in text


def test_misspellings_are_still_found():
    known = ["min_outflow_m3s", "max_mw", "min_mw", "charge_mw", "final_hm3"]
    typed = ["min_outflow", "mx_mw", "maximum_mw", "discharge_mw", "initial_hm3"]
    assert [nearest(word, known) for word in typed] == ["min_outflow_m3s", "max_mw", "max_mw", None, None]


@pytest.mark.parametrize(
    "problem",
    [
        Problem("a b/thermal.csv", "`1. 5` is not a number", "Correct it. Or leave it out", 3, "max_mw"),
        Problem("case.yaml", "is missing", "Add it, as in `stages: 12`", None, "horizon.stages"),
        Problem("system.xlsx, sheet buses", "has no header", "Add one", 1),
    ],
)
def test_a_printed_problem_reads_back(problem):
    assert Problem.from_text(str(problem)) == problem
    assert Problem.from_text("The step ingest failed:") is None


def history(day, weeks=52):
    rows = (
        f"{day(year, week)},lake,{100 * (year - 1979) + week}"
        for year in YEARS
        for week in range(1, weeks + 1)
    )
    return "\n".join(["period,hydro,m3s", *rows, ""])


def from_new_year(year, week):
    return date(year, 1, 1) + timedelta(weeks=week - 1)


def iso(year, week):
    return date.fromisocalendar(year, week, 1)


@pytest.mark.parametrize("form", ["from 1 January", "with a stub", "iso", "raw"])
def test_a_history_of_52_weeks_a_year_keeps_every_year_and_value(read, tmp_path, form):
    text = history(iso if form == "iso" else from_new_year, 52 + (form == "with a stub"))
    keys = WEEKLY + "simulation: {sampling: historical}\n"
    if form == "raw":
        (tmp_path / "note.csv").write_text(text)
        keys, text = keys + "series: {flows: {file: note.csv, table: inflow_history, unit: m3/s}}\n", None
    case = read(case=keys, demand=DEMAND, inflows=None, inflow_history=text)
    years, records = historical_sequences(case.time, case.inflow_history)
    assert years.tolist() == list(YEARS)
    expected = 100 * np.arange(1, 13)[:, None] + np.arange(1, 53)
    np.testing.assert_array_equal(case.inflow_history["m3s"].values[records[:, :52], 0], expected)
    assert "without averaging" in warned(case)
    assert "leaves out" not in warned(case)


def test_a_history_of_52_weeks_a_year_fills_every_month(read):
    case = read("inflows.model=historical", inflows=None, inflow_history=history(iso))
    inner = case.inflow_history["m3s"].values[1:-1]
    assert len(inner) >= 142
    assert np.isfinite(inner).all()


def test_what_a_history_loses_is_counted(read):
    mondays = [date(1980, 1, 7) + timedelta(weeks=at) for at in range(52 * 6) if at != 130]
    text = "period,hydro,m3s\n" + "".join(f"{day},lake,5\n" for day in mondays)
    said = warned(
        read("simulation.sampling=historical", case=WEEKLY, demand=DEMAND, inflows=None, inflow_history=text)
    )
    assert "each stage's week is a mean of two" in said
    assert "In 4 of 313 weeks" in said  # both ends, and the two that the missing week overlaps
    assert "The simulation leaves out" in said


def test_months_that_lack_a_plant_are_counted(read):
    hydro = "name,bus,max_turbine_m3s,mw_per_m3s\nlake,town,100,1\npond,town,100,1\n"
    rows = (f"{2000 + at // 12}-{at % 12 + 1},5,{'' if at < 12 else 3}\n" for at in range(36))
    case = read(
        "inflows.model=historical",
        hydro=hydro,
        inflows=None,
        inflow_history="period,lake,pond\n" + "".join(rows),
    )
    assert "leaves out 12 of the history's 36 months" in warned(case)
