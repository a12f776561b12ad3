import numpy as np
import pytest

from forebay.ingest.parse.numbers import parse_numbers
from forebay.ingest.parse.periods import month_text, parse_months, period_text
from forebay.ingest.parse.shares import sums_to_one


def numbers(*cells, **options):
    return parse_numbers(np.array(cells, dtype=object), **options)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1 234,5", "\u22122,5E-1"], [1234.5, -0.25]),
        (["1'234.5", "+.5", "3 %", "\uff11\uff12"], [1234.5, 0.5, 0.03, 12]),
    ],
)
def test_the_file_decides_its_decimal_mark(cells, values):
    assert numbers(*cells).values.tolist() == values


def test_the_setting_decides_only_what_the_file_does_not():
    assert numbers("1.234", "7").ambiguous.tolist() == [True, False]
    assert numbers("1.234", decimal="comma").values[0] == 1234
    assert numbers("1.234", "0.5", decimal="comma").values[0] == 1.234
    assert numbers("1.234", comma_separated=True).values[0] == 1.234
    assert numbers("1,234", comma_separated=True).ambiguous[0]


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1_000", "1 2", "12,34.5", "0x10", "10\u00b2", "5 MW", "TRUE", "."]
)
def test_not_numbers(cell):
    assert np.isnan(numbers(cell).values[0])


@pytest.mark.parametrize(
    "text",
    [
        *("2027-02", "2027/2", "2027.02", "202702", "2027M02", "02/2027", "2-2027", "2027-02-01", "20270201"),
        *("2027-02-28", "2027-02-01 00:00:00", "2027-02-01T00:00:00Z", "01/02/2027", "2/1/2027 12:00:00 AM"),
        *("2/1/27", "Feb-27", "fev./27", "FEB2027", "febrero de 2027", "1-Feb-27", "February 1, 2027"),
    ],
)
def test_spellings_of_a_month(text):
    assert month_text(parse_months([text]).found[text]) == "2027-02"


@pytest.mark.parametrize(
    "text",
    ["2027", "2027-13", "2027.1", "2027-02-30", "27-Feb", "46419", "27/02/01", "2027-01-31T23:00Z", ""],
)
def test_not_months(text):
    assert not parse_months([text]).found


def test_the_file_decides_its_date_order():
    assert parse_months(["02/03/2027"]).ambiguous == {"02/03/2027"}
    assert month_text(parse_months(["02/03/2027", "31/03/2027"]).found["02/03/2027"]) == "2027-03"
    assert month_text(parse_months(["02/03/2027"], "month-first").found["02/03/2027"]) == "2027-02"


def test_rounding_is_told_from_a_wrong_sum():
    rounded = [[0.333] * 3, [0.33] * 3, [0.1667] * 6, [0.0122] * 82, [0.667, 0.167, 0.167], [0.1, 0.2, 0.7]]
    wrong = [[0.5, 0.3, 0.19], [0.3] * 3, [0.49] * 2, [0.5, 0.3, 0.205], [0.999], [0, 0], [0.01] * 82]
    assert [shares for shares in rounded + wrong if sums_to_one(shares)] == rounded


def test_an_iso_week_stands_for_its_monday():
    days = parse_months(["2026-W53", "2026W1", "2027-W53"]).days
    assert {text: period_text(day) for text, day in days.items()} == {
        "2026-W53": "2026-12-28",
        "2026W1": "2025-12-29",
    }
