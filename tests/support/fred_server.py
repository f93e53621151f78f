"""A stand-in for FRED on loopback. It clips, pages and refuses as the real service is said to."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

KEY = "abcdefghijklmnopqrstuvwxyz123456"


class Fred:
    def __init__(self, rows, today="2099-01-01"):
        self.rows, self.today = rows, today
        self.files, self.failures, self.requests = {}, [], []

    def reply(self, path, query):
        self.requests.append((time.monotonic(), path, query))
        if self.failures:
            return self.failures.pop(0)
        if path.endswith(".csv"):
            return self.files.get(path, (404, "<html>Not found</html>"))
        if query.get("api_key") != KEY or query.get("file_type") != "json":
            return error(400, f"The value {query.get('api_key')} for api_key is not registered.")
        if query["series_id"] != "GDP":
            return error(400, "Bad Request.  The series does not exist.")
        if path == "/series":
            return 200, json.dumps(
                {"seriess": [{"title": "Gross Domestic Product", "frequency_short": "Q"}]}
            )
        start, end = (
            query.get("realtime_start", "1776-07-04"),
            query.get("realtime_end", "9999-12-31"),
        )
        if start > self.today or self.today < end < "9999":
            return error(400, "Variable realtime_start can not be after today's date.")
        known = [row for row in self.rows if row["realtime_start"] <= self.today]
        dates = sorted(
            {row["realtime_start"] for row in known if start <= row["realtime_start"] <= end}
        )
        if path == "/series/vintagedates":
            return page("vintage_dates", dates, query)
        if len(dates) > 2000:
            return error(400, "This exceeds the maximum number of vintage dates allowed (2000).")
        clipped = [
            row
            | {
                "realtime_start": max(row["realtime_start"], start),
                "realtime_end": min(row["realtime_end"], end),
            }
            for row in known
            if row["realtime_start"] <= end and row["realtime_end"] >= start
        ]
        return page("observations", clipped, query)

    def latest_values(self, day):
        rows = (row for row in self.rows if row["realtime_start"] <= day <= row["realtime_end"])
        return {row["date"]: float(row["value"]) for row in rows if row["value"] != "."}


def error(status, message):
    return status, json.dumps({"error_code": status, "error_message": message})


def page(name, items, query):
    offset = int(query["offset"])
    return 200, json.dumps(
        {"count": len(items), name: items[offset : offset + int(query["limit"])]}
    )


@contextmanager
def serving(reply):
    """The address of a server that answers with `reply(path, query)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            status, text = reply(url.path, dict(parse_qsl(url.query)))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
