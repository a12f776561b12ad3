"""The October 2023 deck's hydro plants, against NEWAVE's own printout and the operator's long-term means."""

import pandas as pd
import pytest

pytest.importorskip("inewave")

from forebay.importers.draft import CaseDraft
from forebay.importers.newave.deck import open_deck
from forebay.importers.newave.hydro.convert import add_hydro
from forebay.importers.newave.hydro.system import read_system


@pytest.fixture(scope="module")
def october(shared):
    with open_deck(shared / "data/newave/2023-10/deck") as deck:
        yield deck


@pytest.fixture(scope="module")
def written(october, tmp_path_factory):
    draft, folder = CaseDraft(), tmp_path_factory.mktemp("hydro")
    add_hydro(october, draft, "equivalent")
    draft.write(folder, {})
    return folder


@pytest.fixture(scope="module")
def system(october):
    return read_system(october, CaseDraft())


@pytest.fixture(scope="module")
def printed(shared):
    """The lines of `pmo.dat` from a heading on, without empty ones and rules."""
    text = (shared / "data/newave/2023-10/pmo.dat").read_text(encoding="latin-1")

    def lines(heading, end):
        start = text.index(heading)
        found = text[start : text.index(end, start)].splitlines()[1:]
        return [line for line in found if line.strip() and "---" not in line]

    return lines


def test_stored_energy_is_newaves(written, printed):
    mwmonth = pd.read_csv(written / "hydro.csv", index_col="name")[["max_hm3", "initial_hm3"]] / 2.628
    names, first, *_ = printed("ENERGIA ARMAZENAVEL MAXIMA POR REE", "ENERGIA ARMAZENADA INICIAL")
    most = dict(zip(names.split()[1:], map(float, first.split()[1:]), strict=True))
    names, values, *_ = printed("ENERGIA ARMAZENADA INICIAL (MWmes", "VOLUME ARMAZENADO INICIAL")
    initial = dict(zip(names.split(), map(float, values.split()), strict=True))
    assert len(most) == 12
    assert mwmonth["max_hm3"].to_dict() == pytest.approx(most, rel=0.003)
    assert mwmonth["initial_hm3"].to_dict() == pytest.approx(initial, rel=0.003)


def test_productivities_are_newaves(system, printed):
    lines = printed("PRODUTIBILIDADES DAS USINAS", "PRODUTIBILIDADES ACUMULADAS")
    rows = [line.strip().rsplit(maxsplit=1) for line in lines[1 : 1 + len(system.plants)]]
    ours = {plant.name: plant.mean_productivity(1)[0] for plant in system.plants.values()}
    assert ours == pytest.approx({name.strip(): float(value) for name, value in rows}, abs=1e-4)


def test_the_cascades_without_fictitious_plants_are_newaves(system, printed):
    lines = printed("CONSIDERA AS USINAS FICTICIAS: NAO", "CONFIGURACOES POR ENTRADA")
    links = {
        int(line.split()[0]): int(line.strip().split(maxsplit=1)[1][12:].split()[0])
        for line in lines
        if line.split()[0].isdigit()
    }
    assert system.physical().downstream == links


def test_january_inflow_energy_is_near_the_operators_mean(written, shared):
    """Ours is a little lower, since it leaves out what run-of-river plants must spill."""
    ons = (
        pd.read_csv(shared / "data/ons/ena_subsistema_sample.csv", sep=";").groupby("nom_subsistema").first()
    )
    mean = 100 * ons["ena_bruta_regiao_mwmed"] / ons["ena_bruta_regiao_percentualmlt"]
    history = pd.read_csv(written / "inflow_history.csv")
    january = history[history["period"].str.endswith("-01")].groupby("hydro")["m3s"].mean()
    ours = january.groupby(pd.read_csv(written / "hydro.csv", index_col="name")["bus"]).sum()
    assert ours.to_dict() == pytest.approx(mean.to_dict(), rel=0.05)
