"""A positive definite band matrix, held as its Cholesky factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from model.arrays import Floats, Ints, add_up
from model.errors import NumericalError

_DENSE_ROWS = 256  # up to which a dense solve is quicker than a banded one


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
        return cls(_factorised(_band(parts, 0, size)))

    @classmethod
    def first_columns(cls, count: int, parts: Sequence[Entries]) -> "BandedCholesky":
        """The factor's first columns, from the matrix's. They reach into the rows below."""
        band = _band(parts, 0, count)
        width = band.shape[1]
        # The columns that follow play no part in them, and need only keep the matrix definite.
        spare = np.zeros((width, width))
        spare[:, 0] = 1e100
        return cls(np.asfortranarray(_factorised(np.vstack([band, spare]))[:, :count]))

    def continued(self, size: int, parts: Sequence[Entries]) -> "BandedCholesky":
        """These first columns, and the rest of the factor from the matrix's other columns."""
        width, count = self.lower.shape
        band = _band(parts, count, size, width)
        reach = min(len(self._taken), size - count)
        band[:reach, :width] -= self._taken[:reach]
        whole = np.zeros((size, band.shape[1]))
        whole[:count, :width], whole[count:] = self.lower.T, _factorised(band).T
        return BandedCholesky(whole.T)

    @cached_property
    def _taken(self) -> Floats:
        """What first columns take from the following ones: L₂₁ L₂₁', a row for each column."""
        width, count = self.lower.shape
        offsets = np.arange(width)[:, None] + np.arange(1, min(width, count + 1))
        below = self.lower[offsets.clip(max=width - 1), -np.arange(1, offsets.shape[1] + 1)]
        below *= offsets < width
        product = np.pad(below @ below.T, ((0, 0), (0, width)))
        rows = np.arange(width)[:, None]
        return np.asarray(product[rows, rows + np.arange(width)])

    @property
    def log_determinant(self) -> float:
        """Of the matrix, not of its factor."""
        return 2 * float(np.log(self.lower[0]).sum())

    def solve(self, right: Floats) -> Floats:
        solution, _ = lapack.dpbtrs(self.lower, right[:, None], lower=1)
        return np.asarray(solution[:, 0])

    def whitened(self, indices: Ints, vectors: Floats) -> Floats:
        """X = L⁻¹A, so that X'X = A'H⁻¹A, from the first row that is not zero.

        A's K columns are `vectors` (K, u) at the u `indices`, and zero elsewhere. A column of X is
        zero above its first index, so those that start late are solved apart, and cost little.
        """
        width, size = self.lower.shape
        top = int(indices.min(initial=size))
        solved = np.zeros((size - top, len(vectors)), order="F")
        solved[indices - top] = vectors.T
        if not solved.size:
            return solved
        late = min(size - top, _DENSE_ROWS)
        early = solved[:-late].any(axis=0)
        if early.any():
            solved[:, early] = lapack.dtbtrs(self.lower[:, top:], solved[:, early], uplo="L")[0]
        # Rows one shorter than they were written move each column of L down to its place.
        skewed = np.zeros((late, late + width + 1))
        skewed[:, :width] = self.lower.T[-late:]
        dense = skewed.ravel()[:-late].reshape(late, -1)[:, :late].T
        solved[-late:, ~early] = blas.dtrsm(1.0, dense, solved[-late:, ~early], lower=1)
        return solved

    def inverse_entries(self, rows: Ints, columns: Ints) -> Floats:
        """Entries of the inverse near its diagonal, by Takahashi's recursion.

        Cut into blocks as wide as the band and the entries' reach, L has diagonal blocks D_i and
        blocks E_i below them. With G = E_i D_i⁻¹, from the last block up,

            Σ_i+1,i = -Σ_i+1,i+1 G        Σ_ii = (D_i D_i')⁻¹ - G' Σ_i+1,i
        """
        width, size = self.lower.shape
        side = max(width, int((rows - columns).max(initial=0)))
        count = -(-size // side)
        padded = np.zeros((count * side, 2 * side + 1))
        padded[:size, :width], padded[size:, 0] = self.lower.T, 1.0
        # Rows one shorter than they were written move each column of L down to its place.
        skewed = padded.reshape(count, -1)[:, : 2 * side * side].reshape(count, side, 2 * side)
        inverses = np.array([lapack.dtrtri(block.T, lower=1)[0] for block in skewed[:, :, :side]])
        gains = skewed[:, :, side:].swapaxes(1, 2) @ inverses
        blocks = np.zeros((count, 2 * side, side))
        blocks[:, :side] = inverses.swapaxes(1, 2) @ inverses
        for i in reversed(range(count - 1)):
            blocks[i, side:] = -blocks[i + 1, :side] @ gains[i]
            blocks[i, :side] -= gains[i].T @ blocks[i, side:]
        block, column = np.divmod(np.minimum(rows, columns), side)
        return np.asarray(blocks[block, np.maximum(rows, columns) - block * side, column])


def _band(parts: Sequence[Entries], begin: int, end: int, least_width: int = 1) -> Floats:
    """Columns `begin` to before `end` of the lower triangle, each from its diagonal, as rows."""
    offsets = [np.abs(part.rows - part.columns) for part in parts]
    width = max(least_width, *(int(offset.max(initial=0)) + 1 for offset in offsets))
    places = [
        ((np.minimum(part.rows, part.columns) - begin) * width + offset).ravel()
        for part, offset in zip(parts, offsets, strict=True)
    ]
    values = np.concatenate([part.values.ravel() for part in parts])
    return add_up(np.concatenate(places), values, (end - begin) * width).reshape(-1, width)


def _factorised(band: Floats) -> Floats:
    lower, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    if failed:
        raise NumericalError("the model's precision matrix is not positive definite")
    return np.asarray(lower)
