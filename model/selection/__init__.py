"""How a served model is made. Start at `selection.select_model`, and then `gate.judge`.

validation   expanding-window cross-validation
folds        its tasks
selection    the members' weights
calibration  what the validation errors say of each series, by way of
band_widths  the widths of its bands, and
combining    the weights of its forecasts
holdout      a test of the final fit
gate         the checks before activation
"""
