"""A kind of stock that the report has never heard of is shown from its declaration alone."""

import pytest

from analysis.made_up import make_settings, put, random_simulation, table, write_study
from forebay.analysis import operation
from forebay.case.schema import ASSET_TABLES, STOCKS, Stock, Table
from forebay.case.schema.columns import NAME, amount
from forebay.report.compose import compose
from forebay.report.text.language import speaking
from report.documents import finding, results_of, section, whole_system

COAL = Stock.measured_in("t", level="coal_t", value="coal_value_per_t", label="Coal", holders="Coal yards")
COLUMNS = [amount(f"{limit}_t", "t", "", cause="storage") for limit in ("initial", "max", "min", "final")]
YARDS = Table("coal_yards", "", (NAME, *COLUMNS), dimension="yard", stock=COAL)


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setitem(ASSET_TABLES, YARDS.name, YARDS)
    monkeypatch.setitem(STOCKS, YARDS.name, COAL)
    monkeypatch.setattr(operation, "FANS", (*operation.FANS, COAL.level, COAL.value))
    case, settings = whole_system(), make_settings(studies={"base": {}})
    simulation = random_simulation(case, 3).assign_coords(yard=["port", "mine"])
    put(simulation, COAL.level, "yard", [[10, 40], [20, 70]])
    put(simulation, COAL.value, "yard", [3, 8])
    write_study(tmp_path / "base", simulation)
    found = results_of(tmp_path, case, settings)
    # The port holds more, but the mine has more room above its minimum.
    yards = table("yard", ["port", "mine"], 2, max_t=[100, 90], min_t=[50, 0], initial_t=[60, 30])
    vars(found.case)[YARDS.name] = yards
    return found


def test_a_new_stock_has_its_levels_values_targets_and_finding(results):
    document = compose(results)
    levels, values = (
        section(document, title)[-1] for title in ("Storage", "The value of stored water and gas")
    )
    assert (
        levels.finding
        == "Coal: the expected total ranges from 50 t in December 2027 to 90 t in January 2028."
    )
    assert [(panel.title, panel.y_label) for panel in levels.panels] == [("mine", "t"), ("port", "t")]
    assert values.finding == "The expected value of one more t in “mine” is 8 USD/t throughout."
    assert finding(document, "Worth of storage.").endswith("One more t in “mine” would save 8 USD.")
    (targets,) = (
        it for it in section(document, "This month's decisions in full") if it.title == "Coal: targets"
    )
    assert [row[0] for row in targets.rows] == ["mine", "port"]
    assert [row[1:] for row in targets.rows] == [pytest.approx((30, 40, 8)), pytest.approx((60, 10, 3))]


def test_a_label_without_a_translation_stands_in_a_translated_sentence(results):
    with speaking("pt"):
        assert section(compose(results), "Armazenamento")[-1].finding.startswith("Coal: o total esperado")
