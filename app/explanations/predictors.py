"""The series that a model could have read: which it does, and how much each matters."""

from collections.abc import Mapping
from math import isnan

from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.explanations.schemas import Predictor, Predictors
from app.nowcasts.information_set import InformationSet
from app.registry.directory import claimed_by_others
from app.registry.spec import Spec, matching
from app.vintages import queries, series
from app.vintages.schemas import SeriesFields, SeriesOut
from model.data.periods import Period
from model.data.variables import Variable
from model.nowcasting.predictors import candidate_panel, correlations_with, originals, weight_shares


def predictors(
    session: Session, info: InformationSet, series_id: str, period: Period | None
) -> Predictors:
    fitted, target = info.fitted, info.variable(session, series_id)
    period = period or Period.containing(info.month, target.frequency)
    weights = weight_shares(info.state(session, period), info.month, series_id, period)

    spec, catalogue = Spec.model_validate(info.model.spec), series.catalogue(session)
    reasons = _reasons(session, info, spec, catalogue)
    variables = [*fitted.variables, *(_as_specified(catalogue[key], spec) for key in reasons)]
    observations = {**info.observations(session), **queries.read(session, info.vintage, reasons)}
    panel = candidate_panel(observations, variables, fitted.start, max(info.month, fitted.start))
    correlations = correlations_with(panel, variables, fitted.columns[series_id], fitted.start)

    items = [
        Predictor(
            series_id=variable.id,
            name=variable.name,
            group=variable.group,
            correlation=None if isnan(correlation) else correlation,
            delay_days=variable.delay_days,
            weight=weights.get(variable.id, 0.0),
            used=variable.id in weights,
            reason=reasons.get(variable.id),
        )
        for variable, correlation in zip(variables, correlations.tolist(), strict=True)
        if variable.id != series_id
    ]
    items.sort(key=lambda item: (not item.used, -item.weight, -abs(item.correlation or 0)))
    repeated = originals(panel, variables, [series_id, *(item.series_id for item in items)])
    for item in items:
        item.duplicate_of = repeated.get(item.series_id)
    return Predictors(
        **info.provenance(),
        series_id=series_id,
        period=str(period),
        own_weight=weights[series_id],
        items=items,
    )


def _reasons(
    session: Session, info: InformationSet, spec: Spec, catalogue: Mapping[str, SeriesOut]
) -> dict[str, str]:
    """Say why the model lacks each candidate. Another nowcaster's series are no candidates."""
    fitted, claimed = info.fitted, claimed_by_others(session, info.nowcaster)
    excluded = matching(spec.exclude, catalogue) - claimed
    excluded = matching(spec.include, excluded) if spec.include else excluded
    reasons = {}
    for key, stored in catalogue.items():
        if key in fitted.columns:
            continue
        if key in fitted.report.left_out:
            reasons[key] = fitted.report.left_out[key]
        elif key in excluded:
            reasons[key] = "the spec excludes it"
        elif spec.wants(stored, claimed):
            reasons[key] = "it was not a candidate when this model was trained"
        elif spec.reaches(key, claimed):
            reasons[key] = _why_unwanted(stored, spec)
    return reasons


def _why_unwanted(stored: SeriesOut, spec: Spec) -> str:
    if stored.id in spec.series:
        return "the spec sets modelled = false"
    if stored.group in spec.exclude_groups:
        return f"the spec excludes its group, {stored.group}"
    return "the spec does not list it" if stored.modelled else "it is stored as not modelled"


def _as_specified(stored: SeriesOut, spec: Spec) -> Variable:
    try:
        fields = spec.series.get(stored.id, SeriesFields())
        return series.described(stored.id, fields, stored).variable()
    except InvalidError:  # its description has changed since, and the spec's fields no longer fit
        return stored.variable()
