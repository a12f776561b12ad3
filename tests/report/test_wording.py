from datetime import date

import numpy as np
import pytest
from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import format_compact_decimal, format_decimal, format_percent

from forebay.report.document import ReportTable, TableColumn
from forebay.report.text import wording as w
from forebay.report.text.language import speaking


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (-1e-9, "0"), (0.01234, "0.012"), (9.996, "10"), (31.25, "31.2"), (1200.4, "1,200")],
)
def test_numbers_keep_three_digits_and_hide_noise(value, text):
    assert w.number(value) == text


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1e-5, "<0.1%"),
        (0.025, "2.5%"),
        (0.2, "20%"),
        (0.996, "99.6%"),
        (0.99999, ">99.9%"),
        (1, "100%"),
    ],
)
def test_a_small_risk_is_never_rounded_to_none(share, text):
    assert w.percent(share) == text


def test_large_amounts_are_named():
    assert w.quantity(1_234_567_890, "USD") == "1.23 billion USD"
    assert w.energy(25_000) == "25 GWh"


def test_a_column_shares_its_decimals():
    table = ReportTable(
        "", [TableColumn("Name", style="text"), TableColumn("MW")], [["1e3", 12.34], ["b", 5], ["c", None]]
    )
    assert w.table_text(table) == [["1e3", "12.3"], ["b", "5.0"], ["c", w.NOT_APPLICABLE]]


def test_weeks_are_named_by_their_first_day_and_span_to_their_last():
    assert w.period("2028-01-03") == "the week of 3 January 2028"
    assert w.span(["2027-12-20", "2027-12-27"]) == "20 December 2027 to 2 January 2028"
    assert w.span(["2027-12"]) == "December 2027"


def test_a_long_list_is_cut_with_a_count():
    assert w.listing(["a", "b"]) == "a and b"
    assert w.listing(list("abcdef"), most=3) == "a, b and 4 others"


@pytest.mark.parametrize(
    ("code", "locale"), [("en", "en_GB"), ("pt", "pt_BR"), ("es", "es"), ("es", "es_CL")]
)
def test_numbers_dates_and_lists_are_as_babel_writes_them(code, locale):
    random = np.random.default_rng(0)
    with speaking(code):
        for value in random.choice([-1, 1], 200) * 10 ** random.uniform(-1, 10, 200):
            expected = format_decimal(value, "#,##0.00", locale=locale)
            assert w.fixed(value, 2) == expected.replace("-", "\N{MINUS SIGN}")
        for value in (0.012, 0.5, 31.2, 100, 1200, 250000):
            assert w.number(value) == format_decimal(value, locale=locale)
        assert w.percent(0.025) == format_percent(0.025, "0.#%", locale=locale)
        for day in (date(2027, month, month) for month in range(1, 13)):
            assert w.start(str(day)) == format_date(day, "long", locale=locale)
            assert format_date(day, "MMM", locale=locale).startswith(w.month_name(day.month, 3))
        assert w.listing(list("abc")) == format_list(list("abc"), locale=locale)
        for value in (1e6, 1.2e6, 2e6, 3.5e7, 1e9, 1.5e9, 2e9):
            expected = format_compact_decimal(value, format_type="long", fraction_digits=1, locale=locale)
            assert w.quantity(value, "") == expected


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        ("pt", ["1,2 milhão de dam³/dia", "2 bilhões de USD", "5 dam³/dia", "bilhões de toneladas", "<0,1%"]),
        (
            "es",
            [
                "1,2 millones de dam³/día",
                "2 mil millones de USD",
                "5 dam³/día",
                "mil millones de toneladas",
                "<0,1%",
            ],
        ),
    ],
)
def test_scale_words_agree_with_the_printed_number_and_units_are_translated(code, texts):
    with speaking(code):
        amounts = [w.quantity(1.2e6, "dam³/day"), w.quantity(1.9999e9, "USD"), w.quantity(5, "dam³/day")]
        assert [*amounts, w.scaled_unit(3e10, "tonnes")[1], w.percent(1e-5)] == texts


def test_an_interval_keeps_its_ends_apart():
    assert w.interval(120.2e6, 120.6e6, "USD") == "120.2 to 120.6 million USD"


def test_spanish_says_e_before_the_sound_i():
    with speaking("es"):
        assert [w.listing(["a", w.quoted(name)])[2] for name in ("Itaipú", "hidro", "hierro")] == list("eey")
