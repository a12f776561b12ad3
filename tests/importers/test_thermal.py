"""Thermal plants, against NEWAVE's own printout and against a synthetic deck worked out on paper."""

import re

import pandas as pd
import pytest

pytest.importorskip("inewave")

from forebay.errors import InputError
from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import open_deck
from forebay.importers.newave.thermal import add_thermal

HEAD = "comment\ncomment\n"


def term(code, mw, factor, forced, scheduled, december, later):
    must_run = "".join(f" {value:6.2f}" for value in [0] * 11 + [december, later])
    return f" {code:3} {'':12}  {mw:4}. {factor:3}.  {forced:6.2f} {scheduled:6.2f}{must_run}\n"


# November 2030 to December 2031, and one post-study year.
FILES = {
    "conft.dat": HEAD
    + "    1 OLD               1     EX      7\n"
    + "    2 TWIN              1     NE      8\n"
    + "    3 SHELVED           1     NC      9\n"
    + "    4 TWIN              1     EE      8\n",
    "term.dat": HEAD
    + term(1, 200, 90, 10, 20, 30, 40)
    + term(2, 0, 100, 0, 0, 0, 0)
    + term(4, 70, 100, 0, 0, 9, 9),
    "clast.dat": "comment\n XXXX XXXXXXXXXXXX XXXXXXXXXX XXXX.XX XXXX.XX\n"
    + "    7 OLD          Carvao      100.00  110.00\n"
    + "    8 TWIN         Gas        1200.00 1300.00\n"
    + " 9999\n"
    + HEAD
    + "    7     55.00\n"
    + "    8    900.00   3 2031   4 2031\n",
    "expt.dat": HEAD
    + "   2 POTEF   100.00  6 2031\n"
    + "   2 GTMIN    80.00  8 2031  9 2031\n"
    + "   2 IPTER    50.00  9 2031  9 2031\n"
    + "   4 POTEF    60.00 11 2030  2 2031\n",
    "manutt.dat": HEAD + " 1OWNER            1OLD               1 25112030  60    100.00\n",
}


@pytest.fixture
def deck(tmp_path, monkeypatch):
    """Writes the synthetic deck, with one text replaced in one file."""
    monkeypatch.setattr("forebay.importers.newave.deck.Deck.buses", {1: "SOUTH"})
    general = [0] * 110
    general[3], general[5], general[6], general[8], general[32] = 2, 11, 2030, 1, 1

    def write(name=None, old="", new=""):
        files = FILES | {"dger.dat": "".join(f"{'':21}{value:4}\n" for value in general)}
        if name:
            assert old in files[name]
            files[name] = files[name].replace(old, new)
        for file, text in files.items():
            (tmp_path / file.upper()).write_text(text)
        return tmp_path

    return write


def imported(path):
    """The draft, and each changing column by month and plant as the written tables give it."""
    draft = CaseDraft()
    with open_deck(path) as deck:
        add_thermal(deck, draft)
        months = deck.periods
    plants = draft.table("thermal").set_index("name")
    columns = ("min_mw", "max_mw", "cost_per_mwh")
    values = {column: pd.DataFrame(plants[column].to_dict(), months) for column in columns}
    for change in draft.table("changes").to_dict("records"):
        within = (months >= change["from"]) & (months <= change["to"])
        if pd.notna(change.get("month")):
            within &= months.month == change["month"]
        values[change["column"]].loc[within, change["name"]] = change["value"]
    return draft, values


def test_an_existing_plant(deck):
    _, values = imported(deck())
    # Maintenance takes 100 MW for 6 of November's 30 days and all December; IP takes over in 2031.
    assert list(values["max_mw"]["OLD"]) == pytest.approx([180 * 0.81, 100 * 0.81] + [200 * 0.81 * 0.8] * 24)
    assert list(values["min_mw"]["OLD"]) == [0, 30] + [40] * 24
    assert list(values["cost_per_mwh"]["OLD"]) == [55, 100] + [110] * 24


