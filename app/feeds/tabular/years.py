"""The year of each month or quarter, where years are written in cells of their own."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from app.feeds.tabular.dates import parse_date
from app.feeds.tabular.periods import fiscal_period, last_month
from app.feeds.tabular.sheets import filled


def with_years(labels: Sequence[str], parts: Sequence[str], *, fiscal: bool = False) -> list[str]:
    """Each part with its year, or nothing for an empty one. Years may be written only now and then.

    A year under which January follows December is a fiscal one, unless the periods before its
    label show that the label is not at the year's start.
    """
    rows = [n for n, part in enumerate(parts) if part]
    months = [last_month(parts[n]) or (int(parts[n]) if parts[n].isdigit() else 0) for n in rows]
    dated = [(n, month) for n, month in zip(rows, months, strict=True) if month]
    steps = [b - a for (_, a), (_, b) in pairwise(dated)]
    ascending = sum(step > 0 for step in steps) >= sum(step < 0 for step in steps)
    turns = {
        n for (n, _), step in zip(dated[1:], steps, strict=True) if (step < 0) == ascending and step
    }
    years = filled(labels)
    once = len({(years[n], parts[n]) for n in rows}) == len(rows)
    turned = once and _run_over_new_year(years, dated, turns, 1 if ascending else -1)
    plain = not fiscal and not any(map(fiscal_period, set(labels)))
    if plain and rows and (not years[rows[0]] or (turned and not ascending and not all(labels))):
        years, turned = _by_turns(labels, turns, 1 if ascending else -1), False
    start = _start(years, parts, dated) if turned and ascending else 0
    written = []
    for year, part in zip(years, parts, strict=True):
        own, found = fiscal_period(year), parse_date(year)
        if not (year and part):
            written.append("")
        elif own and start and last_month(part) and not year.lower().startswith("fy"):
            written.append(f"{own[0] - (last_month(part) >= start)}-{part}")
        elif own or not found:
            written.append(f"{year} {part}")
        else:
            written.append(f"{'FY' * (fiscal or turned)}{found.day.year}-{part}")
    return written


def _run_over_new_year(
    years: Sequence[str], dated: list[tuple[int, int]], turns: set[int], direction: int
) -> bool:
    """Tell whether the years are fiscal: each runs past December, and for under twelve months.

    Months that are out of order, or that follow the same year's quarters, run for longer.
    """
    lengths: Counter[str] = Counter()
    within = []
    for (a, first), (b, second) in pairwise(dated):
        lengths[years[a]] += direction * (second - first) % 12 * (years[a] == years[b])
        within += [years[a] == years[b]] * (b in turns)
    return 2 * sum(within) > len(within) and max(lengths.values()) < 12


def _by_turns(labels: Sequence[str], turns: set[int], direction: int) -> list[str]:
    """Each run from January to December is the year that is written in it, or next to it."""
    runs = list(accumulate(n in turns for n in range(len(labels))))
    found = ((run, parse_date(label)) for run, label in zip(runs, labels, strict=True) if label)
    named = {run: year.day.year for run, year in found if year}
    if not named:
        return filled(labels)
    nearest = {run: min(named, key=lambda n: abs(n - run)) for run in set(runs) - named.keys()}
    named |= {run: named[n] + direction * (run - n) for run, n in nearest.items()}
    return [str(named[run]) for run in runs]


def _start(years: Sequence[str], parts: Sequence[str], dated: list[tuple[int, int]]) -> int:
    """The last month of a fiscal year's first period, if the periods are named by their months."""
    if any(parts[n][0] == "Q" and parts[n][1:].isdigit() for n, _ in dated):
        return 0
    changes = [month for (a, _), (b, month) in pairwise(dated) if years[a] != years[b]]
    length = 3 if parts[dated[0][0]][0] == "Q" else 1
    starts = set(changes) or {dated[0][1] * (length * len(dated) == 12)}
    return starts.pop() if len(starts) == 1 and (not changes or len(dated) * length > 12) else 0
