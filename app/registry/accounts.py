"""A spec's components and bridges, checked against the stored series."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from app.errors import InvalidError
from app.vintages import series
from app.vintages.schemas import Label, SeriesOut
from model.data.periods import Frequency
from model.data.transforms import Transform
from model.data.variables import ComponentKind, Variable
from model.ensemble.spec import Bridge, Term

OVER = " / "
Terms = Annotated[tuple[Label, ...], Field(min_length=1, max_length=50)]


class Identity(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    identity: Label | Terms = Field(
        description="A term, or several of which the first stored holds"
    )


def bridge_of(series_id: str, written: Terms | Identity) -> Bridge:
    """A term is a series, or `NOMINAL / PRICE`."""
    texts = written.identity if isinstance(written, Identity) else written
    parts = (each.partition(OVER) for each in ((texts,) if isinstance(texts, str) else texts))
    terms = tuple(Term(key.strip(), price.strip() or None) for key, _, price in parts)
    return Bridge(series_id, terms, isinstance(written, Identity))


def as_component(variable: Variable, kind: ComponentKind, target: Variable) -> Variable:
    """With a transform from which its change in level follows."""
    if target.frequency is not Frequency.QUARTERLY or target.transform is not Transform.LOG_DIFF:
        raise InvalidError(
            f"spec: components need a quarterly target with the transform log_diff; {target.id} is "
            f"{target.frequency}, with {target.transform}"
        )
    if variable.id == target.id:
        raise InvalidError(f"spec: components: {target.id} is the target itself")
    if variable.frequency is not Frequency.QUARTERLY:
        raise InvalidError(f"spec: components: {variable.id} must be quarterly, as {target.id} is")
    if growth := next((x for x in (target, variable) if x.published_as.growth_unit), None):
        raise InvalidError(f"spec: components: {growth.id} is published as growth, not in levels")
    in_units = kind == "change" or not variable.transform.takes_logs
    transform = Transform.DIFF if in_units else Transform.LOG_DIFF
    component = replace(variable, component=kind, transform=transform)
    return replace(component, unit=component.display_unit)


def held_terms(
    bridge: Bridge, variables: Mapping[str, Variable], catalogue: Mapping[str, SeriesOut]
) -> Iterator[str]:
    """The series of a bridge's terms. `variables` are those that the spec may choose from."""
    where = f"spec: bridges.{bridge.series}"
    for term in bridge.terms:
        keys = [key for key in term if key]
        for key in keys:
            if key not in catalogue:
                raise InvalidError(f"{where}: {series.unknown(key, catalogue)}")
            if key not in variables:
                raise InvalidError(f"{where}: {key} is excluded by this spec")
            if variables[key].frequency is not Frequency.MONTHLY or key == bridge.series:
                raise InvalidError(f"{where}: {key} must be another series, and at least monthly")
            wanted = (
                variables[bridge.series].transform if bridge.is_identity else Transform.LOG_DIFF
            )
            if (term.price or bridge.is_identity) and variables[key].transform is not wanted:
                raise InvalidError(
                    f"{where}: {key} needs the transform {wanted}, not {variables[key].transform}; "
                    f'set it in [series."{key}"]'
                )
        yield from keys


def stored_part(bridge: Bridge, usable: Collection[str]) -> Bridge:
    terms = tuple(x for x in bridge.terms if all(key in usable for key in x if key))
    return bridge._replace(terms=terms)
