"""What a person vouches for on sending a release: all of it, or some series."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from shlex import quote

from app.errors import InvalidError

_MOST_NAMED = 5
_MOST_PASSED_OVER = 0.25  # of a file's stored series; with more, the whole file is in doubt


@dataclass(frozen=True)
class Force:
    everything: bool = False
    series: frozenset[str] = frozenset()

    def covers(self, series_id: str) -> bool:
        return self.everything or series_id in self.series

    def check_named(self, series_ids: Set[str]) -> None:
        """Refuse a forced id that is none of those that were sent."""
        if absent := sorted(self.series - series_ids):
            raise InvalidError(
                f"--force-series (force_series=): no values of {', '.join(absent)} were sent; "
                "give the id under which the series is stored"
            )


NO_FORCE = Force()


def how_to_force(series_ids: Sequence[str]) -> str:
    """Return the options that force these series, for a message."""
    if len(series_ids) > _MOST_NAMED:
        return f"--force-series ID (force_series=ID over HTTP) for each of the {len(series_ids)}"
    options = " ".join(f"--force-series {quote(key)}" for key in series_ids)
    return f"{options} (force_series= over HTTP)"


def can_pass_over(refused: int, stored: int) -> bool:
    """Whether a file is taken without its restated series, given how many stored ones it holds."""
    return refused <= _MOST_PASSED_OVER * stored
