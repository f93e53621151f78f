"""A client of the d2fm nowcasting service, with DataFrames in and out. Start at `Client`.

The names below are public. The modules that hold them are not.
"""

from d2fm_client._client import Client
from d2fm_client._http import ServiceError
from d2fm_client._results import (
    Accuracy,
    Components,
    Contributions,
    News,
    Nowcast,
    NowcastPath,
    Release,
    Scenario,
    TrackRecord,
)

__all__ = [
    "Accuracy",
    "Client",
    "Components",
    "Contributions",
    "News",
    "Nowcast",
    "NowcastPath",
    "Release",
    "Scenario",
    "ServiceError",
    "TrackRecord",
]
