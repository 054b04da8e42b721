"""Step-size control for equations that are solved one polynomial panel at a time."""

import heapq
import math
from collections.abc import Iterable

from kermack.errors import InputError

MAX_PANELS = 50_000
BLUR = 1e-5
"""Panels narrower than this share of the time scale may err in inverse proportion to their width.

They crowd round singular points, where rounding the time spoils the value but not its integral.
"""


class Stepper:
    """Proposes panels that end on the known breaks and are as wide as their errors allow."""

    def __init__(self, start: float, scale: float, breaks: Iterable[float], order: int) -> None:
        """`scale` is the shortest time over which much is expected to change."""
        self.time = start
        self._scale = self._width = scale
        self._order = order
        self._breaks = [*sorted(breaks), math.inf]
        self.on_break = True
        self._panels = 0
        self._retrying = False

    @property
    def _finest(self) -> float:
        return 1e-11 * max(self._scale, abs(self.time))

    def add_breaks(self, breaks: Iterable[float]) -> None:
        for time in breaks:
            heapq.heappush(self._breaks, time)

    def propose(self) -> float:
        """The end of the next panel to try."""
        while self._breaks[0] <= self.time + self._finest / 10:
            heapq.heappop(self._breaks)
        gap = self._breaks[0] - self.time
        if gap <= 1.1 * self._width:
            return self._breaks[0]
        return self.time + min(self._width, gap / 2)

    def accepts(self, end: float, error: float) -> bool:
        """Judge the panel by its error over the tolerance, and choose the next width."""
        width = end - self.time
        error *= min(width / (BLUR * self._scale), 1)
        if not error <= 1:
            if width > 2 * self._finest:
                shrink = 0.8 * error ** (-1 / self._order) if math.isfinite(error) else 0.0
                # A second failure suggests a break, near which the error falls only slowly.
                self._width = width * (0.25 if self._retrying else min(max(shrink, 0.2), 0.7))
                self._retrying = True
                return False
            if not math.isfinite(error):
                raise InputError(
                    f"The equations cannot be followed past day {self.time:.6g}, where the numbers "
                    "grow too large. Ask for earlier times, or give a population."
                )
            error = 0.1
        growth = min(0.85 * max(error, 1e-12) ** (-1 / self._order), 1.0 if self._retrying else 4.0)
        self.on_break = end == self._breaks[0]
        cut_short = self.on_break and growth >= 1
        self._width = max(width * growth, self._width if cut_short else self._finest)
        self.time, self._retrying = end, False
        self._panels += 1
        if self._panels > MAX_PANELS:
            raise InputError(
                f"The equations need more than {MAX_PANELS:,} steps to pass day {end:.6g}. "
                "Ask for earlier times or a looser tolerance."
            )
        return True
