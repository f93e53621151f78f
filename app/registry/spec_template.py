"""A spec for the stored series, written out for a person to edit."""

from collections.abc import Mapping, Sequence, Set

import tomlkit

from app.registry.accounts import OVER, stored_part
from app.registry.spec import preset, resolve
from app.vintages.schemas import SeriesOut
from model.data.transforms import Transform
from model.ensemble.spec import Bridge

_OPENING = f"""\
# Edit this, and run: d2fm train --spec FILE
# Frequencies come from the dates. For a series that d2fm does not know, the transform and the delay
# (from a period's last day to its release) are guesses from its values, so check them.
# Transforms: {", ".join(list(Transform)[:7])},
# and for series that are not seasonally adjusted, {" and ".join(list(Transform)[7:])}.
# Prices, wages and money are best left out, with modelled = false.
# For a factor of some groups or series alone, add a table [blocks], with lines like
# labour = ["Labor"]
# For GDP's components, add a table [components], with lines like IMPORTS = "subtract"

"""
_SHOWN = {"name", "group", "frequency", "transform", "delay_days"}


def draft(
    catalogue: Mapping[str, SeriesOut],
    target: str | None,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    claimed: Set[str] = frozenset(),
) -> str:
    patterns = {"include": tuple(include), "exclude": tuple(exclude)}
    spec = preset("default").model_copy(update={"target": target, **patterns})
    target, variables = resolve(spec, catalogue, claimed)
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
        key: stored.model_dump(mode="json", include=_SHOWN) | {"modelled": spec.wants(stored)}
        for key, stored in catalogue.items()
    }
    return _OPENING + tomlkit.dumps(document)


def _written(bridge: Bridge) -> object:
    terms = [OVER.join(filter(None, term)) for term in bridge.terms]
    if not bridge.is_identity:
        return terms
    table = tomlkit.inline_table()
    table["identity"] = terms[0]
    return table
