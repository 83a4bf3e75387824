"""How soon a loss of output is told on invented years, and how often a healthy plant is blamed."""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np

from harness.measured import publish, table
from harness.years import Years, first_told, from_day
from hydroelc.account.trend import DRIVE, NOT_KNOWN, NOZZLE

_TWO_MONTHS = 61
_HEADER = ("Plants", "Told of a loss", "Median days", "Most days", "Part named right", "Named wrong")
_STARTS = (range(30, 365), range(365, 730))  # a loss begins on a day of the first year, or of the second
_LOSSES = (
    ("5% lost in the belt", "belt", 0.05, DRIVE),
    ("10% lost in the belt", "belt", 0.1, DRIVE),
    ("a nozzle 10% narrower", "silt", 0.1, NOZZLE),
)


def _healthy(plants: int, years: int, noise: float) -> int:
    """The plants that are blamed. Each is judged every fifth day at first, and then every month."""
    blamed = 0
    for seed in range(plants):
        days = Years(seed, 365 * years, noise=noise).performances()
        blamed += bool(
            first_told(days, 5, 400, every=5)[1] or first_told(days, 400, 365 * years, every=30)[1]
        )
    return blamed


def _losing(plants: int, part: str, share: float, noise: float) -> tuple[list[int], Counter[str]]:
    """The days until each loss is told, if within two months, and the causes that are named."""
    waits, causes = [], Counter[str]()
    for starts in _STARTS:
        for seed in range(plants):
            start = int(np.random.default_rng(seed).choice(starts))
            years = Years(seed, start + _TWO_MONTHS, noise=noise, **{part: from_day(start, share)})
            morning, loss = first_told(years.performances(), start + 1, start + _TWO_MONTHS, every=2)
            if loss:
                waits.append(morning - start)
                causes[loss.cause] += 1
    return waits, causes


def _rows(plants: int, noise: float) -> Iterator[tuple[object, ...]]:
    yield f"{plants} healthy, of five years each", _healthy(plants, 5, noise), "", "", "", ""
    for text, part, share, true_cause in _LOSSES:
        waits, causes = _losing(plants, part, share, noise)
        right = causes[true_cause]
        wrong = len(waits) - right - causes[NOT_KNOWN]
        label = f"{len(_STARTS) * plants} with {text}"
        yield label, len(waits), f"{np.median(waits):.0f}", max(waits), right, wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=40)
    parser.add_argument("--noise", type=float, default=1.0, help="times the usual errors of the sensors")
    parser.add_argument("--write", action="store_true", help="put the table in docs/validation.md")
    options = parser.parse_args()
    text = table(_HEADER, _rows(options.plants, options.noise))
    if options.write:
        publish("decay", text)


if __name__ == "__main__":
    main()
