"""The linear Gaussian system and its smoother, with no economics.

Start at `state_space.StateSpace`, and then read `smoother.Smoother`.

    state_space   the system and its prior precision
    aggregation   the weights of the months in each series' observations
    gaps          which monthly values the observations fix, and which are unknown
    idiosyncratic_precision   the prior precision of each series' own terms
    precision     the posterior precision of the unknowns
    banded        its Cholesky factor: solves, and parts of the inverse
    functionals   any cell as a linear function of the unknowns
    smoother      posterior means, variances and observation weights
    decoder       the nonlinear part of a decoder, and its linearisation
"""
