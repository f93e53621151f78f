"""The parts of a move in the estimate."""

from collections.abc import Sequence
from math import fsum

from app.explanations.schemas import News, Step
from app.reports.note.formats import rounded_to_add_up, shown_change

OTHER_PARTS = {
    "revisions": "Revisions to earlier data",
    "reweighting": "Changes in the model's weights",
    "nonlinearity": "Nonlinear effects",
    "reestimation": "A newly trained model",
}
REST = "Revisions and all else"


def shown_parts(news: News, digits: int) -> dict[str, float]:
    """`news` and the other parts, rounded to add up to the change as it is printed."""
    parts = {name: getattr(news, name) for name in ("news", *OTHER_PARTS)}
    change = shown_change(news.old, news.new, digits)
    return dict(zip(parts, rounded_to_add_up([*parts.values()], change, digits), strict=True))


def moves_by_group(steps: Sequence[Step], most: int | None = None) -> dict[str, list[float]]:
    """Each step's news for the groups that moved most. With `REST`, a step's add up to its move."""
    names = dict.fromkeys(name for step in steps for name in step.news if name != REST)
    ranked = sorted(names, key=lambda name: -sum(abs(x.news.get(name, 0)) for x in steps))[:most]
    moves = {name: [step.news.get(name, 0.0) for step in steps] for name in sorted(ranked)}
    rest = [
        fsum(getattr(step, part) for part in OTHER_PARTS)
        + fsum(impact for name, impact in step.news.items() if name not in moves)
        for step in steps
    ]
    return moves | {REST: rest} if any(rest) else moves
