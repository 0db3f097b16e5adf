"""Search for the radius at which a rising function passes zero."""

import math


class Bracket:
    """A radius `low` at which the function is at most 0, and a larger one at which it is above.

    Constraint values grow almost linearly with a set's radius, so the secant through the last two
    points needs few steps. Where its steps stop shrinking, the bracket is halved (as in Brent's
    method).

    Examples
    --------
    >>> bracket = Bracket(0.0, -2.0, 4.0, 14.0)
    >>> while bracket.high - bracket.low > 1e-3:
    ...     radius = bracket.inside(bracket.estimate, margin=4e-4)
    ...     bracket.add(radius, radius**2 - 2)
    >>> round(bracket.low, 2)
    1.41
    """

    def __init__(self, low: float, at_low: float, high: float, at_high: float) -> None:
        self.low, self.high = low, high
        self._last = (low, at_low) if -at_low < at_high else (high, at_high)
        self._steps = math.inf, math.inf  # the last two
        self.estimate = low + (high - low) * at_low / (at_low - at_high)

    def inside(self, radius: float, margin: float) -> float:
        """The nearest radius that keeps `margin` from both ends; the middle if there is none."""
        if self.high - self.low <= 2 * margin:
            return (self.low + self.high) / 2
        return min(max(radius, self.low + margin), self.high - margin)

    def add(self, radius: float, value: float) -> None:
        """Narrow the bracket by the function's value at a radius inside it."""
        if value <= 0:
            self.low = radius
        else:
            self.high = radius
        (before, at_before), self._last = self._last, (radius, value)
        self._steps = self._steps[1], abs(radius - before)
        step = value * (radius - before) / (at_before - value) if value != at_before else math.inf
        if self.low <= radius + step <= self.high and abs(step) < self._steps[0] / 2:
            self.estimate = radius + step
        else:
            self.estimate = (self.low + self.high) / 2
