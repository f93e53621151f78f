"""A fitted model as a value, its settings and its bytes. Start at `fitted.FittedModel`.

fitted     the ensemble, its members and its reports
aggregation   the weights of the months in each series, from its description
equation   a series as a regression on factors and monthly values
combination   several of those, and their weights
spec       the hyperparameters, and the grid that a search tries
artifact   the stored format
"""
