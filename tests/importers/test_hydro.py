"""The hydro side of a synthetic deck, worked out on paper.

UPPER (REE HILLS) has a reservoir. Its water goes on to LOWER (REE PLAIN) through the fictitious FICT.UPPER,
and then past NEW, which is being built. Every plant gives 0.01 MW for each m3/s and metre.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("inewave")

from inewave.newave.modelos.hidr import RegistroUHEHidr

from forebay.errors import InputError
from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import open_deck
from forebay.importers.newave.hydro.convert import add_hydro

MONTHS = pd.period_range("2030-11", "2032-12", freq="M")
HEAD = "TITLE\nXXXX\n"


def registered(name, level, low, high, machines, kind="M", productivity=0.01):
    record = RegistroUHEHidr(data=[0] * len(RegistroUHEHidr.LINE.fields))
    for place, field in enumerate(RegistroUHEHidr.LINE.fields):
        if type(field).__name__ == "LiteralField":
            record.data[place] = ""
    record.nome, record.tipo_regulacao, record.tipo_perda = name, kind, 2
    record.volume_minimo, record.volume_maximo, record.volume_referencia = low, high, high
    record.polinomio_volume_cota = [*level, 0, 0, 0]
    record.polinomio_cota_area = [0, 0.1, 0, 0, 0]
    record.evaporacao = [31] + [0] * 11
    record.produtibilidade_especifica, record.teif, record.ip = productivity, 10, 0
    record.numero_conjuntos_maquinas, record.numero_maquinas_conjunto = 1, [machines, 0, 0, 0, 0]
    record.potef_conjunto, record.qef_conjunto = [100, 0, 0, 0, 0], [100, 0, 0, 0, 0]
    return RegistroUHEHidr.LINE.write(record.data).ljust(792)


@cache
def register():
    return b"".join(
        [
            registered("UPPER", (80, 0.02), 500, 1500, 2),
            registered("FICT.UPPER", (80, 0.02), 500, 1500, 0, productivity=0),
            registered("LOWER", (50, 0), 100, 300, 3, "D"),
            registered("NEW", (20, 0), 26.28, 26.28, 2, "D"),
        ]
    ).ljust(320 * 792, b"\0")


def general(wide=0):
    values = {
        4: 2,
        6: 11,
        7: 2030,
        9: 1,
        21: f"2027   {wide}",
        22: 1,
        34: "   2    2",
        41: 1,
        43: 1,
        57: 1,
        64: 1,
    }
    return "Synthetic\n" + "".join(f"{'OPTION':21}{values.get(row, 0):>4}\n" for row in range(2, 66))


def flows(width=320):
    """2027 to 2030, with nothing yet from August 2030. One flood is more than LOWER can turbine."""
    m3s = np.zeros((48, width), "<i4")
    m3s[:43, :3] = [100, 150, 160]
    m3s[1, :3] = [100, 470, 480]
    return m3s.tobytes()


def entry(code, name, gauge, below, ree, fill=0, state="EX", modified=0):
    start = f" {code:4} {name:12} {gauge:4}  {below:4} {ree:4} {fill:6.2f} {state:>4}   {modified:4}"
    return start + "     2027     2029\n"


def recent(gauge, m3s):
    return f" {gauge:4} {'':12}" + "".join(f" {m3s + month:9.2f}" for month in range(1, 13)) + "\n"


def files():
    return {
        "dger.dat": general(),
        "sistema.dat": "TIERS\nNUMBER\n XXX\n   1\nCOST\nNUM\n XXX\n"
        "   1 WEST        0 1000.00 0000.00 0000.00 0000.00 1.000 0.000 0.000 0.000\n"
        "   2 EAST        0 1000.00 0000.00 0000.00 0000.00 1.000 0.000 0.000 0.000\n"
        " 999\n 999\n 999\n 999\n",
        "patamar.dat": "BLOCKS\n XX\n  2\n",
        "ree.dat": "REE\n" + HEAD + "   1 HILLS          1\n   2 PLAIN          2\n 999\n",
        "hidr.dat": register(),
        "vazoes.dat": flows(),
        "vazpast.dat": HEAD
        + "MESPLAN =   11     ANOPLAN = 2030\n"
        + recent(1, 10)
        + recent(2, 30)
        + recent(3, 35),
        "confhd.dat": HEAD
        + entry(1, "UPPER", 1, 0, 1, 50, modified=1)
        + entry(2, "FICT.UPPER", 1, 3, 2, 50)
        + entry(3, "LOWER", 2, 4, 2)
        + entry(4, "NEW", 3, 0, 2, state="NE"),
        "modif.dat": HEAD + " usina    1\n vazmin   20\n VAZMINT   3 2031 30\n VAZMINT   1 POS  40\n"
        " VMAXT     1 2031 80.0 '%'\n VMAXT     3 2031 1500 'h'\n VMINT    11 2030 10.0 '%'\n"
        " VAZMAXT   1 2031 900\n",
        "exph.dat": "COD\n" + HEAD + "   4 NEW           1/2031       2      0.0\n"
        f"{'':45}6/2031  100.0   1  1\n9999\n",
        "dsvagua.dat": HEAD
        + "".join(f"2031    3{m3s:7.2f}" + "   0.00" * 11 + "    1\n" for m3s in (-4, -1))
        + "9999\n",
        "penalid.dat": HEAD + " VAZMIN        3600.00                1\n",
        "curva.dat": " XXX\n 000 011 001\n REE\n XXX\n 001       1000.00\n 999\n CURVE\n XXX\n JAN\n   1\n"
        + "".join(f"{year} " + "  25.0" * 12 + "\n" for year in (2030, 2031))
        + "9999\n",
        "ghmin.dat": HEAD + "  3  12 2030  0    10.0\n  3   2 2031  0    20.0\n999\n",
        "re.dat": HEAD + "  1     3\n999\n" + HEAD + "  1 12 2030 12 2030 2      35.00\n999\n",
    }


@pytest.fixture
def imported(tmp_path):
    def run(reservoirs, planes=False, **other):
        for name, content in (files() | {f"{name}.dat": text for name, text in other.items()}).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        draft = CaseDraft()
        with open_deck(tmp_path) as deck:
            add_hydro(deck, draft, reservoirs, planes)
        return draft

    return run


def by_month(draft, name, column, table="hydro", block=None):
    values = pd.Series(
        draft.table(table).set_index("name").loc[name].get(column, np.nan), MONTHS, dtype=float
    )
    for row in draft.table("changes").to_dict("records"):
        if (row["name"], row["column"]) == (name, column) and (
            pd.isna(row.get("block")) or row["block"] == block
        ):
            season = True if pd.isna(row.get("month")) else MONTHS.month == row["month"]
            values[(row["from"] <= MONTHS) & (row["to"] >= MONTHS) & season] = row["value"]
    return values


def history(draft):
    return draft.table("inflow_history").pivot(index="period", columns="hydro", values="m3s")


def test_real_plants_take_over_the_links_of_fictitious_ones(imported):
    hydro = imported("plant").table("hydro").set_index("name")
    assert hydro["downstream"].fillna("").to_dict() == {"UPPER": "LOWER", "LOWER": "NEW", "NEW": ""}
    upper = hydro.loc["UPPER"]
    assert list(upper[["min_hm3", "initial_hm3", "max_hm3", "guide_hm3"]]) == [500, 1000, 1500, 600]
    assert upper["mw_per_m3s"] == pytest.approx(0.01 * (80 + 0.02 * 1150))
    assert list(upper[["max_mw", "max_turbine_m3s", "area_at_min_km2", "area_at_max_km2"]]) == [
        180,
        180,
        9,
        11,
    ]
    assert pd.isna(hydro.loc["LOWER", "max_hm3"])


def test_dated_records_and_expansion(imported):
    draft = imported("plant")
    assert list(by_month(draft, "UPPER", "max_hm3")[["2030-12", "2031-02", "2031-03", "2032-01"]]) == [
        1500,
        1300,
        1500,
        1300,
    ]
    assert list(by_month(draft, "UPPER", "min_outflow_m3s")[["2031-02", "2031-12", "2032-06"]]) == [
        20,
        30,
        40,
    ]
    assert list(by_month(draft, "UPPER", "evaporation_mm_per_day")["2030-12":"2031-02"]) == [0, 1, 0]
    assert list(by_month(draft, "LOWER", "withdrawal_m3s")[["2031-01", "2031-02", "2032-01"]]) == [5, 0, 5]
    assert list(by_month(draft, "NEW", "withdrawal_m3s")["2030-12":"2031-03"]) == [0, 5, 5, 0]
    assert list(by_month(draft, "NEW", "max_mw")[["2031-05", "2031-06", "2032-01"]]) == [0, 90, 90]
    assert any("VAZMAXT (1)" in sentence for sentence in draft.omissions)


def test_limits_on_output_and_storage(imported):
    draft = imported("plant")
    assert list(by_month(draft, "GHMIN 3", "min", "constraints")[:4]) == [0, 10, 10, 20]
    assert by_month(draft, "RE 1", "max", "constraints", 1).isna().all()
    assert by_month(draft, "RE 1", "max", "constraints", 2).dropna().to_dict() == {MONTHS[1]: 35}
    factor = draft.table("constraint_terms").set_index("constraint").loc["CURVA HILLS", "factor"]
    assert by_month(draft, "CURVA HILLS", "min", "constraints").to_numpy() / factor == pytest.approx(
        750, rel=1e-5
    )


SPECIAL = "&RE; code; formula\nre; 7; GER_USIH(1) + ger_usih(3)\n"
SPECIAL += "RE-LIM-FORM-PER-PAT; 7; 2030/11; 2030/11; 0; ; 99\n"


def with_special(imported, folder, text):
    (folder / "indices.csv").write_text("RESTRICAO-ELETRICA-ESPECIAL; ; Limits.csv")
    if text:
        (folder / "limits.csv").write_text(text)
    switches = "".join(f"{'OPTION':21}{int(row == 95):>4}\n" for row in range(66, 96))
    return imported("plant", dger=general() + switches)


def test_special_limits_are_found_by_the_index_and_unknown_records_listed(imported, tmp_path):
    draft = with_special(imported, tmp_path, SPECIAL + "RE-OTHER; 7; 1\n")
    assert by_month(draft, "ELETRI 7", "max", "constraints").dropna().to_dict() == {MONTHS[0]: 99}
    assert any("not used: RE-OTHER" in sentence for sentence in draft.omissions)


@pytest.mark.parametrize(("end", "words"), [(0, "missing"), (52, "no limits"), (60, "row 3"), (-9, "row 3")])
def test_special_limits_must_be_whole(imported, tmp_path, end, words):
    with pytest.raises(InputError, match=f"imits.csv.*{words}"):
        with_special(imported, tmp_path, SPECIAL[:end])


def test_a_listed_file_of_rees_must_be_there(imported):
    with pytest.raises(InputError, match=r"groups\.dat: is missing"):
        imported("plant", arquivos="\n" * 35 + f"{'':30}groups.dat\n")


@pytest.mark.parametrize("width", [320, 600])
def test_lateral_inflows_end_with_the_recent_months(imported, width):
    m3s = history(imported("plant", dger=general(int(width == 600)), vazoes=flows(width)))[
        ["UPPER", "LOWER", "NEW"]
    ]
    assert list(m3s.loc["2029-10"]) == [100, 50, 10]
    assert list(m3s.loc["2029-11"]) == [21, 20, 5]
    assert m3s.index[-1] == "2030-10"
    assert list(m3s.iloc[-1]) == [20, 20, 5]


def test_unobserved_months_are_left_out(imported):
    assert history(imported("plant", dger=general().replace("   2    2", "   0    0"))).index[-1] == "2030-07"


def test_a_diversion_is_not_linked_to_the_river_above(imported):
    m3s = np.frombuffer(flows(), "<i4").reshape(48, 320).copy()
    m3s[:43, 1] = 40
    draft = imported("plant", vazoes=m3s.tobytes())
    assert pd.isna(draft.table("hydro").set_index("name").loc["UPPER", "downstream"])
    assert history(draft).loc["2028-01", "LOWER"] == 40


def test_energy_is_counted_once_and_floods_are_lost(imported):
    draft = imported("equivalent")
    hydro = draft.table("hydro").set_index("name")
    # Mean heads are 100 m from full and 95 m from half full. LOWER has 50 m, and NEW's 20 m come later.
    assert list(hydro.loc["HILLS", ["max_hm3", "initial_hm3", "guide_hm3"]]) == pytest.approx(
        [1000, 475, 250]
    )
    assert list(hydro.loc["PLAIN", ["max_hm3", "initial_hm3"]]) == pytest.approx([500, 250])
    assert by_month(draft, "PLAIN", "max_hm3")["2031-06"] == pytest.approx(700)
    assert list(history(draft).loc["2028-03"]) == pytest.approx([103, 150 * 0.5 + 160 * 0.2])
    # In the flood, 370 and 380 m3/s are unregulated, and the turbines take 270 and 90.
    assert history(draft).loc["2027-02", "PLAIN"] == pytest.approx((100 + 270) * 0.5 + (100 + 90) * 0.2)
    assert list(by_month(draft, "PLAIN", "max_turbine_m3s")[:2]) == pytest.approx([135, (135 + 35) / 2])
    assert hydro.loc["HILLS", "shortfall_cost_per_hm3"] == pytest.approx(3600 / 0.0036)


def test_an_ree_shares_the_turbines_of_the_one_below(imported):
    confhd = HEAD + entry(1, "UPPER", 1, 3, 1, 50) + entry(3, "LOWER", 2, 0, 2)
    draft = imported("equivalent", confhd=confhd, exph="9999\n")
    terms = draft.table("constraint_terms").query("constraint == 'GHMAX PLAIN'").set_index("asset")["factor"]
    assert terms.to_dict() == pytest.approx({"HILLS": 0.5 / 1.53, "PLAIN": 1}, rel=1e-5)
    assert by_month(draft, "HILLS", "max_turbine_m3s").iloc[0] == pytest.approx(180 * 1.53 / 1.03, rel=1e-5)


def test_planes_follow_the_head(imported):
    draft = imported("plant", planes=True)
    planes, slope = draft.table("hydro_planes"), by_month(draft, "UPPER", "mw_per_m3s").iloc[0]
    assert set(planes["hydro"]) == {"UPPER"}
    for hm3 in (500, 1000, 1500):
        at_rest = planes["mw"] + planes["mw_per_hm3"] * hm3
        assert at_rest.min() >= 0
        output = min(slope * 180, (at_rest + planes["mw_per_m3s"] * 180).min())
        assert output == pytest.approx(0.01 * (80 + 0.02 * hm3) * 180, rel=0.03)


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("hidr", lambda data: data[:-100], "cut short"),
        ("vazoes", lambda data: data[:-1280], "cut short"),
        ("vazoes", lambda data: data[: 24 * 1280], "ends in 2028"),
        ("vazpast", lambda text: text[:-60], "gauge 3"),
        ("confhd", lambda text: text[: text.rindex("    4 NEW")], "row 5: the plant downstream"),
        ("confhd", lambda text: text[:-40], "row 6: the plant's line is incomplete"),
        ("confhd", lambda text: text + entry(9, "UNKNOWN", 1, 0, 1), "plant 9 is not in hidr.dat"),
        ("confhd", lambda text: text.replace("3     0    2", "3     3    2"), "circle"),
        ("modif", lambda text: text + " VMAXT     1 2032\n", "row 11"),
        ("modif", lambda text: HEAD, "no records for plants 1"),
        ("exph", lambda text: text[:-5], "cut short"),
        ("ghmin", lambda text: text.replace("  3  12", "  8  12"), "plant 8"),
    ],
)
def test_a_damaged_file_is_named(imported, name, damage, words):
    with pytest.raises(InputError, match=f"{name}.dat.*{words}"):
        imported("plant", **{name: damage(files()[f"{name}.dat"])})
