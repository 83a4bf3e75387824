"""The firing angle that gives a wanted share of a heater's power.

Conducting for the last share c of each half cycle, a resistor takes p = c - sin(2 pi c) / 2 pi.
Near its ends p goes with the cube of c, so the inverse is tabulated against the cube root of p.
"""

from math import pi, sin

_ROWS = 32


def power_share(conduction: float) -> float:
    return conduction - sin(2 * pi * conduction) / (2 * pi)


def _solve(power: float) -> float:
    low = 0.0
    high = 0.5
    for _ in range(24):
        middle = (low + high) / 2
        if power_share(middle) < power:
            low = middle
        else:
            high = middle
    return high


_TABLE = [0.0] + [_solve((row / _ROWS) ** 3 / 2) for row in range(1, _ROWS + 1)] + [0.5]


def conduction(power: float) -> float:
    """The share of the half cycle to conduct for; the firing angle is pi times the rest."""
    if not power > 0.0:
        return 0.0
    if power >= 1.0:
        return 1.0
    from_end = power if power < 0.5 else 1 - power  # the curve is symmetric about its middle
    place: float = (2 * from_end) ** (1 / 3) * _ROWS
    row = int(place)
    share = _TABLE[row] + (place - row) * (_TABLE[row + 1] - _TABLE[row])
    return share if power < 0.5 else 1 - share
