"""The webhook's signature, as Standard Webhooks' own library sees it."""

import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from standardwebhooks import Webhook

from app.errors import InvalidError
from app.jobs import webhook
from app.settings import Settings, load_settings

EVENT = {"type": "nowcast.moved", "id": "update-2", "series_id": "BIP_Österreich"}
ENCODED = b64encode(bytes(range(224, 256))).decode()  # with a +, a / and padding
SECRET = f"whsec_{ENCODED}"


def sent(**settings):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.extend([self.rfile.read(int(self.headers["content-length"])), self.headers])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/"
        assert webhook._send(EVENT, Settings(webhook_url=url, **settings)) is None
    return received


@pytest.mark.parametrize("secret", [SECRET, SECRET.rstrip("="), ENCODED])
def test_the_library_verifies_it_with_the_same_secret(secret):
    request = sent(webhook_secret=secret, webhook_secret_format="whsec")
    assert Webhook(secret).verify(*request) == EVENT


def test_by_default_the_key_is_the_text_even_with_the_prefix():
    assert Webhook(SECRET.encode()).verify(*sent(webhook_secret=SECRET)) == EVENT


@pytest.mark.parametrize("key", ["", "url-safe_key", "abcde", "clé1"])
def test_a_secret_that_cannot_be_decoded_is_refused_and_not_shown(monkeypatch, key):
    monkeypatch.setenv("D2FM_WEBHOOK_SECRET_FORMAT", "whsec")
    monkeypatch.setenv("D2FM_WEBHOOK_SECRET", f"whsec_{key}")
    with pytest.raises(InvalidError, match=r"D2FM_WEBHOOK_SECRET: .*base64") as refusal:
        load_settings()
    assert not key or key not in str(refusal.value)
