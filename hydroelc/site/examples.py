"""Finds the shipped site that is most like what a user describes."""

import difflib
import re
from math import log
from pathlib import Path

from hydroelc import shipped
from hydroelc.site import Site, load_site
from plant_model.errors import InputError

_LONGEST_TEXT = 200
_POWER = re.compile(r"(?<![a-z\d.])(\d+(?:\.\d+)?)[ _]*(kw|w)(?![a-z])")
_SPELLINGS = {"c-2c": "c2c", "cross-flow": "crossflow", "cross flow": "crossflow", "banki": "crossflow"}


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", _POWER.sub(" ", text)))


def _describing(path: Path, site: Site) -> set[str]:
    generator = site.generator
    excitation = generator.excitation if generator.type == "synchronous" else ""
    kinds = (path.stem, site.turbine.kind.name, generator.type, generator.connection or "", excitation)
    return _words(" ".join(kinds).lower()) - {"as", "turbine"}


def nearest_example(text: str) -> Path:
    """By its name, or else by words for its turbine and generator, and then by a power such as 5kW."""
    paths = {
        name: shipped.CONFIGS / folder / f"{name}.toml"
        for folder in ("examples", "sites")
        for name in shipped.names(folder)
    }
    wanted = text[:_LONGEST_TEXT].strip().lower().removesuffix(".toml")
    if wanted in paths:
        return paths[wanted]
    if misspelt := difflib.get_close_matches(wanted, paths, n=1, cutoff=0.9):
        return paths[misspelt[0]]
    for spelling, word in _SPELLINGS.items():
        wanted = wanted.replace(spelling, word)
    words = _words(wanted)
    power = _POWER.search(wanted)
    power_w = float(power[1]) * (1000 if power[2] == "kw" else 1) if power else 0.0

    def distance(path: Path) -> tuple[float, float]:
        site = load_site(path)
        own = _describing(path, site)
        matched: float = sum(bool(difflib.get_close_matches(word, own, n=1, cutoff=0.85)) for word in words)
        matched += 0.5 * (site.turbine.type in words)  # a wheel is a water wheel before it is a Pelton wheel
        return -matched, abs(log(site.design_power_w / power_w)) if power_w else 0.0

    distances = {path: distance(path) for path in paths.values()}
    nearest = min(distances, key=distances.__getitem__)
    if distances[nearest][0] == 0 and (words or not power_w):
        raise InputError(f"--like {text[:80]}: no example is like that; there are {', '.join(paths)}")
    return nearest