def test_expansion_retirement_and_the_post_study_year(deck):
    draft, values = imported(deck())
    assert list(values["max_mw"]["TWIN (2)"]) == [0] * 7 + [100, 100, 100, 50] + [100] * 15
    assert list(values["min_mw"]["TWIN (2)"]) == [0] * 9 + [80, 50] + [0] * 10 + [80, 80, 0, 0, 0]
    assert list(values["max_mw"]["TWIN (4)"]) == [60] * 4 + [0] * 22
    assert not values["min_mw"]["TWIN (4)"].any()
    assert list(values["cost_per_mwh"]["TWIN (4)"]) == [1200] * 2 + [1300] * 2 + [900] * 2 + [1300] * 20
    assert list(draft.table("thermal")["fuel"]) == ["Carvao", "Gas", "Gas"]
    assert [sentence.split(": ")[1] for sentence in draft.omissions] == ["TWIN (2).", "SHELVED."]


@pytest.mark.parametrize("rest", ["", HEAD])
def test_maintenance_may_be_empty(deck, rest):
    _, values = imported(deck("manutt.dat", FILES["manutt.dat"], rest))
    assert values["max_mw"]["OLD"].iloc[0] == pytest.approx(200 * 0.81)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("conft.dat", "EX", "ZZ", "CONFT.DAT, row 3, column U.EXIS"),
        ("conft.dat", "1     EX", "5     EX", "CONFT.DAT, row 3, column SSIS"),
        ("conft.dat", "EX      7", "EX      6", "CONFT.DAT, row 3, column CLASSE"),
        ("conft.dat", "    3 SHELVED", "\n    3 SHELVED", "CONFT.DAT, row 5: this line is blank"),
        ("conft.dat", "    4 TWIN              1     EE      8\n", "", "conft.dat, which may be cut short"),
        ("term.dat", term(4, 70, 100, 0, 0, 9, 9), "", "term.dat, which may be cut short"),
        ("term.dat", "   9.00   9.00\n", "", "TERM.DAT, row 5, column GTMIN"),
        ("term.dat", " 10.00", "110.00", "TERM.DAT, row 3, column TEIFT"),
        ("clast.dat", " 9999\n", "\n", "stops before the closing 9999"),
        ("clast.dat", " 110.00", "", "CLAST.DAT, row 3, column CUSTO"),
        ("clast.dat", " 4 2031\n", " 4 20", "CLAST.DAT, row 9, column last month"),
        ("expt.dat", " 2 2031", "13 2031", "EXPT.DAT, row 6, column last month"),
        ("expt.dat", "IPTER", "OTHER", "EXPT.DAT, row 5, column TIPO"),
        ("expt.dat", "   4 POTEF    60.00 11 2030  2 2031\n", "", "EXPT.DAT: seems cut short"),
        ("manutt.dat", "25112030", "31112030", "MANUTT.DAT, row 3, column DDMMAAAA"),
    ],
)
def test_faults_are_named(deck, name, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(deck(name, old, new))


def printed(text, title):
    """One of pmo.dat's tables by plant and month."""
    values, code = {}, None
    for page in text.split(title)[1:]:
        for line in re.split(r"\n ?X-{100,}X", page)[1].splitlines():
            if row := re.fullmatch(r"\s*(?:(\d+)\s+\S.*?)?\s(20\d\d)((?:\s+\d+\.\d\d){12})\s*", line):
                code = int(row[1] or code)
                for month, value in enumerate(row[3].split(), 1):
                    values[code, pd.Period(year=int(row[2]), month=month, freq="M")] = float(value)
    return pd.Series(values).unstack(0)


def test_every_plant_and_month_matches_newaves_printout(shared):
    folder = shared / "data" / "newave" / "2023-10"
    draft, values = imported(folder / "deck")
    codes = draft.table("thermal").set_index("name")["note_newave_code"]
    text = (folder / "pmo.dat").read_text(encoding="latin-1")
    titles = {
        "min_mw": "GERACAO TERMICA MINIMA POR USINA",
        "max_mw": "GERACAO TERMICA MAXIMA POR USINA",
        "cost_per_mwh": "CUSTO DAS CLASSES TERMICAS",
    }
    for column, title in titles.items():
        expected = printed(text, title).loc["2023-10":]
        assert expected.shape == (51, 126)
        ours = values[column].rename(columns=codes).loc[expected.index, expected.columns]
        assert ours.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.02), column
    assert any("adterm.dat" in sentence for sentence in draft.omissions)
