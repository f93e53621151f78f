"""A simulated economy whose GDP is exactly the sum of its components."""

import numpy as np

from app.nowcasts.publishing import publish_pending
from model.data.periods import Period
from tests.support.api import QUICK_SPEC, client_for, post, work
from tests.support.simulated import simulate

MONTHS, START = 240, 360  # to December 2019
KINDS = {"C": "add", "G": "add", "STOCKS": "change", "M": "subtract"}
SPEC = {
    **QUICK_SPEC,
    "target": "GDP",
    "exclude_groups": ["Prices"],
    "components": KINDS,
    "bridges": {"C": {"identity": "SPENDING"}, "M": ["IMPORTS / PRICE"], "STOCKS": ["STOCK"]},
    "selection": {"years": 3},
}


def economy():
    rng = np.random.default_rng(0)
    growth = 0.002 + 0.003 * simulate(series=9, months=MONTHS, quarterly=0)[1]
    names = ["SPENDING", "real imports", "PRICE", "STOCK", *(f"S{n}" for n in range(5))]
    monthly = dict(zip(names, 100 * np.exp(growth.cumsum(axis=0)).T, strict=True))
    real_imports = monthly.pop("real imports")
    monthly["IMPORTS"] = real_imports * monthly["PRICE"]
    quarterly = {
        "C": 7 * monthly["SPENDING"].reshape(-1, 3).mean(axis=1),
        "G": 400 * np.exp(rng.normal(0.005, 0.004, MONTHS // 3).cumsum()),
        "STOCKS": np.diff(monthly["STOCK"][2::3], prepend=100) + rng.normal(0, 0.2, MONTHS // 3),
        "M": 2 * real_imports.reshape(-1, 3).mean(axis=1),
    }
    quarterly["GDP"] = quarterly["C"] + quarterly["G"] + quarterly["STOCKS"] - quarterly["M"]
    return monthly, quarterly


MONTHLY, QUARTERLY = economy()


def cells(series, step, periods):
    days = {n: str(Period(START + step * n).first_day) for n in periods}
    return [(key, days[n], values[n]) for key, values in series.items() for n in periods]


def stored(url):
    """2019Q4 has two months out on 15 December, all three on 15 January, and is out on the 30th."""
    with client_for(url) as client:
        for key in (*MONTHLY, *QUARTERLY):
            fields = {"frequency": "quarterly", "modelled": False} if key in QUARTERLY else {}
            fields |= {"group": "Prices"} if key == "PRICE" else {"group": key[0]}
            client.put(
                f"/series/{key}", json={"delay_days": 30 if key in QUARTERLY else 15, **fields}
            )
        post(client, "2019-12-15", *cells(MONTHLY, 1, range(239)), *cells(QUARTERLY, 3, range(79)))
    return url


def trained(client, spec):
    assert client.post("/models", json={"spec": spec}).status_code == 202
    work(client.app.state.sessions)
    publish_pending(client.app.state.sessions)


def finish_the_quarter(client):
    post(client, "2020-01-15", *cells(MONTHLY, 1, [239]))
    post(client, "2020-01-30", *cells(QUARTERLY, 3, [79]))
    publish_pending(client.app.state.sessions)
