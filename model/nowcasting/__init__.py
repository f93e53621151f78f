"""What a fitted ensemble says of new data. Start at `forecast.forecast`, then `update.Posterior`.

conditioning    a model and one vintage, with the work that answers share
update          the Kalman update of every member
estimators      a member's estimate of a cell, by its loadings or its equations
linearisation   the same under a nonlinear decoder
volatility      the widening of bands by recent shocks and an uncertain trend
forecast        estimates with their bands, in display units
distribution    any unit or year, and probabilities
components      GDP as the sum of its components
contributions   an estimate's level, by series
predictors      each series' weight in an estimate, and its correlation
indicator       the composite indicator of the business cycle
news            the news decomposition, in standardised units
explanation     the same in display units, and across a change of model
calendar        upcoming releases and their weights
data_status     series that are overdue, missing, rebased or winsorised
"""
