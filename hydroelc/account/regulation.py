"""How well a site's controller held frequency and voltage, while consumers were supplied."""

import numpy as np

from firmware_py.host.telemetry.topics import EXTREMES
from hydroelc.account.readings import load_readings
from hydroelc.collector.store import Store

_USUAL_PERCENT = 95


def regulation(store: Store, site: str, start_s: float, end_s: float) -> dict[str, dict[str, float]]:
    """By `frequency_hz` and `voltage_v`, for those that were measured.

    Each has its `mean`, `lowest` and `highest`. Only one record in twenty went below `usual_low`, and one in
    twenty above `usual_high`.
    """
    readings = load_readings(store, site, start_s, end_s)
    found = {}
    for name, (lowest, highest) in EXTREMES.items():
        known = ~np.isnan(readings[name])
        if not known.any():
            continue
        means = readings[name][known]
        lows = np.fmin(readings[lowest][known], means)
        highs = np.fmax(readings[highest][known], means)
        figures = {
            "mean": np.average(means, weights=readings["seconds"][known]),
            "usual_low": np.percentile(lows, 100 - _USUAL_PERCENT, method="higher"),
            "usual_high": np.percentile(highs, _USUAL_PERCENT, method="lower"),
            "lowest": lows.min(),
            "highest": highs.max(),
        }
        found[name] = {key: round(float(value), 2) for key, value in figures.items()}
    return found
