"""The composite indicator of the business cycle."""

import numpy as np

from model.arrays import Floats
from model.ensemble.fitted import Member


def composite(member: Member, factors: Floats) -> Floats:
    """One member's composite indicator (T,), from its `factors` (T, r).

        CI_t = Σ_k f_kt λ_k² / ‖λ‖²        λ: the loadings of real activity

    After the paper's section 6.3. Training leaves the factors uncorrelated, of unit variance and
    signed to rise with activity, so these sums agree between members, and between trainings.
    """
    return factors @ factor_shares(member)


def factor_shares(member: Member) -> Floats:
    """Each factor's weight in the indicator, (r,). Older models count every series' loadings."""
    if member.indicator_shares is not None:
        return member.indicator_shares
    squares = (member.system.loadings**2).sum(axis=0)
    return np.asarray(squares / squares.sum())
