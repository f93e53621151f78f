import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests.app.api import get
from tests.system.processes import connected, free_port, running

CHECKOUT = Path(__file__).parents[2]


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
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
    with (
        running("demo", "--port", port, program=python.with_name("d2fm")) as demo,
        connected(demo, port) as client,
    ):
        assert get(client, "/nowcast/GDPC1")["period"] == "2016Q3"
