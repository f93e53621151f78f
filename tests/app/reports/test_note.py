"""The note, against the routes that give the same numbers."""

import io
import re
import shutil
import zipfile
from datetime import datetime
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import sync_playwright

from app.cli.report import report
from app.errors import InvalidError
from app.reports.note.formats import rounded_to_add_up
from tests.support.api import client_for, get, post, refusal
from tests.support.economy import MONTHLY, QUARTERLY, SPEC, cells, trained

GDP = "/nowcast/GDP"
SCRIPT, FORMULA, XML = "<script>alert(1)</script>", '=HYPERLINK("x")', "<r><t>&</t></r>"
ODD_ID = 'a/"b";</title>日本'
WEEK = {"from": "2020-01-08", "to": "2020-01-15"}
SERIES = {ODD_ID if key == "S0" else key: values for key, values in MONTHLY.items()}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """2019Q4's last month comes on 15 January, with a revision, and its figure on the 30th.

    `first` holds the two files as they were when the store had one vintage.
    """
    url = f"sqlite:///{tmp_path_factory.mktemp('note')}/d2fm.db"
    with client_for(url) as client:
        for k, key in enumerate([*SERIES, *QUARTERLY]):
            fields = {"frequency": "quarterly", "delay_days": 30} if key in QUARTERLY else {}
            name, group = ((SCRIPT, FORMULA, XML)[(k + n) % 3] for n in (0, 1))
            body = {"name": name, "group": group + " long" * 60 * (k % 2), "delay_days": 15}
            body |= {"name": SCRIPT + " and so on" * 40} if key == "GDP" else {}
            body |= {"unit": "change"} if key == "S1" else {}
            assert client.put(f"/series/{quote(key)}", json=body | fields).is_success
        post(client, "2019-12-15", *cells(SERIES, 1, range(239)), *cells(QUARTERLY, 3, range(79)))
        trained(client, {**SPEC, "exclude_groups": [], "selection": {"years": 0}})
        first = Page(client), Book(client)
        revision = ("SPENDING", "2019-11", SERIES["SPENDING"][238] * 1.002)
        post(client, "2020-01-15", *cells(SERIES, 1, [239]), revision)
        post(client, "2020-01-30", *cells(QUARTERLY, 3, [79]))
        for source in (FORMULA, "<b>", "W" * 200, "X" * 200):
            rows = [
                {"as_of": day, "period": "2020Q1", "value": value}
                for day, value in (("2020-01-10", 1.25), ("2020-01-20", 7.77))
            ]
            assert client.put(
                f"{GDP}/forecasts/{quote(source)}", json={"forecasts": rows}
            ).is_success
        yield client, first, url


@pytest.fixture
def api(store):
    return store[0]


class Page(HTMLParser):
    def __init__(self, client, path=GDP, **params):
        super().__init__()
        self.response = client.get(f"{path}/report", params=params)
        assert self.response.status_code == 200, self.response.text
        self.tags, self.attributes, self.tables, self.text = set(), set(), [], ""
        self._in_cell = False
        self.feed(re.sub("(?s)<style>.*</style>", "", self.response.text))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(dict(attributes))
        self._in_cell = tag == "td"
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += data.replace("\xa0", " ").replace("−", "-")
        if self._in_cell:
            self.tables[-1][-1].append(data.replace("−", "-"))

    def last_column(self, table):
        return [float(row[-1]) for row in self.tables[table] if row]


class Book:
    def __init__(self, client, path=GDP, **params):
        self.response = client.get(f"{path}/report", params={**params, "format": "xlsx"})
        assert self.response.status_code == 200, self.response.text
        self.book = openpyxl.load_workbook(io.BytesIO(self.response.content))
        self.archive = zipfile.ZipFile(io.BytesIO(self.response.content))

    def rows(self, sheet):
        headings, *rows = self.book[sheet].iter_rows(min_row=3, values_only=True)
        return [dict(zip(headings, row, strict=True)) for row in rows]

    def beside(self, label):
        return next(row[2:] for row in self.book["Note"].values if row[0] == label)


def test_the_workbook_holds_the_routes_numbers(api):
    book, as_of = Book(api, to=WEEK["to"]), {"as_of": WEEK["to"]}
    for period in ("2020Q1", "2019Q4", "2020Q2", "2020"):
        now, before = (get(api, GDP, period=period, as_of=WEEK[end]) for end in ("to", "from"))
        bands = [now[f"{side}_{level}"] for level in (68, 90) for side in ("lower", "upper")]
        values = [now["value"], before["value"], now["value"] - before["value"], *bands]
        assert book.beside(period)[:7] == pytest.approx(values)
    for label, periods in (("Chance of a fall in 2020Q1", 1), ("Chance of two in a row", 2)):
        chance = get(api, f"{GDP}/probability", periods=periods, **as_of)["probability"]
        assert book.beside(label)[0] == pytest.approx(chance, abs=1e-3)

    news, (*rows, total) = get(api, f"{GDP}/news", **WEEK), book.rows("Releases")
    assert sum(row["Impact"] for row in rows) == pytest.approx(total["Impact"])
    assert total["Impact"] == pytest.approx(news["new"] - news["old"])
    assert {each["unit"] for each in news["details"]} == {"percent", "change"}
    for row, item in zip(rows, news["details"], strict=False):
        assert (row["Id"], row["Unit"]) == (item["series_id"], item["unit"])
        assert row["Released"] == datetime.fromisoformat("2020-01-15")
        for name in ("Actual", "Expected", "Weight", "Impact"):
            assert row[name] == pytest.approx(item[name.lower()])

    for sheet, column, path, items, field in (
        ("Components", "Contribution", f"{GDP}/components", "components", "contribution"),
        ("Contributions", "Contribution", f"{GDP}/contributions", "series", "contribution"),
        ("Calendar", "Weight", "/calendar", "items", "weight"),
    ):
        served = {each["series_id"]: each[field] for each in get(api, path, **as_of)[items]}
        assert {x["Id"]: x[column] for x in book.rows(sheet) if x["Id"]} == pytest.approx(served)
    steps = get(api, f"{GDP}/path", **as_of)["steps"]
    assert [x["Estimate"] for x in book.rows("Path")] == pytest.approx([x["value"] for x in steps])
    assert {row["Forecast"] for row in book.rows("Other forecasts")} == {1.25}
    assert "xl/charts/chart3.xml" in book.archive.namelist()


