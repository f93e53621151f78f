"""An API process that shares its counters through a full file system."""

import subprocess
import sys
from shutil import which

import pytest

from tests.support.processes import environment

PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]
# It mounts a small file system that only this process sees, and fills it at the moment given.
API_PROCESS = """
import os, subprocess, sys
from contextlib import suppress
from pathlib import Path
from fastapi.testclient import TestClient
from app.main import served

directory = os.environ["PROMETHEUS_MULTIPROC_DIR"]
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", directory], check=True)

def fill_if(moment):
    if moment == sys.argv[1]:
        with suppress(OSError):
            Path(directory, "filler").write_bytes(bytes(5 << 20))

fill_if("at the start")
with TestClient(served()) as client:
    client.get("/healthz")
    fill_if("later")
    for path in client.app.openapi()["paths"]:
        for method in ("PATCH", "OPTIONS"):
            client.request(method, path)
    print(client.get("/metrics").text)
"""


@pytest.mark.parametrize("moment", ["at the start", "later"])
def test_it_keeps_serving_and_counting(tmp_path, moment):
    (counters := tmp_path / "counters").mkdir()
    probe = [*PRIVATE_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", counters]
    if not which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("this system does not allow a private mount")
    result = subprocess.run(
        [*PRIVATE_MOUNTS, sys.executable, "-c", API_PROCESS, moment],
        env=environment(PROMETHEUS_MULTIPROC_DIR=str(counters)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr[-2000:]
    assert 'route="/healthz",status="200"} 1.0' in result.stdout
    assert ("No space left on device" in result.stderr) == (moment == "at the start")
