"""One update's estimates of the series of one frequency, as about 13 bytes each.

Under Zstandard lie a line of JSON, with the periods and each series' unit, and then a record for
each period and series. The records are transposed, so that all their first bytes come first.

A value is kept exactly. Its std is rounded in the eleventh digit, and its bands are left as zeros
if they follow from those two to within `TOLERANCE`. Reading needs no model.
"""

import json
import math
import struct
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import zstandard

from model.data.transforms import Transform, Unit
from model.data.variables import Variable
from model.ensemble.fitted import Z68, Z90
from model.nowcasting.forecast import Estimate, Kind

TOLERANCE = 1e-10  # times the std, if that is under 1
_RECORD = struct.Struct("<cB6d")  # the kind's initial, the shape, the value, the std and the bands
_KINDS = {kind[0].encode(): kind for kind in Kind}
_NO_BANDS = (0.0, 0.0, 0.0, 0.0)


class PublishedEstimate(NamedTuple):
    period: str
    unit: str
    kind: str
    value: float
    std: float
    lower_68: float
    upper_68: float
    lower_90: float
    upper_90: float


class _Shape(IntEnum):
    """How the bands lie around the value."""

    STORED = 0
    NORMAL = 1
    LOGNORMAL = 2
    GROWTH = 3  # lognormal, once 100 is added


def pack(estimates: Sequence[Estimate], variables: Sequence[Variable], target: str) -> bytes:
    """`estimates` holds the same periods of each variable in turn. The target's are kept whole."""
    count = len(estimates) // len(variables)
    shapes = [_Shape.STORED if each.id == target else _shape_of(each) for each in variables]
    records = b"".join(
        _record(estimate, shape)
        for step in range(count)
        for estimate, shape in zip(estimates[step::count], shapes, strict=True)
    )
    periods = [str(each.period) for each in estimates[:count]]
    header = json.dumps([periods, {each.id: each.unit for each in variables}]).encode()
    transposed = np.frombuffer(records, np.uint8).reshape(-1, _RECORD.size).T.tobytes()
    return zstandard.compress(b"%b\n%b" % (header, transposed))


def unpack(
    packed: bytes, series_id: str, periods: Collection[str] | None = None
) -> list[PublishedEstimate]:
    """One series' estimates in order of period, if it is there."""
    header, _, transposed = zstandard.decompress(packed).partition(b"\n")
    stored, units = json.loads(header)
    if series_id not in units:
        return []
    column, found = list(units).index(series_id), []
    for step, period in enumerate(stored):
        if periods is None or period in periods:
            record = transposed[step * len(units) + column :: len(stored) * len(units)]
            kind, shape, value, std, *bands = _RECORD.unpack(record)
            figures = (value, std, *(_bands(shape, value, std) if shape else bands))
            found.append(PublishedEstimate(period, units[series_id], _KINDS[kind], *figures))
    return found


def _shape_of(variable: Variable) -> _Shape:
    if variable.unit in (Unit.PERCENT, Unit.ANNUAL_RATE):
        return _Shape.GROWTH
    return _Shape.LOGNORMAL if variable.transform is Transform.LOG else _Shape.NORMAL


def _record(estimate: Estimate, shape: _Shape) -> bytes:
    kind, value, std = estimate.kind[0].encode(), estimate.value, estimate.std
    bands = (estimate.lower_68, estimate.upper_68, estimate.lower_90, estimate.upper_90)
    if shape:
        size = min(std, 1.0)
        rounded = (std + 2**17 * size) - 2**17 * size  # its last bits are zeros
        if math.dist(_bands(shape, value, rounded), bands) <= TOLERANCE * size:
            return _RECORD.pack(kind, shape, value, rounded, *_NO_BANDS)
    return _RECORD.pack(kind, _Shape.STORED, value, std, *bands)


def _bands(shape: int, value: float, std: float) -> tuple[float, ...]:
    """The std is half the distance between the points at ±1, so for a lognormal it is m sinh σ."""
    median = value + 100 if shape == _Shape.GROWTH else value
    if shape == _Shape.NORMAL or not 0 < std < median:
        return value - Z68 * std, value + Z68 * std, value - Z90 * std, value + Z90 * std
    sigma = math.asinh(std / median)
    return tuple([value + median * math.expm1(z * sigma) for z in (-Z68, Z68, -Z90, Z90)])
