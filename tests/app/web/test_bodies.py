"""The limits on JSON apply to every JSON body, and to no file."""

from io import BytesIO

import pytest
import xlsxwriter

from tests.support.api import refusal

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
FORECASTS = "/nowcast/X/forecasts/spf"


def test_a_file_of_forecasts_may_hold_any_number_of_brackets(client):
    client.put("/series/X", json={"frequency": "quarterly"})
    rows = [["as_of", "period", "value", "remark"], ["2016-08-05", "2016Q3", 2.5, "[" * 50]]
    workbook = BytesIO()
    with xlsxwriter.Workbook(workbook, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    # Compressed bytes hold brackets only by chance, so this gives the archive a comment of them.
    commented = (
        workbook.getvalue()[:-2] + (101).to_bytes(2, "little") + b"[" * 50 + b'"' + b"[" * 50
    )
    for content in ("\n".join(",".join(map(str, row)) for row in rows), commented):
        response = client.put(FORECASTS, content=content)
        assert response.is_success, response.text
        assert [row["value"] for row in response.json()["forecasts"]] == [2.5]


def test_deep_json_is_refused_whatever_the_path_ends_in(client):
    client.put("/series/X", json={})
    for path in (FORECASTS, "/series/a/releases", "/series/a%2Freleases"):
        assert "levels of JSON" in refusal(client.put(path, content=b"[" * 100), 413)
