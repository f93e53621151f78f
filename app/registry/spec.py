"""A spec says what to train: the target, the series and the model's settings."""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence, Set
from contextlib import suppress
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from app.errors import InvalidError, describe
from app.registry.accounts import Identity, Terms, as_component, bridge_of, held_terms, stored_part
from app.vintages import series
from app.vintages.schemas import Label, Name, SeriesFields, SeriesFrequency, SeriesOut
from model.data.transforms import Transform
from model.data.variables import ComponentKind, Variable
from model.ensemble.spec import Block, ModelSpec, SelectionSpec
from model.training.blocks import MIN_SERIES

PRESETS = ("default", "paper")
_USUAL_TARGET = "GDPC1"
_US_GDP = (_USUAL_TARGET, "ROUTPUT")
_GDP = re.compile(r"gdp|gross domestic product|(?<![a-z])(bip|pib|pil|bbp)(?![a-z])", re.IGNORECASE)


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    target: Name | None = Field(None, description="By default GDPC1, or what seems to be GDP")
    series: dict[Name, SeriesFields] = Field(
        default={},
        description="The series to model, and what differs from their stored description",
    )
    include_unlisted: bool | None = Field(
        None, description="Whether to model the other series too; by default only if none is listed"
    )
    include: tuple[Label, ...] = Field(
        (), max_length=1000, description="Shell patterns, like DE.*: no other series is unlisted"
    )
    exclude: tuple[Label, ...] = Field(
        (), max_length=1000, description="Patterns of series to skip"
    )
    exclude_groups: tuple[Label, ...] = Field((), description="Groups of unlisted series to skip")
    max_series: int | None = Field(
        None, ge=2, strict=True, description="Keep at most so many series, the target among them"
    )
    blocks: dict[Name, Annotated[tuple[Label, ...], Field(min_length=1, max_length=1000)]] = Field(
        default={},
        max_length=16,
        description="A factor for each name, on which only the listed groups and series load",
    )
    components: dict[Name, ComponentKind] = Field(
        default={},
        max_length=64,
        description="The quarterly series that add up to the target, in its units",
    )
    bridges: dict[Name, Terms | Identity] = Field(
        default={},
        max_length=64,
        description="For a series, the monthly ones to regress it on. `A / B` is A over its price",
    )
    model: ModelSpec = ModelSpec()
    selection: SelectionSpec = SelectionSpec()

    @field_validator("model")
    @classmethod
    def _without_tables(cls, model: ModelSpec) -> ModelSpec:
        for name in ("blocks", "bridges"):
            if getattr(model, name):
                raise ValueError(f"{name} go in a table of their own, [{name}]")
        if model.max_series is not None:
            raise ValueError("max_series goes at the top of the spec, before any table")
        return model

    @property
    def settings(self) -> ModelSpec:
        """What training takes: `model`, with the blocks and bridges in the order of names."""
        blocks = tuple(Block(*each) for each in sorted(self.blocks.items()))
        bridges = tuple(bridge_of(*each) for each in sorted(self.bridges.items()))
        given = {"blocks": blocks, "bridges": bridges, "max_series": self.max_series}
        return self.model.model_copy(update=given)

    def wants(self, stored: SeriesOut, claimed: Set[str] = frozenset()) -> bool:
        """`claimed` are the series of other nowcasters."""
        if not self.reaches(stored.id, claimed):
            return False
        if (fields := self.series.get(stored.id)) is not None:
            return fields.modelled is not False
        usual = bool(self.include) or not self.series
        unlisted = usual if self.include_unlisted is None else self.include_unlisted
        return unlisted and stored.modelled and stored.group not in self.exclude_groups

    def reaches(self, series_id: str, claimed: Set[str]) -> bool:
        """Whether a series is among those that it chooses from."""
        if matching(self.exclude, [series_id]):
            return False
        if series_id in self.series:
            return True
        return (
            bool(matching(self.include, [series_id])) if self.include else series_id not in claimed
        )

    def as_given(self) -> dict[str, Any]:
        """Only what was set, so that a refit takes the day's defaults."""
        return self.model_dump(mode="json", exclude_unset=True)


def matching(patterns: Collection[str], series_ids: Collection[str]) -> set[str]:
    return {key for each in patterns for key in series_ids if key == each or fnmatchcase(key, each)}


@cache
def preset(name: str) -> Spec:
    return _parse((files("app.registry") / "presets" / f"{name}.toml").read_bytes(), name)


def load_spec(file_or_preset: str) -> Spec:
    path = Path(file_or_preset)
    if path.is_file():
        return _parse(path.read_bytes(), file_or_preset)
    if file_or_preset in PRESETS:
        return preset(file_or_preset)
    raise InvalidError(f"{file_or_preset} is neither a file nor a preset ({', '.join(PRESETS)})")


