"""Files for people to read: the weekly `note`, and `backtest_tables` in `backtest_files`."""
