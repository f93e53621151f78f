"""Track records: backtests, their reports, and how the published estimates turned out."""
