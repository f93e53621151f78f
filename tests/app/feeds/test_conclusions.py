"""How series are published, as concluded from titles and from generated values of known form."""

import re
import tomllib

import numpy as np
import pytest

from app.cli.spec import advice_on
from app.feeds.conclusions import Evidence, conclusions, unusual_fields
from app.feeds.exporting import HEADER, export_rows
from app.feeds.files import DataFile
from app.feeds.identity import Store
from app.feeds.reading import against_store, read_files
from app.feeds.tabular.options import ReadOptions
from app.registry.spec import Spec, resolve
from app.registry.spec_template import draft
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.series import described
from app.web.csv_text import csv_text
from model.data.variables import Levels
from tests.support.api import client_for, get
from tests.support.tables import read

YEARS = 20


def generated(form, per_year, seed=0):
    """Return the values of an economy that grows by 2.5% a year, as published in this form."""
    random, count = np.random.default_rng(seed), (YEARS + 1) * per_year
    shocks = random.normal(size=count)
    level = 500 * np.exp(np.cumsum(0.025 / per_year + 0.007 * shocks))
    seasonal = level * np.tile(1 + 0.1 * np.sin(np.arange(per_year) * 2.0), YEARS + 1)
    totals = seasonal.reshape(-1, per_year).cumsum(axis=1).ravel()
    cycle = np.convolve(shocks, 0.9 ** np.arange(40))[:count]

    def growth(values, lag):
        return 100 * (values / np.roll(values, lag) - 1)

    return {
        "level": level,
        "seasonal": seasonal,
        "percent": growth(level, 1),
        "annual_rate": growth(level**per_year, 1),
        "year_on_year": growth(level, per_year),
        "previous_period_100": 100 + growth(level, 1),
        "previous_year_100": 100 + growth(level, per_year),
        "to_date": totals,
        "growth_to_date": growth(totals, per_year),
        "since_december": np.cumsum(0.4 + 0.2 * shocks.reshape(-1, per_year), axis=1).ravel(),
        "running": seasonal.cumsum(),
        "rolling": np.convolve(seasonal, np.ones(per_year))[:count],
        "confidence": 100 + 3 * cycle,
        "balance": 4 * cycle,
        "rate": 7 + 0.3 * cycle,
        "jobs": 150 + 200 * shocks,
    }[form][per_year:]


