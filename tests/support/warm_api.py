"""Importing this module does an API process's slow first steps, without reading any data."""

import gc
import tempfile

import psycopg  # noqa: F401
import scipy.special  # noqa: F401
import sqlalchemy.dialects.postgresql  # noqa: F401

from tests.support.api import client_for

with tempfile.TemporaryDirectory() as folder, client_for(f"sqlite:///{folder}/empty.db") as client:
    for path in ("/nowcast/GDP/report", "/openapi.json"):
        client.get(path)
gc.freeze()
