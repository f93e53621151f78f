"""Writes with no keys set, behind a reverse proxy."""

import json
import os
import shutil
from pathlib import Path

import pytest
from starlette.datastructures import Headers

from app.web.forwarding import remote_header
from tests.support.api import client_for, refusal
from tests.support.processes import connected, free_port, running

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
ELSEWHERE = "203.0.113.7"  # only ever written in a header
# All is on loopback, so nginx is told to take its client's address from X-Test-Client.
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    set_real_ip_from 127.0.0.1; real_ip_header X-Test-Client;
    upstream localhost { server 127.0.0.1:%(api)d max_fails=0; }
    server {
        listen 127.0.0.1:%(proxy)d;
        location / { proxy_pass http://localhost; }
        location /appended/ {
            proxy_pass http://localhost/;
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
        }
        location /real/ { proxy_pass http://localhost/; proxy_set_header X-Real-IP $remote_addr; }
        location /rfc/ {
            proxy_pass http://localhost/;
            proxy_set_header Forwarded for=$remote_addr;
        }
    }
}
"""


@pytest.mark.parametrize(
    ("lines", "remote"),
    [
        (["X-Forwarded-For: 127.0.0.1:5000, ::1, ::ffff:127.0.0.1, unix:"], False),
        (['Forwarded: For="[::1]:80";by=10.0.0.1;host=d2fm.example'], False),
        (["X-Real-IP: ", "X-Forwarded-Proto: https", "X-Forwarded-Host: localhost:80"], False),
        (["X-Forwarded-For: 127.0.0.1", "X-Forwarded-For: 10.0.0.1, ::1"], True),
        (['Forwarded: for=127.0.0.1, proto=https; for="[2001:db8::1]"'], True),
        (["Forwarded: for=_hidden"], True),
        (["X-Real-IP: 127.0.0.1", "CF-Connecting-IP: 2001:db8::1"], True),
        (["X-Forwarded-Host: d2fm.example"], True),
    ],
)
def test_which_headers_show_another_host(lines, remote):
    pairs = (line.encode().split(b": ", 1) for line in lines)
    headers = Headers(raw=[(name.lower(), value) for name, value in pairs])
    assert bool(remote_header(headers)) == remote


def test_a_setting_allows_forwarded_writes_but_not_other_sites():
    with client_for("sqlite:///d2fm.db", allow_forwarded_writes=True) as client:
        client.headers["X-Forwarded-For"] = ELSEWHERE
        assert client.put("/series/X", json={}).status_code == 201
        refusal(client.put("/series/X", json={}, headers={"Origin": "https://a.example"}), 403)


@pytest.mark.skipif(not NGINX, reason="nginx is not installed; apt-get install nginx-light")
def test_behind_nginx():
    api, port = free_port(), free_port()
    Path("nginx.conf").write_text(CONFIGURATION % {"api": api, "proxy": port})
    with (
        running("serve", "--api-only", "--port", api, D2FM_API_KEY="hush") as server,
        connected(server, api) as direct,
        running("-p", Path.cwd(), "-c", "nginx.conf", program=NGINX) as nginx,
        connected(nginx, port) as client,
    ):
        remote = {"X-Test-Client": ELSEWHERE, "X-Forwarded-For": "127.0.0.1"}
        headers = {"appended": "X-Forwarded-For", "real": "X-Real-IP", "rfc": "Forwarded"}
        for way, header in headers.items():
            path = f"/{way}/series/{way}"
            assert refusal(client.put(path, json={}, headers=remote), 403).startswith(header)
            assert client.put(path, json={}).status_code == 201
            assert client.get(path, headers=remote).status_code == 200
        # A bare proxy_pass shows nothing, which is what the log warns of.
        assert client.put("/series/bare", json={}, headers=remote).status_code == 201
        # A real server frames the reply to HEAD itself, and the connection is used again.
        head, whole = direct.head("/series"), direct.get("/series")
        assert int(head.headers["content-length"]) == len(whole.content)
    warnings = [x["message"] for x in map(json.loads, server.output.splitlines())][:2]
    assert warnings[0].startswith("D2FM_API_KEY is not a setting")
    assert "Behind a reverse proxy, set D2FM_API_KEYS" in warnings[1]
