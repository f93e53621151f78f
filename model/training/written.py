"""The bridges that a spec writes out, as equations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from model.data.transforms import Transform
from model.ensemble.equation import Equation, weighted_sum
from model.ensemble.spec import Bridge, Term
from model.training.regressions import Regressions
from model.training.sample import Sample

RIDGE, EARLIER_RIDGE = 2.0, 15.0  # in periods of data, on a term and on its value a period before


def written_equation(fit: Regressions, bridge: Bridge) -> Equation | None:
    """On those of its terms that the sample has. An identity takes the first, with a slope of 1."""
    usable = (each for each in bridge.terms if _is_usable(each, fit, bridge.is_identity))
    terms = [_term(fit, each, bridge.is_identity) for each in usable]
    if not terms:
        return None
    if bridge.is_identity:
        return fit.levelled(terms[0])
    terms += [each.lagged(fit.step) for each in terms]
    return fit.on_terms(terms, np.repeat([RIDGE, EARLIER_RIDGE], len(terms) // 2))


def bridge_notes(bridges: tuple[Bridge, ...], sample: Sample) -> Iterator[str]:
    for bridge in (each for each in bridges if each.series in sample.columns):
        for term in bridge.terms:
            if lost := [key for key in term if key in sample.left_out]:
                yield f"the bridge of {bridge.series} lacks {lost[0]}, which was left out"


def deflators_of(bridges: tuple[Bridge, ...], sample: Sample) -> tuple[tuple[int, int], ...]:
    """The columns of each nominal series and its price."""
    columns = sample.columns
    terms = {term for each in bridges if each.series in columns for term in each.terms}
    return tuple(
        sorted((columns[a], columns[b]) for a, b in terms if a in columns and b in columns)
    )


def _is_usable(term: Term, fit: Regressions, exactly: bool) -> bool:
    sample = fit.sample
    if not all(key in sample.columns for key in term if key):
        return False
    columns = [sample.columns[key] for key in term if key]
    wanted = sample.variables[fit.column].transform if exactly else Transform.LOG_DIFF
    alike = all(sample.variables[each].transform is wanted for each in columns)
    return not sample.quarterly[columns].any() and (alike or not (term.price or exactly))


def _term(fit: Regressions, term: Term, exactly: bool) -> Equation:
    """In the regressand's standardised unit, if the two are of one kind."""
    sample, parts = fit.sample, []
    columns = [sample.columns[key] for key in term if key]
    for column in columns:
        on_values = np.zeros(fit.kernels.shape)
        on_values[column] = fit.written_kernel(column, exactly) * sample.scale[column]
        parts.append(replace(fit.zero, on_values=on_values))
    signs = np.array([1.0, -1.0])[: len(parts)] / sample.scale[fit.column]
    return weighted_sum(parts, list(signs))
