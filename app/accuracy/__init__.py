"""How good the estimates are.

`backtests` replays the stored vintages and publishes the result. `track_records` scores that and
the live estimates against what came; start there.

`forecasts` stores other people's forecasts, which the track records score as rivals. They arrive
through `forecast_json` or `forecast_files`, and `forecast_checks` holds the rules for both.
"""