def dated(values, per_year):
    months = np.datetime64("2000-01") + np.arange(len(values)) * (12 // per_year)
    return Levels(months.astype("M8[D]")[~np.isnan(values)], values[~np.isnan(values)])


def concluded(title, values, per_year, **said):
    frequency = SeriesFrequency.MONTHLY if per_year == 12 else SeriesFrequency.QUARTERLY
    evidence = Evidence(dated(values, per_year), frequency, SeriesFields(**said))
    return conclusions({title: evidence})[title]


def form_of(conclusion):
    fields = conclusion.fields
    return (fields.published_as or "level") + " to date" * bool(fields.year_to_date)


def table(columns, per_year, head=""):
    days = dated(next(iter(columns.values())), per_year).dates
    rows = (",".join(map(str, row)) for row in zip(days, *columns.values(), strict=True))
    return f"date,{','.join(columns)}\n{head}" + "\n".join(rows) + "\n"


TITLES = {
    ("year_on_year", 12): "IP yoy|RetailYoY|sales_y/y|Output, annual growth rate|Exports, % change "
    "on a year earlier|IMACEC, variación anual|Tasa de variación interanual|Variação homóloga|"
    "Production, glissement annuel|Veränderung zum Vorjahresmonat in %|Variazione tendenziale|"
    "Jaarmutatie|Produkcja r/r|Выпуск, % г/г|Sanayi, yıllık değişim|Pertumbuhan tahunan|"
    "工业增加值:当月同比|鉱工業生産 前年同月比|전년동월비 증감률|Exports in USD, % y-o-y",
    (
        "percent",
        12,
    ): "IP m/m|Variación mensual|Variação mensal|Veränderung zum Vormonat|"
    "环比|前月比|전월비|Variazione congiunturale|Sales, % change on previous month",
    ("percent", 4): "GDP q/q|PIB, variation trimestrielle|BIP gegenüber dem Vorquartal|前期比",
    ("annual_rate", 4): "GDP QoQ SAAR|Consumption, % change, annual rate|前期比年率|GDP annualised",
    ("previous_year_100", 12): "Output, previous year = 100|上年同期=100|analogiczny okres roku "
    "poprzedniego = 100|в % к соответствующему месяцу предыдущего года",
    ("previous_period_100", 12): "poprzedni miesiąc = 100|CPI (previous month=100)|上月=100",
}


@pytest.mark.parametrize(("form", "per_year"), TITLES)
def test_a_title_decides_where_values_are_too_few(form, per_year):
    values = generated(form, per_year)[:7]
    titles = TITLES[form, per_year].split("|")
    assert [title for title in titles if form_of(concluded(title, values, per_year)) != form] == []


@pytest.mark.parametrize(
    "title",
    [
        "Contribution to GDP growth, y/y",
        "Unemployment rate, change on a year earlier",
        "Yield spread yoy",
        "Employment, y/y, thousands",
        "Capacity use, y/y, p.p.",
        "Current account, % of GDP",
        "Saldo comercial, variación anual",
        "Inflation expectations",
        "Output, 3m on 3m growth",
        "GDP累计同比贡献率",
        "完全失業率 前年差",
    ],
)
def test_some_figures_are_never_chained(title):
    assert form_of(concluded(title, generated("year_on_year", 12), 12)) == "level"


@pytest.mark.parametrize(
    ("title", "values", "per_year", "form"),
    [
        ("X", "year_on_year", 12, "year_on_year"),
        ("X", "previous_year_100", 12, "previous_year_100"),
        ("X", "to_date", 12, "level to date"),
        ("X", "to_date", 4, "level to date"),
        ("GDP", "percent", 4, "percent"),
        ("GDP", "annual_rate", 4, "annual_rate"),
        ("GDP", "year_on_year", 4, "year_on_year"),
        ("GDP", "previous_year_100", 4, "previous_year_100"),
        ("GDP", "previous_period_100", 4, "previous_period_100"),
        ("投资:累计同比", "growth_to_date", 12, "year_on_year to date"),
        ("Output m/m", "year_on_year", 12, "year_on_year"),
        ("Output y/y", "level", 12, "level"),
        ("Payrolls m/m", "jobs", 12, "level"),
        ("GDP at previous year's prices", "level", 4, "level"),
        ("GDP, annual rate", "level", 4, "level"),
        ("GDP", "seasonal", 4, "level"),
        ("Output, 2015 = 100", "previous_year_100", 12, "level"),
        ("Ventas, acumulado en 12 meses", "rolling", 12, "level"),
        ("Ventas, acumulado", "rolling", 12, "level"),
        ("Cumulative sales", "running", 12, "level"),
        ("IPCA, variação acumulada no ano (%)", "since_december", 12, "level"),
        ("X", "confidence", 12, "level"),
        ("X", "balance", 12, "level"),
        ("X", "balance", 4, "level"),
        ("X", "rate", 12, "level"),
        ("X", "percent", 12, "level"),
    ],
)
def test_values_decide_where_the_title_is_silent_or_wrong(title, values, per_year, form):
    forms = [form_of(concluded(title, generated(values, per_year, n), per_year)) for n in range(5)]
    assert forms == [form] * 5


def test_only_a_double_february_covers_a_blank_january():
    years = generated("level", 12).reshape(-1, 12).copy()
    januaries, years[:, 0] = years[:, 0].copy(), np.nan
    assert unusual_fields(concluded("X", years.ravel(), 12).fields) == {}
    years[:, 1] += januaries
    assert concluded("X", years.ravel(), 12).fields.january_with_february


def test_seasons_are_sought_in_the_converted_levels_unless_the_publisher_removed_them():
    totals = generated("level", 12).reshape(-1, 12).cumsum(axis=1).ravel()
    assert unusual_fields(concluded("X", totals, 12).fields) == {"year_to_date": True}
    assert concluded("X", generated("to_date", 12), 12).fields.seasonal_adjustment == "x13"
    believed = concluded("X", generated("seasonal", 12), 12, seasonally_adjusted=True)
    assert unusual_fields(believed.fields) == {}


def test_stocks_and_flows_need_clear_words():
    assert concluded("Loans, end of period", generated("level", 4), 4).fields.aggregation == "last"
    weeks = Levels(np.datetime64("2020-01-04") + 7 * np.arange(80), generated("level", 4))
    evidence = Evidence(weeks, SeriesFrequency.WEEKLY, SeriesFields())
    guesses = conclusions(dict.fromkeys(["Cars, weekly total", "Total assets"], evidence))
    assert [guess.fields.aggregation for guess in guesses.values()] == ["sum", None]


def test_other_growth_follows_gdp_and_the_doubt_is_told():
    columns = {"Exports growth": generated("percent", 4, 1), "GDP": generated("annual_rate", 4)}
    file = read(table(columns, 4))
    assert {x.published_as for x in file.submissions[0].descriptions.values()} == {"annual_rate"}
    assert "it may be growth on the quarter" in file.doubts["GDP"][0]


@pytest.mark.parametrize(
    ("head", "fields"),
    [
        ("transform,level\n", {}),
        ("published_as,level\n", {}),
        ("published_as,percent\nseasonal_adjustment,none\n", {"published_as": "percent"}),
        ("seasonal_adjustment,none\n", {"published_as": "year_on_year"}),
    ],
)
def test_what_a_file_states_is_believed(head, fields):
    file = read(table({"GDP yoy": generated("year_on_year", 4)}, 4, head))
    assert unusual_fields(file.submissions[0].descriptions["GDP yoy"]) == fields


def test_the_longest_vintage_of_an_import_decides():
    values = generated("to_date", 12)
    files = [
        DataFile(f"{day}.csv", table({"X": values[:count]}, 12).encode())
        for day, count in (("2000-12-20", 10), ("2020-02-01", 240))
    ]
    (_, first), _ = read_files(files, ReadOptions())
    assert against_store(first, Store()).submissions[0].descriptions["X"].year_to_date


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[0.0] * 60, [100.0] * 60, [1.0], [1e300, -1e300] * 30])
@pytest.mark.parametrize("title", ["GDP", "yoy", "ytd", "cumulative growth", "m/m"])
def test_odd_values_do_no_harm(title, values):
    for per_year in (4, 12):
        assert concluded(title, np.array(values), per_year).fields.transform


