"""The setting that names trusted proxies."""

from pathlib import Path

import pytest
import uvicorn

from app.cli import serve
from tests.support.processes import free_port


@pytest.mark.parametrize("name", ["FORWARDED_ALLOW_IPS", "D2FM_FORWARDED_ALLOW_IPS"])
def test_the_server_trusts_the_proxies_in_dotenv_unless_the_environment_names_others(
    monkeypatch, name
):
    def trusted():
        serve.serve(port=free_port(), api_only=True)
        return uvicorn.Config("unused:app", **options).forwarded_allow_ips

    options = {}
    monkeypatch.setattr(uvicorn, "run", lambda app, **given: options.update(given))
    monkeypatch.setattr(serve, "set_up_service", lambda settings: None)
    monkeypatch.setattr(serve.logs, "configure", lambda settings: None)
    monkeypatch.delenv("FORWARDED_ALLOW_IPS", raising=False)
    assert "127.0.0.1" in trusted()
    Path(".env").write_text(f"{name}=127.0.0.2,127.0.0.3")
    assert trusted() == "127.0.0.2,127.0.0.3"
    monkeypatch.setenv("FORWARDED_ALLOW_IPS", "127.0.0.4")
    assert trusted() == "127.0.0.4"
