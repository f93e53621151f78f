import subprocess
import sys
import sysconfig
import venv
from functools import partial
from pathlib import Path

from tests.support.api import get, post
from tests.support.processes import connected, free_port, has_torch, running

CHECKOUT = Path(__file__).parents[2]
GDP = "/nowcast/GDPC1"


def test_the_wheel_runs_the_demo_outside_the_checkout_and_a_second_start_reuses_its_database(
    tmp_path,
):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, CHECKOUT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", wheel], check=True)
    # Borrow the dependencies. A folder named in a .pth file does not bring the checkout with it.
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = (
        "import app, migrations, model; print(app.__file__, migrations.__file__, model.__file__)"
    )
    found = subprocess.check_output([python, "-c", where], text=True).split()
    assert all(Path(path).is_relative_to(site) for path in found)

    port = free_port()
    demo = partial(running, "demo", "--port", port, program=python.with_name("d2fm"))
    with demo() as first, connected(first, port) as client:
        nowcast = get(client, GDP)
        assert client.get("/static/main.js").is_success
        points = get(client, f"{GDP}/history", period="2016Q2")["points"]
        assert [point["source"] for point in points[-3:]] == ["replay", "nyfed", "nyfed"]
        assert (len(points) > 50, points[-1]["kind"]) == (True, "actual")
        assert get(client, "/models/1")["as_of"] <= points[0]["as_of"]
        assert sys.platform != "linux" or not has_torch(first)
    assert f"GDPC1 2016Q3: {nowcast['value']:.2f}" in first.output
    assert f"http://127.0.0.1:{port}/" in first.output
    assert Path("d2fm-demo.db").exists()

    with demo() as second, connected(second, port) as client:
        assert get(client, GDP) == nowcast
        assert len(get(client, "/models")["items"]) == 1
        release = post(client, "2016-08-05", ("PAYEMS", "2016-07", 143_900), query="?wait=true")
        assert release.json()["status"] == "applied"
        assert get(client, GDP)["value"] < nowcast["value"]
