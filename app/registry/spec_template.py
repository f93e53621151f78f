"""A spec for the stored series, written out for a person to edit."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import tomlkit
from tomlkit.items import Table

from app.registry.accounts import OVER, stored_part
from app.registry.spec import preset, resolve
from app.vintages.schemas import SeriesOut
from model.data.transforms import Transform
from model.ensemble.spec import Bridge

_OPENING = f"""\
# Edit this, and run: d2fm train --spec FILE
# For a series that d2fm does not know, what follows its frequency is a guess, so check it.
#   published_as: level; growth in percent, as percent (on the period before), annual_rate or
#     year_on_year; or growth written as 101.9, as previous_period_100 or previous_year_100
#   year_to_date = true if the values cumulate within each year
#   january_with_february = true if February covers a missing January
#   seasonal_adjustment: x13 for d2fm to adjust it, or none
#   aggregation: mean, last or sum of a month's weeks or days; last for a quarterly stock
#   transform, of the adjusted levels: {", ".join(list(Transform)[:7])}
#   delay_days: from a period's last day to its release
# A field that is not shown keeps its stored value. To take a proposal, uncomment its lines.
# Prices, wages and money are best left out, with modelled = false.
# For a factor of some groups or series alone, add a table [blocks], with lines like
# labour = ["Labor"]
# For GDP's components, add a table [components], with lines like IMPORTS = "subtract"

"""
_WIDE = 60  # series
_IF_WIDE = "# To keep only the best of so many series, uncomment this:\n# max_series = 40\n"
_SHOWN = {"name", "group", "frequency", "transform", "delay_days"}
_SHOWN_IF_UNUSUAL = {
    "published_as": "level",
    "year_to_date": False,
    "january_with_february": False,
    "seasonal_adjustment": "none",
    "aggregation": "mean",
}


class Advice(NamedTuple):
    """What is written as comments in a series' table."""

    doubts: Sequence[str]
    proposed: Mapping[str, str | bool]


def draft(
    catalogue: Mapping[str, SeriesOut],
    target: str | None,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    claimed: Set[str] = frozenset(),
    advice: Mapping[str, Advice] | None = None,
) -> str:
    patterns = {"include": tuple(include), "exclude": tuple(exclude)}
    spec = preset("default").model_copy(update={"target": target, **patterns})
    target, _ = resolve(spec, catalogue, claimed)
    excluded = tuple(group for group in spec.exclude_groups if group != catalogue[target].group)
    spec = spec.model_copy(update={"exclude_groups": excluded})
    _, variables = resolve(spec, catalogue, claimed)
    catalogue = {
        key: each for key, each in catalogue.items() if key == target or spec.reaches(key, claimed)
    }
    document: dict[str, object] = {
        "target": target,
        **{name: list(given) for name, given in patterns.items() if given},
        "include_unlisted": tomlkit.item(True).comment("new series join at the next training"),
        "exclude_groups": list(spec.exclude_groups),
    }
    bridge = tomlkit.item([key for key in spec.model.bridge_series if key in catalogue])
    bridge.comment("monthly series that go into the target: production, sales, trade")
    document["model"] = {"start": spec.model.start, "bridge_series": bridge}
    if held := [each.id for each in variables if each.component]:
        document["components"] = {key: spec.components[key] for key in held}
        bridges = (stored_part(each, catalogue) for each in spec.settings.bridges)
        document["bridges"] = {
            x.series: _written(x) for x in bridges if x.series in held and x.terms
        }
    document["series"] = {
        key: _table(
            stored, key == target or spec.wants(stored), (advice or {}).get(key, Advice((), {}))
        )
        for key, stored in catalogue.items()
    }
    return _OPENING + _IF_WIDE * (len(variables) > _WIDE) + tomlkit.dumps(document)


def _table(stored: SeriesOut, modelled: bool, advice: Advice) -> Table:
    """Return a series' table, without the keys that its proposal would repeat."""
    table = tomlkit.table()
    for name, value in stored.model_dump(mode="json").items():
        is_unusual = value != _SHOWN_IF_UNUSUAL.get(name, value)
        if (name in _SHOWN or is_unusual) and name not in advice.proposed:
            table[name] = value
    table["modelled"] = modelled
    if advice.proposed.keys() - {"group"}:
        table.add(tomlkit.comment(f"Stored as it is, with {stored.transform}. Proposed:"))
    elif advice.proposed:
        table.add(tomlkit.comment("Stored with no group. Proposed:"))
    for line in tomlkit.dumps(advice.proposed).splitlines():
        table.add(tomlkit.comment(line))
    for doubt in advice.doubts:
        table.add(tomlkit.comment(f"Check: {doubt}."))
    return table


def _written(bridge: Bridge) -> object:
    terms = [OVER.join(filter(None, term)) for term in bridge.terms]
    if not bridge.is_identity:
        return terms
    table = tomlkit.inline_table()
    table["identity"] = terms[0]
    return table
