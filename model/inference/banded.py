"""A positive definite band matrix, held as its Cholesky factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from model.arrays import Floats, Ints, add_up
from model.errors import NumericalError


class Entries(NamedTuple):
    """Entries of a symmetric matrix, on either side of the diagonal. The places broadcast."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True)
class BandedCholesky:
    lower: Floats  # (bandwidth + 1, size), in LAPACK's band storage

    @classmethod
    def of(cls, size: int, parts: Sequence[Entries]) -> "BandedCholesky":
        """Factorise the matrix with these entries. Repeats add up, so give each pair once."""
        offsets = [np.abs(part.rows - part.columns) for part in parts]
        width = max(int(offset.max(initial=0)) for offset in offsets) + 1
        places = [
            (np.minimum(part.rows, part.columns) * width + offset).ravel()
            for part, offset in zip(parts, offsets, strict=True)
        ]
        values = np.concatenate([part.values.ravel() for part in parts])
        band = add_up(np.concatenate(places), values, size * width)
        lower, failed = lapack.dpbtrf(band.reshape(size, width).T, lower=1, overwrite_ab=1)
        if failed:
            raise NumericalError("the model's precision matrix is not positive definite")
        return cls(lower)

    def solve(self, right: Floats) -> Floats:
        solution, _ = lapack.dpbtrs(self.lower, right[:, None], lower=1)
        return np.asarray(solution[:, 0])

    def inverse_block(self, indices: Ints) -> Floats:
        """The inverse's rows and columns at these ascending indices.

        It is X'X, where L X holds those unit vectors. A column of X is zero above its index, so
        columns are solved in groups of similar length and the last ones cost almost nothing.
        """
        if not len(indices):
            return np.zeros((0, 0))
        size = self.lower.shape[1]
        solved = np.zeros((size - indices[0], len(indices)))
        lengths = np.log2(size - indices).astype(int) // 2
        for length in np.unique(lengths):
            group = np.flatnonzero(lengths == length)
            top = indices[group[0]]
            units = np.zeros((size - top, len(group)), order="F")
            units[indices[group] - top, np.arange(len(group))] = 1.0
            columns, _ = lapack.dtbtrs(self.lower[:, top:], units, uplo="L")
            solved[top - indices[0] :, group] = columns
        return solved.T @ solved
