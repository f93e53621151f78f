"""`make soak`: the long cases of running unattended. See docs/operations.md."""

from argparse import ArgumentParser
from functools import partial
from math import ceil

from tests.support import chaos

say = partial(print, flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="each 100 add four freezes")
    parser.add_argument("--burst", type=int, default=1000, help="releases; 0 leaves the burst out")
    given = parser.parse_args()
    if given.kills > 0:
        say(f"{given.kills:,} times kill -9, and freezes, under a stream of releases")
        freezes = ceil(given.kills / 100)
        _show(chaos.under_fire(given.kills, freezes, report=partial(say, "  ...")))
    if given.burst > 0:
        say(f"A burst of {given.burst:,} releases, on five API workers")
        _show(chaos.burst(given.burst))


def _show(figures: dict[str, object]) -> None:
    for name, figure in figures.items():
        shown = f"{figure:.3g}" if isinstance(figure, float) else figure
        say(f"  {name.replace('_', ' ')}: {shown}")


if __name__ == "__main__":
    main()
