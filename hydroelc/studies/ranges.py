"""Which keys `study sensitivity` varies, and between what.

A site that names no pulleys is given a pair that suits its runner, if they are to be varied.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

from hydroelc.site import Site
from hydroelc.site.keys import Keys
from hydroelc.site.study_tables import MAX_RANGES, total
from hydroelc.studies.drive import matched_pulleys
from plant_model.errors import InputError

Ranges = dict[str, tuple[float, float]]

_NARROWINGS = (1, 0.5, 0.25, 0.1)


def _with_pulleys(site: Site, wanted: bool) -> Site:
    return site.model_copy(update={"pulleys": matched_pulleys(site)}) if wanted and not site.pulleys else site


def _furthest(keys: Keys, key: str, value: float, share: float) -> float:
    """The end of a default range, drawn in until the site is one that could be built."""
    for narrowing in _NARROWINGS:
        end = float(f"{value * (1 + share * narrowing):.6g}")
        try:
            keys.check({key: end}, "")
        except InputError:
            continue
        return end
    return value


def default_ranges(site: Site, shares: Mapping[str, float]) -> tuple[Site, Ranges]:
    """Each key that the site uses, moved either way by its share; and the site that they apply to."""
    belted = abs(site.turbine.speed_rpm / site.generator.speed_rpm - 1) > 0.01
    belted &= not site.turbine.kind.open_channel  # a screw or a wheel has a gearbox
    site = _with_pulleys(site, belted and any(key.startswith("pulleys.") for key in shares))
    if "generator.inertia_kg_m2" in shares:
        site = site.changed("generator", inertia_kg_m2=site.inertia_kg_m2)
    keys = Keys(site)
    ranges = {}
    for key, share in shares.items():
        value = total(keys.value(key) or 0) if key in keys else 0
        no_such_part = key.endswith("efficiency") and value == 1
        no_such_part |= key.startswith("penstock.") and not site.has_penstock
        low, high = (_furthest(keys, key, value, way * share) for way in (-1, 1)) if value else (0, 0)
        if low < high and not no_such_part:
            ranges[key] = low, high
    return site, ranges


def _check_corners(keys: Keys, ranges: Ranges, source: str) -> None:
    """Each end, alone and with each other key's ends, must leave a site that would be accepted."""
    for group in (*combinations(ranges, 1), *combinations(ranges, 2)):
        for ends in product(*(ranges[key] for key in group)):
            corner = dict(zip(group, ends, strict=True))
            named = " and ".join(f"{key} at {end:g}" for key, end in corner.items())
            keys.check(corner, f"{source}: with {named}")


def _given(site: Site, given: Sequence[tuple[str, tuple[float, float]]], source: str) -> tuple[Site, Ranges]:
    if len(given) > MAX_RANGES:
        raise InputError(f"{source}: {len(given)} keys are over the limit of {MAX_RANGES}")
    site = _with_pulleys(site, any("pulleys" in key.lower() for key, _ in given))
    keys = Keys(site)
    ranges: Ranges = {}
    for typed, (low, high) in given:
        key = keys.spelling(typed, source)
        for other in ranges:
            if f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}."):
                raise InputError(f"{source}: {key} overlaps {other}; keep one of them")
        if keys.is_whole(key) and (low % 1 or high % 1):
            raise InputError(f"{source}: {key} is a whole number; give whole numbers for its range")
        ranges[key] = low, high
    _check_corners(keys, ranges, source)
    return keys.changed(
        {key: sum(ends) / 2 for key, ends in ranges.items() if keys.value(key) is None}
    ), ranges


def given_ranges(
    site: Site, varied: Sequence[tuple[str, tuple[float, float]]], source: str
) -> tuple[Site, Ranges]:
    """The command line's ranges, else the site file's, if any; and the site that they apply to.

    In that site, a varied key that had no value has the middle of its range.
    """
    if varied:
        return _given(site, varied, "--vary")
    return _given(site, list(site.sensitivity.ranges.items()), f"{source}: sensitivity.ranges")
