"""Scales and shapes for small charts in SVG."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from xml.etree.ElementTree import Element, SubElement, tostring

from app.reports.note.formats import number

Point = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    """From values between `low` and `high` to pixels between `start` and `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low)


class Drawing:
    def __init__(self, width: int, height: int, description: str) -> None:
        box = {"viewBox": f"0 0 {width} {height}", "role": "img", "aria-label": description}
        self._root = Element("svg", box)

    def add(self, tag: str, style: str = "", **attributes: float | str) -> Element:
        written = {k: v if isinstance(v, str) else f"{v:.1f}" for k, v in attributes.items()}
        return SubElement(self._root, tag, written | ({"class": style} if style else {}))

    def text(self, x: float, y: float, words: str, style: str = "middle") -> None:
        self.add("text", style, x=x, y=y).text = words

    def line(self, points: Iterable[Point], style: str) -> None:
        self.add("polyline", style, points=_written(points))

    def area(self, points: Iterable[Point], style: str) -> None:
        self.add("polygon", style, points=_written(points))

    def axis(
        self, values: Sequence[float], x: Scale, top: float, bottom: float, ticks: int
    ) -> Scale:
        """Draw gridlines at round numbers, and return a scale that holds the values."""
        low, high = min(values), max(values)
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
        scale = Scale(low - margin, high + margin, bottom, top)
        rough = (scale.high - scale.low) / ticks
        power = 10.0 ** floor(log10(rough))
        step = min((power * k for k in (1, 2, 5, 10)), key=lambda each: abs(log10(each / rough)))
        for k in range(ceil(scale.low / step), floor(scale.high / step) + 1):
            y = scale(k * step)
            self.line([(x.start, y), (x.end, y)], "grid" if k else "zero")
            self.text(x.start - 4, y + 3, number(k * step, max(-floor(log10(step)), 0)), "end")
        return scale

    def __str__(self) -> str:
        return tostring(self._root, encoding="unicode")


def _written(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
