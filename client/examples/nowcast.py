"""Post the US jobs report of 5 August 2016 to the demo, and plot the nowcast's path.

Run it as `python nowcast.py [URL [KEY]]`. It needs matplotlib, and writes nowcast.png.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from d2fm_client import Client

jobs = pd.DataFrame(
    {"PAYEMS": [144_193, 144_448], "UNRATE": [None, 4.9]},  # the gap leaves June's rate as it is
    index=pd.period_range("2016-06", "2016-07", freq="M"),
)

with Client(*sys.argv[1:] or ["http://localhost:8000"]) as client:
    client.post(jobs, source="bls", released_at="2016-08-05")
    news = client.news("GDPC1", until="2016-08-05")
    path = client.path("GDPC1", as_of="2016-08-05")

print(f"{news.period}: from {news.old:.2f} to {news.new:.2f}")
print(news.details[["name", "actual", "expected", "impact"]].round(2))

steps = path.steps
figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.step(steps.index, steps["value"], "o-", where="post", markersize=3, label="estimate")
axes.fill_between(
    steps.index, steps["lower_68"], steps["upper_68"], step="post", alpha=0.2, label="68% band"
)
axes.set(title=f"US real GDP in {path.period}, after each release", ylabel=path.unit)
axes.legend()
figure.autofmt_xdate()
figure.savefig("nowcast.png", dpi=120)
