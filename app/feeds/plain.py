"""The quick way through a CSV file with no quotes: lines are split only when they are asked for."""

import io
from collections.abc import Sequence
from typing import overload

import numpy as np

from model.arrays import Floats


class PlainRows(Sequence[list[str]]):
    def __init__(self, lines: list[str], numbers: list[int], separator: str) -> None:
        self._lines = lines
        self._separator = separator
        self.numbers = numbers  # each row's line in the file

    @classmethod
    def of(cls, text: str, separator: str) -> "PlainRows | None":
        """The lines that are not empty, if they all have the same number of cells."""
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        numbers = [n for n, line in enumerate(lines, start=1) if line.strip(f" \t{separator}")]
        lines = [lines[number - 1] for number in numbers]
        even = len({line.count(separator) for line in lines}) == 1
        return cls(lines, numbers, separator) if even else None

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

    def column(self, column: int, top: int) -> list[str]:
        return [line.split(self._separator, column + 1)[column] for line in self._lines[top:]]

    def numeric_columns(self, top: int) -> Floats | None:
        """All columns but the first, if they hold only finite numbers and empty cells."""
        import pandas as pd  # slow to load, and most processes never read a file

        body = io.StringIO("\n".join(self._lines[top:]))
        columns = range(1, self._lines[top].count(self._separator) + 1)
        try:
            table = pd.read_csv(
                body,
                sep=self._separator,
                header=None,
                usecols=columns,
                na_values=[""],
                keep_default_na=False,
            )
        except ValueError:
            return None
        if any(kind.kind not in "if" for kind in table.dtypes):
            return None
        values: Floats = np.ascontiguousarray(table.to_numpy(dtype=np.float64).T)
        return None if np.isinf(values).any() else values
