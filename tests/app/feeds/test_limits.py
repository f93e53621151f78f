"""Input that is too large is refused in bounded memory."""

import gzip
import io
import tarfile
import tracemalloc
import zipfile

import pytest

from app import limits
from tests.support.api import refusal
from tests.support.files import saved


def zipped(size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(size))
    return file.getvalue()


def tarred(size):
    file, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = size
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(bytes(size)))
    return file.getvalue()


def far_cell():
    plain = zipfile.ZipFile(io.BytesIO(saved({"A": [["date", "X"], ["2016-01", 1]]})))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        for name in plain.namelist():
            book.writestr(name, plain.read(name).replace(b'r="B2"', b'r="XFD1048576"'))
    return file.getvalue()


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (lambda: b"x" * (3 * limits.MB), "bytes in the body"),
        (lambda: iter([b"x" * limits.MB] * 3), "bytes in the body"),
        (lambda: zipped(50 * limits.MB), "bytes in a.csv"),
        (lambda: tarred(50 * limits.MB), "bytes in a.csv"),
        (lambda: gzip.compress(bytes(50 * limits.MB)), "bytes unpacked"),
        (far_cell, "cells"),
        (lambda: b"\n" * limits.ROWS + b"\nx", "rows"),
        (lambda: b"," * 9000 + b"x\n" + b"x\n" * 9000, "cells"),
        (
            lambda: "date" + "".join(f",s{n}" for n in range(10_001)) + "\n2016-01" + ",1" * 10_001,
            "series",
        ),
        (lambda: b'{"a":' + b"[" * 100_000, "levels of JSON"),
    ],
)
@pytest.mark.slow
def test_past_a_limit_comes_a_refusal_in_bounded_memory(client, monkeypatch, body, named):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * limits.MB)
    sent = body()
    tracemalloc.start()
    response = client.post("/releases", content=sent)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"too many {named}" in refusal(response, 413)
    assert peak < 25 * limits.MB


def test_every_json_body_has_a_depth_limit(client):
    assert "levels of JSON" in refusal(client.post("/models", content=b"[" * 100_000), 413)
    assert client.put("/series/X", json={"name": '\\"' + "[" * 100}).status_code == 201
