"""Estimation of a model from a panel. The only code that imports torch. Start at `fit.fit`.

In the order in which they run:

    sample          the series and months to estimate on, standardised
    shortlist       which of those series are kept under `max_series`
    blocks          which of those series each block's factor may explain
    algorithm       the paper's Algorithm 1
    networks        its autoencoder
    denoising       its gradient steps and Monte Carlo draws
    adam            their optimiser
    idiosyncratic   its AR(d) terms
    learned         what it gives for each member
    assembly        from that to state-space form, by way of the rest
    activity        which way the factors point
    dynamics        the factors' normalisation and VAR
    em              optional EM steps
    loadings        each monthly series' regression on the factors and its own past
    components      GDP's components, which stand apart from the factors
    equations       which series get which equations
    timeliness      which quarterly series are out before the target
    regressions     how those are fitted
    written         the bridges that a spec writes
"""
