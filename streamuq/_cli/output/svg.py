"""Just enough of a chart for the report, so that a plain install can draw one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape

from streamuq._reading.model import Floats

WIDTH, HEIGHT = 380, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 364, 12, 182
_MOST_TICKS = 5


class Axis:
    """Maps numbers to pixels. It works on halves, so that no span of finite floats overflows."""

    def __init__(self, low: float, high: float, *, log: bool = False, margin: float = 0.0) -> None:
        self.log = log
        low, high = self._half(low), self._half(high)
        if high - low <= max(1e-14 * abs(high), 1e-300):
            low, high = low - (abs(low) / 100 or 0.5), high + (abs(high) / 100 or 0.5)
        self._low, self._span = low - margin * (high - low), (high - low) * (1 + 2 * margin)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return min(max((self._half(value) - self._low) / self._span, 0.0), 1.0)

    def ticks(self) -> list[tuple[float, str]]:
        """Round values and their labels.

        >>> [label for _, label in Axis(0, 9000).ticks()]
        ['0', '2k', '4k', '6k', '8k']
        """
        low, high = 2 * self._low, 2 * (self._low + self._span)
        if not math.isfinite(high - low):
            return [(0.0, "0")] if low < 0 < high else []
        if self.log:
            steps = (1,) if high - low > 2.5 else (1, 2, 5)
            powers = range(math.floor(low), math.ceil(high) + 1, 1 + int(high - low) // 7)
            rounds = [step * 10.0**power for power in powers for step in steps]
            return [(v, _label(v, v)) for v in rounds if low <= math.log10(v) <= high]
        rough = (high - low) / _MOST_TICKS
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        return [(k * step, _label(k * step, step)) for k in multiples]

    def _half(self, value: float) -> float:
        return (math.log10(max(value, 1)) if self.log else float(value)) / 2


def _label(value: float, step: float) -> str:
    if value == 0:
        return "0"
    digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + 1, 1)
    for size, suffix in (1e9, "G"), (1e6, "M"), (1e3, "k"), (1, ""):
        if 1e-4 <= abs(value) < 1e12 and (size == 1 or (abs(value) >= size and step >= size / 10)):
            return f"{value / size:.{max(digits, 12)}g}{suffix}"
    return f"{value:.{digits}g}"


class Chart:
    """Axes and marks. Each mark has a CSS class, and the page's style sheet colours it."""

    def __init__(self, x: Axis, y: Axis, x_title: str, *, y_labels: bool = True) -> None:
        self._x, self._y = x, y
        self._marks: list[str] = []
        y_ticks = y.ticks() if y_labels else []
        self._left = max(
            [_LEFT if y_labels else 16, *(8 + 7.1 * len(label) for _, label in y_ticks)]
        )
        for value, label in y_ticks:
            self.level(value, "grid")
            self._text(self._left - 6, self._py(value) + 4, label, "end")
        for value, label in x.ticks():
            self.moment(value, "grid")
            self._text(self._px(value), _BOTTOM + 15, label, "middle")
        self._text((self._left + _RIGHT) / 2, HEIGHT - 6, x_title, "middle")

    def line(self, xs: Floats, ys: Floats, style: str) -> None:
        self._marks.append(f'<polyline class="{style}" points="{self._points(xs, ys)}"/>')

    def band(self, xs: Floats, lows: Floats, highs: Floats, style: str) -> None:
        outline = f"{self._points(xs, highs)} {self._points(xs[::-1], lows[::-1])}"
        self._marks.append(f'<polygon class="{style}" points="{outline}"/>')

    def box(self, left: float, right: float, style: str, height: float = math.inf) -> None:
        """A rectangle that stands on the x axis."""
        x, y = self._px(left), self._py(height)
        size = f'width="{self._px(right) - x:.1f}" height="{_BOTTOM - y:.1f}"'
        self._marks.append(f'<rect class="{style}" x="{x:.1f}" y="{y:.1f}" {size}/>')

    def span(
        self, low: float, middle: float, high: float, y: float, label: str, style: str
    ) -> None:
        """An interval on its side, with its name above it."""
        left, right, at = self._px(low), self._px(high), self._py(y)
        self._marks.append(f'<path class="span {style}" d="M{left:.1f} {at:.1f}H{right:.1f}"/>')
        self._marks.append(
            f'<circle class="dot {style}" cx="{self._px(middle):.1f}" cy="{at:.1f}" r="3"/>'
        )
        self._text(self._left + 2, at - 6, label, "start")

    def level(self, y: float, style: str) -> None:
        """A horizontal line across the chart."""
        self._marks.append(
            f'<path class="{style}" d="M{self._left:.1f} {self._py(y):.1f}H{_RIGHT}"/>'
        )

    def moment(self, x: float, style: str) -> None:
        """A vertical line across the chart."""
        self._marks.append(f'<path class="{style}" d="M{self._px(x):.1f} {_TOP}V{_BOTTOM}"/>')

    def svg(self, description: str) -> str:
        return (
            f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(description)}">'
            f"{''.join(self._marks)}</svg>"
        )

    def _px(self, x: float) -> float:
        return self._left + (_RIGHT - self._left) * self._x.share(x)

    def _py(self, y: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * self._y.share(y)

    def _points(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        return " ".join(f"{self._px(x):.1f},{self._py(y):.1f}" for x, y in zip(xs, ys, strict=True))

    def _text(self, x: float, y: float, text: str, anchor: str) -> None:
        self._marks.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
        )