def test_the_page_adds_up_as_printed_and_gives_the_backcast(api):
    page, news = Page(api, to=WEEK["to"]), get(api, f"{GDP}/news", **WEEK)
    old, *parts, new = page.last_column(0)
    assert old + sum(parts) == pytest.approx(new)
    assert (old, new) == pytest.approx((news["old"], news["new"]), abs=0.005)
    *moves, total = page.last_column(1)
    assert sum(moves) == pytest.approx(total)
    assert f"growth in 2020 Q1 at {news['new']:.2f}% at an annual rate" in page.text
    assert f"from {news['old']:.2f}% a week earlier" in page.text
    backcast = get(api, GDP, period="2019Q4", as_of=WEEK["to"])["value"]
    assert f"2019 Q4 is expected on 30 January; the model puts it at {backcast:.2f}%" in page.text


def test_one_vintage_shows_what_the_estimate_is_made_of(store):
    page, book = store[1]
    assert "What the estimate is made of" in page.text
    assert "What moved it" not in page.text
    trend, *parts, value = page.last_column(0)
    assert trend + sum(parts) == pytest.approx(value)
    assert all(len(table) > 1 for table in page.tables)
    assert book.book.sheetnames == ["Note", "Components", "Contributions", "Calendar", "History"]


def test_a_quiet_week_a_published_figure_and_a_monthly_series(api):
    assert "No data has come out since 15 January" in Page(api, to="2020-01-25").text
    published = get(api, GDP, period="2019Q4")["value"]
    assert f"2019 Q4 came out at {published:.2f}%" in Page(api).text
    text = Page(api, period="2019Q4").text
    assert f"was {published:.2f}% at an annual rate, as published" in text
    assert "estimate on 15 January was" in text
    assert "weights on 2020 Q1" in text
    level = get(api, "/nowcast/S2", unit="level")["value"]
    assert f"level in January 2020 at {level:.2f}" in Page(api, "/nowcast/S2", unit="level").text


@pytest.mark.parametrize("path", [GDP, f"/nowcast/{quote(ODD_ID)}"])
def test_users_text_stays_text(api, path):
    page, book = Page(api, path, **WEEK), Book(api, path, **WEEK)
    assert all(each in page.text for each in (SCRIPT, FORMULA, XML))
    assert page.tags.isdisjoint({"script", "b", "r", "img"})
    assert "src" not in page.attributes
    assert "default-src 'none'" in page.response.headers["content-security-policy"]
    for response in (page.response, book.response):
        assert re.fullmatch(
            r'\w+; filename="[\w.-]+"', response.headers["content-disposition"], re.A
        )
    assert {row["Series"] for row in book.rows("Releases")} >= {SCRIPT, FORMULA, XML}
    assert not any(cell.data_type == "f" for sheet in book.book for row in sheet for cell in row)
    for name in book.archive.namelist():
        ElementTree.fromstring(book.archive.read(name))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.slow
def test_the_longest_names_still_print_on_one_page(api):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.set_content(Page(api, **WEEK).response.text)
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) == 1


def test_refusals(api):
    for params, status, words in (
        ({"format": "pdf"}, 422, "format"),
        ({"from": "2020-01-20", "to": "2020-01-10"}, 422, "later than to"),
        ({"from": "2001-01-01"}, 404, "it starts 2019-12-15"),
        ({"period": "2020-01"}, 422, "GDP is quarterly"),
    ):
        assert words in refusal(api.get(f"{GDP}/report", params=params), status)


def test_the_command_goes_by_the_files_ending(store, monkeypatch):
    client, _, url = store
    monkeypatch.setenv("D2FM_DATABASE_URL", url)
    for name, served in (("note.html", Page(client)), ("note.XLSX", Book(client))):
        report("GDP", Path(name))
        assert Path(name).read_bytes() == served.response.content
    for name in ("note.pdf", "nowhere/note.html"):
        with pytest.raises(InvalidError, match="--out"):
            report("GDP", Path(name))


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=12))
def test_rounded_parts_add_up(parts):
    rounded = rounded_to_add_up(parts, sum(parts), 2)
    assert sum(rounded) == pytest.approx(round(sum(parts), 2))
    assert rounded == pytest.approx(parts, abs=0.0101)
