"""Specs and data for a second nowcaster beside the default one."""

from dataclasses import replace

from app.nowcasts.publishing import publish_pending
from tests.support.api import QUICK_SPEC, get, work

FRENCH = {**QUICK_SPEC, "include": ["FR.*"]}
SMALL = {**QUICK_SPEC, "series": {"PAYEMS": {}, "INDPRO": {}, "RSAFS": {}}}


def french(vintage):
    """Return a vintage of the sample under other ids."""
    return replace(
        vintage,
        source="insee",
        series={f"FR.{key}": levels for key, levels in vintage.series.items()},
        descriptions={f"FR.{key}": fields for key, fields in vintage.descriptions.items()},
    )


def train(client, sessions, name, spec=None, **body):
    """Train and publish a model for a nowcaster, and return the API's description of it."""
    response = client.post("/models", params={"nowcaster": name}, json={"spec": spec, **body})
    assert response.status_code == 202, response.text
    assert work(sessions)
    publish_pending(sessions)
    return get(client, response.headers["location"])
