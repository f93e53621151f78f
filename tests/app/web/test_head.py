from importlib.metadata import version

from app.database import revisions
from app.web.response_cache import ResponseCache
from tests.support.api import client_for, get, metrics


def test_head_is_get_without_the_body_and_shares_its_cache(monkeypatch):
    with client_for("sqlite:///d2fm.db", api_keys="secret", lock_reads=True) as client:
        assert client.head("/series").status_code == 401
        about = get(client, "/version")
        assert (about["version"], about["schema_version"]) == (version("d2fm"), revisions()[-1])

        client.headers.update({"Authorization": "Bearer secret", "X-Request-ID": "same"})
        paths = ("/", "/readyz", "/docs", "/static/main.js", "/releases?format=csv", "/nowcast/X")
        for path in (*paths, "/releases/1/retract", "/series?limt=1", "/series"):
            head, whole = client.head(path), client.get(path)
            assert (head.status_code, head.headers) == (whole.status_code, whole.headers)
            assert (head.content, int(head.headers["content-length"])) == (b"", len(whole.content))

        monkeypatch.delattr(ResponseCache, "_compute")
        unchanged = client.head("/series", headers={"If-None-Match": whole.headers["etag"]})
        assert unchanged.status_code == 304
        assert metrics(client)["d2fm_http_requests_total", "HEAD", "/series", "304"] >= 1
