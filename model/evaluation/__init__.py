"""Out-of-sample work: validation and selection, backtests, baselines and scores."""
