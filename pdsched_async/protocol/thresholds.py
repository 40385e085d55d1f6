"""When an instance counts as covered. This is all that tells the two distributed algorithms apart."""

from fractions import Fraction

from msgspec import Struct

FRACTION_BITS = 16
"""Duals count coins / 2**16."""


class Thresholds(Struct, frozen=True):
    """A phase climbs through `levels`: the shares of its profit that an instance's load must reach."""

    levels: tuple[Fraction, ...]
    gain: int
    """Within a level, an instance earns over this many times all those together that kept it waiting."""
    ratio_per_cost: Fraction
    """The ratio that is proven, for each dual that a push raises: at least one over the last level."""

    def layers_per_phase(self, least_profit: int, most_profit: int) -> int:
        """Proven in docs/internals/algorithm.md, under "The layer bound"."""
        layers, profits_below = 1, least_profit
        while self.gain * profits_below < most_profit:
            layers += 1
            profits_below += self.gain * profits_below
        return layers * len(self.levels)


def thresholds_for(algorithm: str, epsilon: float) -> Thresholds:
    exact = Fraction(str(epsilon))
    if algorithm == "multistage":
        shortfalls = [Fraction(8, 9)]
        while shortfalls[-1] > exact / (4 + exact):
            shortfalls.append(shortfalls[-1] * shortfalls[0])
        return Thresholds(tuple(1 - shortfall for shortfall in shortfalls), 2, ratio_per_cost=1 + exact / 4)
    # The proof yields 20 + 16e, so this e makes the user's epsilon mean 1/(20 + epsilon).
    e = exact / 16
    return Thresholds((1 / (5 + 4 * e),), 1, ratio_per_cost=5 + 4 * e)
