"""The groups of new series, from sheets, titles and behaviour. The titles are model-labelled."""

import tomllib

import numpy as np
import pytest

from app.cli.spec import advice_on
from app.feeds.grouping import Clues, groups
from app.registry.spec import Spec, resolve
from app.registry.spec_template import draft
from app.vintages.schemas import SeriesFields
from app.vintages.series import described
from model.data.groups import NOMINAL, Group
from model.data.variables import NO_LEVELS, Levels
from tests.support.api import client_for
from tests.support.inflation import MONTHS, REAL, inflationary_levels

DAYS = (np.datetime64("2000-01") + np.arange(MONTHS)).astype("M8[D]")
TITLES = {
    Group.PRICES: "IPCA|cpi_core|Erzeugerpreise Industrie|Índice de precios al consumidor|"
    "GDP deflator|Индекс потребительских цен|居民消费价格指数|% change in consumer prices",
    Group.MONEY: "M2|Geldmenge M3|Crédito total|Base monetaria|各项贷款余额",
    Group.RATES: "FX|USD/TRY|Tipo de cambio|REER_IPCA|10-year government bond|"
    "Tasa de política monetaria",
    Group.WAGES: "Average hourly earnings|Salario nominal",
    Group.SURVEYS: "PMI: input prices|Inflation expectations|ifo Geschäftsklima",
    Group.LABOR: "Wage and salary employment|Taux de chômage|Emplois salariés|Unemployment rates",
    Group.ACCOUNTS: "GDP at 2015 prices|PIB a preços de mercado|BIP, preisbereinigt|"
    "GDP, previous year's prices|PDB atas dasar harga konstan|国内生产总值:不变价",
    Group.CONSUMPTION: "Retail sales deflated by CPI|Core retail sales|Credit card spending|"
    "Retail sales volume, prices of December|Ventas a precios constantes",
    Group.OUTPUT: "IP|Gas production, M3|Federal Reserve industrial production|Produção industrial",
    None: "X1|Floor area, m2|BBKRT.M.DE.Y.I.A1.M1.C",
}


def grouped(*clues):
    return [conclusion.fields.group for conclusion in groups(clues).values()]


@pytest.mark.parametrize("group", TITLES)
def test_titles_give_groups(group):
    titles = TITLES[group].split("|")
    guesses = {title: grouped(Clues(title, "", NO_LEVELS))[0] for title in titles}
    assert guesses == dict.fromkeys(titles, group)


@pytest.mark.parametrize(
    ("sheet", "titles", "expected"),
    [
        ("Preços", ["Alimentos", "Serviços"], [Group.PRICES] * 2),
        ("Inflation", ["Housing", "Exchange rate"], [Group.PRICES, Group.RATES]),
        ("Labour", ["Construction", "Wages"], [Group.LABOR, Group.WAGES]),
        ("Constant prices 2015", ["A", "Mining"], [None, Group.OUTPUT]),
        ("Prices and activity", ["A", "CPI"], [None, Group.PRICES]),
        ("Tourism", ["Arrivals", "Hotel sales"], ["Tourism"] * 2),
        ("Chile", ["IP", "Exports", "Jobs"], [Group.OUTPUT, Group.TRADE, Group.LABOR]),
        *((name, ["A", "B"], [None] * 2) for name in ("Sheet1", "Data", "Monthly", "Trimestral")),
    ],
)
def test_a_sheet_gives_the_group_if_it_is_a_subject(sheet, titles, expected):
    clues = [Clues(title, "", NO_LEVELS, sheet) for title in titles]
    assert grouped(*clues, Clues("GDP", "", NO_LEVELS, "Q"))[:-1] == expected


def test_an_only_sheet_that_is_named_after_prices_does_not_drop_its_indicators():
    clues = [Clues(title, "", NO_LEVELS, "Inflation") for title in ("CPI", "IP", "A")]
    assert grouped(*clues) == [Group.PRICES, Group.OUTPUT, None]


def test_untitled_prices_are_told_by_their_rise_and_named_as_a_doubt():
    *_, levels = inflationary_levels()
    levels["jobs"] = np.exp(np.cumsum(0.0015 + 0.001 * np.sin(np.arange(MONTHS) / 9)))
    guesses = {x: groups([Clues("A", "", Levels(DAYS, y))])["A"] for x, y in levels.items()}
    assert all(guesses[x].fields.group in NOMINAL and guesses[x].doubts for x in ("CPI", "M2"))
    assert not any(guesses[title].fields.group for title in (*REAL, "GDP", "jobs"))


def test_a_dry_run_shows_groups_from_headings_and_a_stored_series_keeps_its_own(tmp_path):
    rows = "".join(f"2020-{month:02},{month},{month + 3},{9 - month}\n" for month in range(1, 8))
    text = f",Prices,,Employment\ndate,Food,Clothing,Mining\n{rows}"
    with client_for(f"sqlite:///{tmp_path}/d2fm.db") as client:
        client.put("/series/Clothing", json={"group": "Mine"})
        answer = client.post("/releases?dry_run=true", content=text).json()
    assert [series["group"] for series in answer["series"]] == ["Prices", "Mine", "Labor"]


def test_a_spec_leaves_prices_out_unless_one_is_the_target_and_proposes_groups():
    stored = {"CPI": "Prices", "PPI": "Prices", "IP": "Other", "M2": "Money and credit"}
    catalogue = {key: described(key, SeriesFields(group=group)) for key, group in stored.items()}
    advice = advice_on(catalogue, dict.fromkeys(stored, Levels(DAYS, np.ones(MONTHS))))
    for target, modelled in {"IP": ["IP"], "CPI": ["CPI", "PPI", "IP"]}.items():
        text = draft(catalogue, target, advice=advice)
        _, variables = resolve(Spec.model_validate(tomllib.loads(text)), catalogue)
        assert [variable.id for variable in variables] == modelled
        assert '# group = "Output and income"' in text