def test_a_dry_run_says_what_was_concluded_and_what_cannot_be_converted(tmp_path):
    growth = generated("annual_rate", 4)
    growth[5] = -100
    with client_for(f"sqlite:///{tmp_path}/d2fm.db") as client:
        answer = client.post("/releases?dry_run=true", content=table({"GDP": growth}, 4)).json()
    (seen,) = answer["series"]
    assert (seen["read_as"], seen["doubts"]) == (
        "growth at an annual rate",
        answer["doubts"]["GDP"],
    )
    assert seen["unconvertible"] == ["2001Q2 = -100: growth of −100% or less leaves no level"]


def test_guesses_survive_an_export_and_give_way_to_descriptions(tmp_path):
    totals = generated("to_date", 12)
    totals[12::12] = 0
    text = table({"A yoy": generated("year_on_year", 12), "B": totals}, 12)
    with client_for(f"sqlite:///{tmp_path}/d2fm.db") as client:
        assert client.post("/releases", content=text).status_code == 202
        catalogue = get(client, "/series")
        with client.app.state.sessions() as session:
            export = csv_text(HEADER, export_rows(session))
        client.post("/releases", content="id,transform,published_as\nA yoy,diff,\nB,,percent\n")
        changed = [unusual_fields(SeriesFields(**x)) for x in get(client, "/series")["items"]]
    assert changed == [{}, {"published_as": "percent"}]
    assert catalogue["items"][1]["january_with_february"]
    with client_for(f"sqlite:///{tmp_path}/copy.db") as copy:
        copy.post("/releases", content=export)
        assert get(copy, "/series") == catalogue


def test_a_specs_proposals_work_when_uncommented():
    catalogue = {"GDP": described("GDP", SeriesFields(frequency="quarterly", transform="level"))}
    advice = advice_on(catalogue, {"GDP": dated(generated("annual_rate", 4), 4)})
    text = draft(catalogue, None, advice=advice)
    assert "# Check: taken as growth at an annual rate" in text
    opening, heading, tables = text.partition("[series.GDP]")
    uncommented = opening + heading + re.sub(r"# (?=\w+ = )", "", tables)
    for spec, form in ((text, ("level", "level")), (uncommented, ("annual_rate", "log_diff"))):
        _, (gdp,) = resolve(Spec.model_validate(tomllib.loads(spec)), catalogue)
        assert (gdp.published_as, gdp.transform) == form


def test_neither_rounding_nor_a_crisis_makes_growth_look_like_the_year_to_date():
    random = np.random.default_rng(0)
    crisis = 7 + 0.1 * random.normal(size=72)
    for year, size in ((3, -16), (4, 18), (5, -9)):
        crisis[12 * year + 2 : 12 * year + 12] += size * 0.6 ** np.arange(10)
    rounded = np.tile([1.0, 1.1, 1.2, 1.3, 1.4, 1.3, 1.2, 1.1, 1.0, 1.0, 1.0, 1.0], 6)
    rounded[10:48:12] = 1.01
    for values in (crisis, rounded):
        assert not concluded("Services yoy", values, 12).fields.year_to_date


def test_one_revised_total_does_not_keep_an_amount_out_of_logarithms():
    totals = generated("to_date", 12)
    totals[119] = totals[118] - 1
    assert concluded("Coal, cumulative", totals, 12).fields.transform == "log_diff"
