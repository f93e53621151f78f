"""An information set is a model and a vintage: all that an answer depends on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app import times
from app.errors import NotFoundError
from app.nowcasts.units import checked_unit, usual_units
from app.registry import models
from app.registry.directory import claimed_by_others, directory
from app.registry.tables import Model
from app.vintages import one_offs, queries, series
from app.vintages.tables import OneOff, Release
from model.data.periods import Frequency, Period, Year, month_of
from model.data.transforms import Unit
from model.data.variables import Levels, Observations, Variable
from model.ensemble.fitted import FittedModel
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import MAX_HORIZON_MONTHS, Forecast, forecast_of


@dataclass(frozen=True)
class InformationSet:
    nowcaster: str
    model: Model
    vintage: queries.Vintage
    release: Release  # the newest in the vintage
    asked_as_of: datetime | None = None
    scenario_data: Observations | None = None  # a scenario's data, in place of the vintage's
    units: Mapping[str, Unit] = field(default_factory=dict)  # in place of the model's
    _states: list[Conditioned] = field(default_factory=list, init=False)
    _one_offs: list[list[OneOff]] = field(default_factory=list, init=False)
    _read: dict[str, Levels] = field(default_factory=dict, init=False)

    @property
    def fitted(self) -> FittedModel:
        return models.open_model(self.model)

    @property
    def month(self) -> int:
        return month_of(self.vintage.as_of)

    def cache_key(self, session: Session) -> Hashable:
        """Return what identifies it within one history of the store. A scenario has no key."""
        assert self.scenario_data is None
        bounds = queries.earliest_bounds(session, self.vintage)
        data = bounds, tuple(row.id for row in self.one_offs(session))
        return self.model.id, self.model.checksum, data, tuple(self.units.items())

    def variable(self, session: Session, series_id: str) -> Variable:
        fitted = self.fitted
        if series_id in fitted.columns:
            return fitted.variables[fitted.columns[series_id]]
        stored, spec = series.get(session, series_id), directory(session)[self.nowcaster].spec
        if series_id in fitted.report.left_out:
            reason = fitted.report.left_out[series_id]
        elif spec.wants(stored, claimed := claimed_by_others(session, self.nowcaster)):
            reason = "it joins at the next training"
        elif not spec.reaches(series_id, claimed):
            reason = f"it is not one of the series of the nowcaster {self.nowcaster}"
        else:
            reason = f"its spec leaves it out (group {stored.group}, modelled {stored.modelled})"
        raise NotFoundError(f"{series_id} is not in model {self.model.id}: {reason}")

    def provenance(self) -> dict[str, Any]:
        asked, cutoff, released = self.asked_as_of, self.model.as_of, self.release.released_at
        age = (asked - released).days if asked else times.days_since(released)
        return {
            "nowcaster": self.nowcaster,
            "as_of": self.vintage.as_of,
            "model_id": self.model.id,
            "hindsight": asked is not None and cutoff is not None and cutoff > asked,
            "release_id": self.release.id,
            "released_at": released,
            "source": self.release.source,
            "data_age_days": max(age, 0),
        }

    def one_offs(self, session: Session) -> list[OneOff]:
        if not self._one_offs:
            self._one_offs.append(one_offs.in_vintage(session, self.vintage, self.fitted.columns))
        return self._one_offs[0]

    def observations(self, session: Session) -> Observations:
        """Return the values that the model takes."""
        received = self.received(session)
        return one_offs.left_out_of(received, self.fitted.variables, self.one_offs(session))

    def received(self, session: Session) -> Observations:
        """Return the same with the one-offs, which have come out and so are no longer due."""
        if self.scenario_data is not None:
            return self.scenario_data
        if not self._read:
            self._read.update(queries.read(session, self.vintage, self.fitted.columns.keys()))
        return self._read

    def in_units(
        self,
        session: Session,
        series_id: str | None = None,
        unit: Unit | None = None,
        period: Period | Year | None = None,
    ) -> "InformationSet":
        """With each series in its usual unit, and this one in the unit that is asked for."""
        units = usual_units(session, self.fitted, self.model.spec.get("series", {}))
        if series_id and (unit := checked_unit(self.variable(session, series_id), unit, period)):
            units[series_id] = unit
        return replace(self, units=units)

    def unit(self, series_id: str) -> Unit:
        return (
            self.units.get(series_id) or self.fitted.variables[self.fitted.columns[series_id]].unit
        )

    def can_estimate(self, session: Session, series_id: str) -> bool:
        """Whether the model has the series, with a level to start from if its unit needs one."""
        if series_id not in self.fitted.columns:
            return False
        variable = replace(self.variable(session, series_id), unit=self.unit(series_id))
        has_values = len(self.observations(session)[series_id].dates) > 0
        return has_values or variable.displays(variable.unit)

    def unit_fields(
        self, series_id: str, period: Period | Year | None = None, unit: Unit | None = None
    ) -> dict[str, Any]:
        """Return an answer's `unit`, and whether a figure in it is `seasonally_adjusted`."""
        variable = self.fitted.variables[self.fitted.columns[series_id]]
        unit = unit or self.unit(series_id)
        is_adjusted = variable.is_adjusted_in(Unit.LEVEL if isinstance(period, Year) else unit)
        return {"unit": unit, "seasonally_adjusted": is_adjusted}

    def state(self, session: Session, period: Period | Year | None = None) -> Conditioned:
        """The model given the data, on a grid that reaches the period."""
        until = max(self.month + 2, period.month if period else 0)
        until = min(until, self.month + MAX_HORIZON_MONTHS)
        if not self._states or self._states[-1].end < until:
            self._states.append(
                Conditioned(self.fitted, self.observations(session), until, self.units)
            )
        return self._states[-1]

    def forecast(
        self, session: Session, requested: Sequence[tuple[str, Period]] | None = None
    ) -> Forecast:
        furthest = (
            Period.containing(self.month, Frequency.QUARTERLY) + 2 if requested is None else None
        )
        return forecast_of(self.state(session, furthest), self.month, requested)

    def at(
        self,
        session: Session,
        as_of: datetime | None,
        model_id: int | None = None,
        position: int | None = None,
    ) -> "InformationSet":
        """The same nowcaster's at another time, by default of what had reached us by this one."""
        position = self.vintage.position if position is None else position
        found = information_set(
            session, nowcaster=self.nowcaster, as_of=as_of, model_id=model_id, position=position
        )
        return replace(found, units=self.units)


def information_set(
    session: Session,
    series_id: str | None = None,
    *,
    nowcaster: str | None = None,
    as_of: datetime | None = None,
    model_id: int | None = None,
    position: int | None = None,
) -> InformationSet:
    """By default, the newest release under the active model of the nowcaster of that series."""
    known = directory(session)
    if model_id is None:
        name = known.choose(nowcaster, series_id)
        model = models.serving(session, name, as_of)
    else:
        model = models.get_ready(session, model_id)
        in_use = nowcaster is not None and known[nowcaster].model_id == model_id
        name = nowcaster if nowcaster and in_use else models.owner(session, model, nowcaster)
    scope = known.scope(name, (model.summary or {}).get("series", ()))
    vintage, release = queries.find_vintage(session, as_of=as_of, position=position, scope=scope)
    return InformationSet(name, model, vintage, release, as_of)
