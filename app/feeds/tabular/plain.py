"""The quick way through a CSV file with no quotes: lines are split only when they are asked for."""

import io
from collections.abc import Sequence
from typing import overload

import numpy as np

from model.arrays import Floats


class PlainRows(Sequence[list[str]]):
    """Lines that all have the same number of cells."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self._lines = lines
        self._separator = separator

    def __len__(self) -> int:
        return len(self._lines)

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[str]]: ...
    def __getitem__(self, index: int | slice) -> list[str] | list[list[str]]:
        if isinstance(index, slice):
            return [line.split(self._separator) for line in self._lines[index]]
        return self._lines[index].split(self._separator)

    def take(self, numbers: Sequence[int]) -> "PlainRows":
        return PlainRows([self._lines[number] for number in numbers], self._separator)

    def column(self, column: int) -> list[str]:
        return [line.split(self._separator, column + 1)[column].strip() for line in self._lines]

    def numbers(self, columns: Sequence[int]) -> Floats | None:
        """These columns, one a row, if they hold only finite numbers and empty cells."""
        import pandas as pd  # slow to load, and most processes never read a file

        options = {"header": None, "na_values": [""], "keep_default_na": False, "low_memory": False}
        body = io.StringIO("\n".join(self._lines))
        table = pd.read_csv(body, sep=self._separator, usecols=columns, **options)
        if any(kind.kind not in "if" for kind in table.dtypes):
            return None
        values: Floats = np.ascontiguousarray(table.to_numpy(dtype=np.float64).T)
        return None if np.isinf(values).any() else values
