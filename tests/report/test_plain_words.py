"""What a reader who never sees the case's files is told, and what a spreadsheet gets."""

from forebay.analysis.explanation import Move
from forebay.analysis.statistics import Estimate
from forebay.case.rolled import ROLLED_CAVEAT, ROLLED_CAVEAT_START, ROLLED_HEADING
from forebay.case.schema import ASSET_TABLES
from forebay.report.document import ReportTable, TableColumn
from forebay.report.index import index_page
from forebay.report.render.datasets import _of_table
from forebay.report.sections.changes import _largest_cause
from forebay.report.sections.notes import case_text
from forebay.report.text import wording as w
from forebay.report.text.input_names import input_name
from forebay.report.text.language import speaking


def test_what_roll_writes_is_translated_and_the_users_words_are_not():
    with speaking("pt"):
        page = index_page("case", [], [ROLLED_CAVEAT, "Storage"])
        assert "veja as notas sobre o caso. Storage" in page and ROLLED_CAVEAT_START not in page
        assert case_text(ROLLED_HEADING) != ROLLED_HEADING


def test_inputs_are_named_in_words():
    assert input_name("gas_supply", "cost_per_dam3") == "Gas supply: cost"
    assert input_name("buses", "demand_mw") == input_name("demand") == "Power demand"
    assert input_name("lines", "reactance_pu") == "Lines: reactance_pu"
    assert [name for name in ASSET_TABLES if input_name(name) == name] == []


def test_a_rough_figure_has_two_digits():
    assert (w.about(17423, "USD"), w.about(1234567, "USD")) == ("17,000 USD", "1.2 million USD")


def test_numbers_that_are_rounded_apart_stay_numbers_and_margins_say_whose_they_are():
    columns = [
        TableColumn("A", "MWh", "mixed"),
        TableColumn("±", "MWh", "mixed"),
        TableColumn("B", "MWh", "precise"),
    ]
    table = ReportTable("", columns, [[1768.4, 0.0441, 22.5], [-3.14159, None, 0.25]])
    assert w.table_text(table) == [
        ["1,768", "0.044", "22.50000"],
        ["\N{MINUS SIGN}3.14", "\N{EN DASH}", "0.25000"],
    ]
    assert _of_table(table) == (["A (MWh)", "A, ± (MWh)", "B (MWh)"], table.rows)


def test_a_cause_is_not_called_the_largest_without_word_of_a_larger_rest():
    def said(part, rest):
        part, rest, whole = (Estimate(mean=it, ci95=(it, it)) for it in (part, rest, part + rest))
        move = Move(before=whole, after=whole, change=whole, parts={"demand": part}, rest=rest)
        return _largest_cause(move, "USD")

    assert said(70, -900).endswith("A larger part is unexplained (\N{MINUS SIGN}900 USD).")
    assert said(70, -9) == "The largest cause is demand (+70 USD)."


def test_a_cause_is_not_called_the_largest_without_word_of_a_larger_but_uncertain_one():
    def said(hydrology):
        demand = Estimate(mean=70, ci95=(60, 80))
        parts = {"hydrology": Estimate(mean=hydrology, ci95=(hydrology - 500, hydrology + 500))}
        move = Move(before=demand, after=demand, change=demand, parts=parts | {"demand": demand})
        return _largest_cause(move, "USD")

    assert said(300).endswith("“Hydrology” may weigh more (+300 USD), but is within its sampling error.")
    assert said(30) == "The largest cause is demand (+70 USD)."