def resolve(
    spec: Spec, catalogue: Mapping[str, SeriesOut], claimed: Set[str] = frozenset()
) -> tuple[str, list[Variable]]:
    """The target and the series that a spec asks for, among those stored."""
    if spec.include and not matching(spec.include, catalogue):
        raise InvalidError(f"spec: no stored series matches include, {', '.join(spec.include)}")
    reached = {key: each for key, each in catalogue.items() if spec.reaches(key, claimed)}
    target = spec.target or _default_target(spec, reached)
    for series_id in (target, *spec.series):
        if series_id not in catalogue:
            raise InvalidError(f"spec: {series.unknown(series_id, catalogue)}")
    choices = {}
    for series_id, stored in catalogue.items():
        fields = spec.series.get(series_id, SeriesFields())
        if fields.frequency not in (None, stored.frequency):
            raise InvalidError(f"spec: {series_id} is stored as {stored.frequency}")
        if series_id == target or not matching(spec.exclude, [series_id]):
            described = series.described(series_id, fields, stored)
            choices[series_id] = described.variable(
                is_target=series_id == target and not fields.unit
            )
    wanted = {target, *(key for key, each in catalogue.items() if spec.wants(each, claimed))}
    wanted |= _accounts(spec, choices[target], choices, catalogue, reached.keys(), wanted)
    variables = [each for key, each in choices.items() if key in wanted]
    _check_blocks(spec.settings.blocks, variables, catalogue)
    return target, variables


def _accounts(
    spec: Spec,
    target: Variable,
    choices: dict[str, Variable],
    catalogue: Mapping[str, SeriesOut],
    reached: Collection[str],
    wanted: Set[str],
) -> set[str]:
    """Mark the components among the `choices`. Returns them, and the series that bridges name.

    What the default preset declares is of US GDP, and is skipped wherever it does not apply.
    """
    usual, used = preset("default"), set()
    is_usual = spec.components == usual.components
    keys = list(usual.components)
    twins = dict(zip(keys, keys[len(keys) // 2 :], strict=False))  # FRED's, which are kept current
    for key, kind in spec.components.items():
        unfit = is_usual and (target.id not in _US_GDP or twins.get(key) in reached)
        if usual.components.get(key) == kind and (unfit or key not in reached):
            continue
        if key not in choices:
            reason = f"{key} is excluded" if key in catalogue else series.unknown(key, catalogue)
            raise InvalidError(f"spec: components: {reason}")
        choices[key] = as_component(choices[key], kind, target)
        used.add(key)
    for bridge in spec.settings.bridges:
        is_modelled = bridge.series in wanted or bridge.series in used
        if usual.bridges.get(bridge.series) == spec.bridges[bridge.series]:
            terms = stored_part(bridge, reached).terms if is_modelled else ()
            for term in terms:
                with suppress(InvalidError):
                    used |= set(held_terms(bridge._replace(terms=(term,)), choices, catalogue))
        elif is_modelled:
            used |= set(held_terms(bridge, choices, catalogue))
        else:
            raise InvalidError(f"spec: bridges: {bridge.series} is not a series that it models")
    return used


def _check_blocks(
    blocks: Sequence[Block], variables: Sequence[Variable], catalogue: Mapping[str, SeriesOut]
) -> None:
    modelled = {each.id for each in variables} | {each.group for each in variables}
    stored = {*catalogue, *(each.group for each in catalogue.values())}
    names: dict[frozenset[str], str] = {}
    for block in blocks:
        where = f"spec: blocks.{block.name}"
        for entry in (each for each in block.entries if each not in modelled):
            if entry in stored:
                raise InvalidError(f"{where}: {entry!r} is stored, but this spec does not model it")
            folded = {name.casefold(): name for name in modelled}
            near = [repr(folded[name]) for name in get_close_matches(entry.casefold(), folded)]
            hint = f" (did you mean {' or '.join(near)}?)" if near else ""
            raise InvalidError(f"{where}: unknown group or series {entry!r}{hint}")
        own = frozenset(each.id for each in variables if block.holds(each))
        if len(own) < MIN_SERIES:
            raise InvalidError(
                f"{where}: a block needs at least {MIN_SERIES} series, and it has only {min(own)}"
            )
        if (first := names.setdefault(own, block.name)) != block.name:
            raise InvalidError(f"{where}: it has the same series as blocks.{first}")


def _default_target(spec: Spec, catalogue: Mapping[str, SeriesOut]) -> str:
    if _USUAL_TARGET in catalogue:
        return _USUAL_TARGET
    quarterly = [each for each in catalogue.values() if each.frequency is SeriesFrequency.QUARTERLY]
    quarterly = [each for each in quarterly if each.id in spec.series] or quarterly
    named = [each for each in quarterly if _GDP.search(f"{each.id} {each.name}")]
    exact = [each for each in named if _GDP.fullmatch(each.id)]
    in_logs = [each for each in named if each.transform is Transform.LOG_DIFF]
    levels = [each for each in in_logs if not each.published_as.growth_unit]
    adjusted = [each for each in levels or in_logs if each.seasonal_adjustment == "none"]
    for found in (quarterly, named, exact, in_logs, levels, adjusted):
        if len(found) == 1:
            return found[0].id
    choices = f" (the quarterly series are {', '.join(each.id for each in quarterly[:8])})" * bool(
        quarterly
    )
    raise InvalidError(
        f"no series is clearly GDP, as {_USUAL_TARGET} is; import it, or name the target with "
        f"d2fm spec --target ID{choices}"
    )


def _parse(content: bytes, name: str) -> Spec:
    try:
        return Spec.model_validate(tomllib.loads(content.decode("utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InvalidError(f"{name}: not TOML in UTF-8: {error}") from None
    except ValidationError as error:
        raise InvalidError(f"{name}: {describe(error.errors())}") from None
