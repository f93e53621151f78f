"""Real-time evaluation, as in the paper's section 6. Start at `backtest.backtest`.

backtest       refits and forecasts over past vintages
baselines      principal components and DFM-EM
outcomes       the published outcomes, and the AR(1) baseline
track_record   past forecasts, scored by horizon
probabilities  the chances of a fall, and their Brier scores
rivals         other people's forecasts, scored beside ours
"""
