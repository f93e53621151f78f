"""What each source last said of each date: all that a later snapshot could uncover."""

from typing import NamedTuple

import numpy as np

from app.vintages import cells
from model.arrays import Ints
from model.data.variables import Levels


class Said(NamedTuple):
    """The newest cell comes first, so a date that several sources gave has its value first."""

    levels: Levels = cells.EMPTY
    sources: Ints = np.array([], dtype=np.int64)  # the hashes of their names

    def then(self, statements: list[tuple[str, Levels]]) -> "Said":
        """After what these sources said, given in order of release."""
        names, newer = zip(*reversed(statements), strict=True)
        dates, values = map(np.concatenate, zip(*newer, self.levels, strict=True))
        sources = np.repeat([hash(name) for name in names], [len(each.dates) for each in newer])
        sources = np.append(sources, self.sources)
        order = np.lexsort((sources, dates.view(np.int64)))
        repeated = (dates[order][1:] == dates[order][:-1]) & (np.diff(sources[order]) == 0)
        kept = np.delete(np.arange(len(order)), order[1:][repeated])
        return Said(Levels(dates[kept], values[kept]), sources[kept])

    def without(self, source: str) -> "Said":
        if not len(self.sources):
            return self
        kept = self.sources != hash(source)
        return Said(Levels(self.levels.dates[kept], self.levels.values[kept]), self.sources[kept])
