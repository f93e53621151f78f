"""The mathematics of d2fm: arrays in, arrays out. Internal; see docs/method.md.

Shapes are written with T months, n series, r factors, p factor lags, d idiosyncratic lags and
M members of an ensemble. A missing value is NaN.
"""
