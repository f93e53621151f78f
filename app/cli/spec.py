"""The command that writes a spec to edit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.cli.console import database, out
from app.feeds.conclusions import Evidence, conclusions, unusual_fields
from app.feeds.descriptions import catalogued
from app.feeds.grouping import Clues, groups
from app.registry import nowcasters
from app.registry.directory import claimed_by_others, directory
from app.registry.spec_template import Advice, draft
from app.registry.tables import DEFAULT
from app.vintages import queries, series
from app.vintages.schemas import SeriesFields, SeriesOut
from model.data.groups import Group
from model.data.variables import Levels


def spec(
    path: Annotated[
        Path | None, Argument(help="A new TOML file; by default standard output.")
    ] = None,
    also: Annotated[Path | None, Option("--out", help="The same.")] = None,
    target: Annotated[str | None, Option(help="The series to nowcast; by default GDP.")] = None,
    include: Annotated[
        list[str] | None, Option(help="Only series like 'FR.*'; give it again for more.")
    ] = None,
    exclude: Annotated[list[str] | None, Option(help="No series like this.")] = None,
    nowcaster: Annotated[str | None, Option(help="Whose spec it will be.")] = None,
) -> None:
    """Write a spec of the stored series, with suggested transforms and delays, to edit."""
    with database()() as session:
        vintage, _ = queries.find_vintage(session)
        name = nowcaster or DEFAULT
        if nowcasters.find(session, name) and nowcaster and not include:
            own = directory(session)[name]
            include, target = list(own.spec.include), target or own.target
        claimed = claimed_by_others(session, name)
        catalogue = series.catalogue(session)
        unknown = {key: stored for key, stored in catalogue.items() if key not in catalogued()}
        advice = advice_on(unknown, queries.read(session, vintage, unknown))
        text = draft(catalogue, target, include or (), exclude or (), claimed, advice)
    if (path := path or also) is None:
        out.print(text, end="")
        return
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    beside = f" --nowcaster {nowcaster or 'NAME'}" if nowcaster or include else ""
    out.print(f"Wrote {path}. Check it, and run: d2fm train --spec {path}{beside}")


def advice_on(
    catalogue: Mapping[str, SeriesOut], values: Mapping[str, Levels]
) -> dict[str, Advice]:
    """Return what import would conclude today, where that adds to what is stored."""
    stated = {"name", "unit_of_measure", "seasonally_adjusted"}
    evidence = {
        key: Evidence(
            values[key], stored.frequency, SeriesFields(**stored.model_dump(include=stated))
        )
        for key, stored in catalogue.items()
        if key in values
    }
    advice = {}
    for key, (fields, doubts) in conclusions(evidence).items():
        stored, guessed = unusual_fields(catalogue[key]), unusual_fields(fields)
        if guessed and stored.keys() <= {"aggregation"} and guessed.keys() - stored.keys():
            proposed = {name: value for name, value in guessed.items() if name not in stored}
            if fields.transform and fields.transform is not catalogue[key].transform:
                proposed["transform"] = fields.transform.value
            advice[key] = Advice(doubts, proposed)
        elif all(
            stored.get(name) == guessed.get(name) for name in ("published_as", "year_to_date")
        ):
            advice[key] = Advice(doubts, {})
    clues = [Clues(key, catalogue[key].name, values[key]) for key in catalogue if key in values]
    for key, (fields, doubts) in groups(clues).items():
        before = advice.get(key, Advice((), {}))
        if fields.group and catalogue[key].group == Group.OTHER:
            advice[key] = Advice(before.doubts, {**before.proposed, "group": fields.group})
        elif fields.group == catalogue[key].group and doubts:
            advice[key] = Advice((*before.doubts, *doubts), before.proposed)
    return advice
