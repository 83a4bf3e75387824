"""The one rule for believing a counter: it never falls, and rises no faster than the plant can drive it."""


def plausible_rise(
    before: float,
    after: float,
    elapsed_s: float,
    most_a_second: float,
    step: float = 0.0,
    wraps_at: float | None = None,
) -> float | None:
    """What the counter gained, or None if it jumped, as after a reset or a false reading.

    A counter moves in steps, so even an instant may hold one `step`. A fall is a wrap only if the gain is
    under half the counter's range.
    """
    rise = after - before
    most = most_a_second * elapsed_s + step
    if rise < 0 and wraps_at and before < wraps_at:
        rise = rise + wraps_at
        most = min(most, wraps_at / 2)
    return rise if 0 <= rise <= most else None
