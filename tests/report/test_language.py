"""The catalogues are whole, and no text reaches the report without passing through them."""

import ast
import re
import runpy
from dataclasses import fields, is_dataclass, replace
from types import SimpleNamespace

import pytest

from forebay.case.schema import TABLES
from forebay.report import compose as composing
from forebay.report.document import ReportTable
from forebay.report.first_page import findings
from forebay.report.text import language
from forebay.report.text.conventions import CONVENTIONS
from forebay.report.text.language import CATALOGUES, speaking, t, tn, ts
from forebay.report.text.wording import period, periods, table_text
from forebay.runs.layout import ROOT
from report.every_section import RUNS, read

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "make_catalogues.py")))
MESSAGES = tool.messages()
# What is the same in every language, and the names in the runs.
SYMBOLS = {"MWh", "GWh", "TWh", "kWh", "dam", "bar", "USD", "SHA", "rms"}
NAMES = {"base", "test", "made", "unit", "node", "field", "store", "bus"}
NAMES |= {"town", "farm", "grid", "feeder", "csv", "transport", "pressure", "hub", "city", "wells"}
NAMES |= {"trunk", "loop", "spur", "ccgt", "oil"}
# Fields that hold no prose.
CODES = {"colour", "mark", "style", "english_title"}


@pytest.mark.parametrize("code", tool.LANGUAGES)
def test_every_message_has_a_translation_with_the_same_placeholders(code):
    catalogue = tool.read(CATALOGUES / f"{code}.po")
    assert not list(tool.faults(MESSAGES, catalogue)), "see docs/how-to/report-code.md"
    assert list(catalogue) == MESSAGES, "run tools/make_catalogues.py"


def test_no_message_is_built_before_it_is_looked_up():
    built = [
        place
        for place, argument in tool.arguments()
        if any(isinstance(node, ast.JoinedStr | ast.BinOp) for node in tool.branches(argument))
    ]
    assert not built


def test_the_script_adds_merges_drops_and_lists(tmp_path):
    (tmp_path / "code.py").write_text(
        "from forebay.report.text.language import t\n"
        't("B {n}" if x else \'A "a"\\n\'); tn("one", "many", n); ts(step, "This {step}"); other("no")'
    )
    wanted = tool.messages(tmp_path, declared=())
    assert wanted == ['A "a"\n', "B {n}", "This month", "This week", "many", "one"]
    path = tmp_path / "xx.po"
    tool.update(path, ["gone", "one"], {"gone": "x", "one": "um"})
    found = tool.update(path, wanted, dict.fromkeys(wanted[:4], "é"))
    assert found == ["other placeholders: B {n}", "untranslated: many"]
    assert tool.read(path) == dict.fromkeys(wanted[:4], "é") | {"many": "", "one": "um"}


def test_words_agree_with_number_and_gender_and_values_stay_as_they_are():
    with speaking("pt"):
        assert [tn("{n} month", "{n} months", n, n=n) for n in (1, 2)] == ["1 mês", "2 meses"]
        title = "This {step}'s decisions in full"
        assert [ts(step, title)[-12:] for step in ("month", "week")] == ["es deste mês", "desta semana"]
        assert t("Operation plan: {name}", name="Storage {x}") == "Plano de operação: Storage {x}"
    assert t("Storage") == "Storage"


def test_portuguese_contracts_a_preposition_with_a_week():
    with speaking("pt"):
        values = {"a": period("2028-01-03"), "b": period("2028-01"), "c": periods(["2028-01-03"] * 2)}
        assert t("Em {a}", **values) == "Na semana de 3 de janeiro de 2028"
        assert t("para {a}, em {b}", **values) == "para a semana de 3 de janeiro de 2028, em janeiro de 2028"
        assert t("antes de {c}", **values).startswith("antes das semanas de 3 de janeiro de 2028 e 3")
        assert t("em {name}", name="a casa") == "em a casa"


@pytest.fixture(scope="module")
def runs(tmp_path_factory, solved):
    found = {run.__name__: run(tmp_path_factory.mktemp(run.__name__)) for run in RUNS}
    return found | {"pressure": read(ROOT / "tests/cases/pressure", solved("pressure"))}


def texts(part):
    if isinstance(part, str):
        yield part
    elif isinstance(part, list | tuple):
        for item in part:
            yield from texts(item)
    elif is_dataclass(part):
        yield from texts([getattr(part, it.name) for it in fields(part) if it.name not in CODES])
        yield from texts(table_text(part) if isinstance(part, ReportTable) else [])


def garbled(text):
    """With every letter outside the placeholders replaced by a Cyrillic one."""
    return re.sub(r"(\{\w*\})|[^\W\d]", lambda found: found[1] or chr(0x430 + ord(found[0]) % 32), text)


@pytest.fixture
def garbling(monkeypatch):
    """Portuguese, with no Latin letter left in it."""
    rules, catalogue = CONVENTIONS["pt"], {message: garbled(message) for message in MESSAGES}
    words = ("months", "date_joint", "week", "weeks", "span", "others", "scale_joint")
    rules = replace(
        rules,
        **{name: garbled(getattr(rules, name)) for name in words},
        scales=dict.fromkeys(rules.scales, ("ж", "ж")),
        unit_words=dict.fromkeys(rules.unit_words, "ж"),
    )
    monkeypatch.setitem(CONVENTIONS, "pt", rules)
    monkeypatch.setattr(language, "_catalogue", lambda code: catalogue)
    with speaking("pt"):
        yield


def is_english(text):
    """Whether it has a word or a decimal point. The names of columns and of studies do not count."""
    words = set(re.findall(r"[A-Za-z]{3,}", re.sub(r"[\w.]+_\w+|without (storage|\w+ \d)", "", text)))
    return bool(words - SYMBOLS - NAMES or re.search(r"\d\.\d\d?\b|\b0\.\d", text))


def english_left(document, results):
    """But for the tables' names, the software's versions and the notes that reading the case wrote."""
    repairs = results.case.repairs
    kept = {*TABLES, *results.case.warnings, *(repairs["action"].values if "action" in repairs else ())}
    return {
        text for text in texts(document) if text not in kept and "Python" not in text and is_english(text)
    }


def test_no_english_is_left_in_any_section(runs, garbling):
    documents = [composing.compose(results) for results in runs.values()]
    assert not sorted(set().union(*map(english_left, documents, runs.values())))
    assert not [text for text in texts(documents) if re.search(r"\{\w*\}", text)]
    titles = {section.title for document in documents for section in document.sections}
    for part in (
        composing.PLAN,
        composing.HOURLY,
        composing.BALANCING,
        composing.SIZING,
        composing.BACKGROUND,
    ):
        assert not [title for title, _ in part if not titles & {ts("month", title), ts("week", title)}]


def test_text_that_bypasses_translation_is_found(runs, garbling, monkeypatch):
    monkeypatch.setattr(composing, "scenario_count", lambda study: "5 scenarios")
    (left,) = english_left(composing.compose(runs["pressure"]), runs["pressure"])
    assert "5 scenarios" in left


def test_page_one_tells_of_a_study_without_storage_only_once(runs):
    leads = [
        [paragraph.lead for paragraph in findings(runs[name])] for name in ("made_up_weeks", "valued_stores")
    ]
    assert [("Studies." in it, "Value of storage." in it) for it in leads] == [(True, False), (False, True)]
