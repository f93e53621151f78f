"""The stored vintages, as the history that training and backtests read."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sqlalchemy.orm import Session

from app.database import Sessions
from app.registry.directory import claimed_by_others, directory
from app.registry.spec import Spec, matching, resolve
from app.registry.tables import DEFAULT
from app.vintages import one_offs, queries, series
from app.vintages.scope import Scope
from model.data.history import History
from model.data.variables import Observations, Variable


class Dataset(NamedTuple):
    """What a spec asks for of the store."""

    target: str
    variables: list[Variable]
    scope: Scope


def dataset(session: Session, spec: Spec, nowcaster: str = DEFAULT) -> Dataset:
    catalogue = series.catalogue(session)
    target, variables = resolve(spec, catalogue, claimed_by_others(session, nowcaster))
    own = frozenset(matching(spec.include, catalogue).union(each.id for each in variables))
    others = directory(session).scope(DEFAULT).others
    if nowcaster != DEFAULT or spec.include or spec.exclude:
        return Dataset(target, variables, Scope(nowcaster, own))
    return Dataset(target, variables, Scope(nowcaster, own if others else None, others))


def history_of(
    sessions: Sessions,
    variables: Sequence[Variable],
    target: str,
    vintage: queries.Vintage,
    *,
    keep_one_offs: bool = False,
) -> History:
    """It stays the same while releases arrive, because it is read at the vintage's position.

    Scores keep the one-offs, because a person chose those with the outcome in view.
    """
    by_id = {variable.id: variable for variable in variables}

    def read(as_of: datetime) -> Observations:
        with sessions() as session:
            then = replace(vintage, as_of=as_of)
            if keep_one_offs:
                return queries.read(session, then, by_id.keys())
            return one_offs.read(session, then, variables)

    return History(read, tuple(variables), by_id[target], vintage.as_of)
