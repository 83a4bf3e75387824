"""What the words of a heading mean. Each language is a file in `configs/words`, or the user's own."""

import os
import re
import unicodedata
from collections import defaultdict
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from hydroelc.shipped import CONFIGS
from hydroelc.text_files import load_toml
from plant_model.errors import InputError
from plant_model.section import Section

_LONGEST_PHRASE = 4  # words


class Language(Section):
    """One language's file: its months, and its words for each meaning."""

    format: Literal[1]
    months: list[str] = Field([], min_length=12, max_length=12)
    words: dict[str, list[str]] = {}  # noqa: RUF012
    units: dict[str, list[str]] = {}  # noqa: RUF012


def data_files(kind: str) -> list[Path]:
    """The user's own `words` or `layouts`, and then the shipped ones."""
    home = Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"))
    return [*sorted((home / "hydroelc" / kind).glob("*.toml")), *sorted((CONFIGS / kind).glob("*.toml"))]


def fold(text: str) -> str:
    """Lower case without accents or superscripts, for comparing names."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.replace("\u2212", "-"))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(text.lower().split())


def words_of(name: str) -> list[str]:
    """`Flow (m³/s)` and `flow_m3_s` are both flow, m, 3, s."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:500].replace("%", " percent "))
    return re.findall(r"[^\W\d_]+|\d+", fold(spaced))


@cache
def languages() -> list[Language]:
    found = {path: load_toml(Language, path) for path in data_files("words")}
    english = found[CONFIGS / "words" / "en.toml"]
    for path, language in found.items():
        unknown = (language.words.keys() - english.words) | (language.units.keys() - english.units)
        if unknown:
            raise InputError(f"{path}: {min(unknown)} is not a key; docs/reference/files.md lists the keys")
    return list(found.values())


@cache
def months() -> dict[str, int]:
    """Each month's number by its name, and by any start of three letters or more that fits no other."""
    found = defaultdict(set)
    for language in languages():
        for number, names in enumerate(language.months, 1):
            for name in fold(names).split():
                for length in range(min(3, len(name)), len(name) + 1):
                    found[name[:length]].add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1}


@cache
def _dictionary() -> tuple[dict[str, set[str]], dict[str, set[str]]]:
    """The meanings of whole phrases, and of patterns with a star. `=` moves from a word to its meaning."""
    phrases, patterns = defaultdict(set), defaultdict(set)
    for language in languages():
        for meaning, entries in language.words.items():
            for entry in entries:
                if "*" in entry:
                    patterns[fold(entry)].add(meaning)
                else:
                    phrases[" ".join(words_of(entry))].add(f"={meaning}" if entry[:1] == "=" else meaning)
    return dict(phrases), dict(patterns)


@lru_cache(maxsize=4096)
def _meanings_of(phrase: str) -> set[str]:
    phrases, patterns = _dictionary()
    found = set(phrases.get(phrase, ()))
    for pattern, meanings in patterns.items():
        if pattern.count(" ") == phrase.count(" ") and fnmatchcase(phrase, pattern):
            found |= meanings
    return {"nothing"} if "nothing" in found else found


@lru_cache(maxsize=4096)
def _meanings_in(text: str) -> list[set[str]]:
    """The meanings of each word. A known phrase counts as one word, so `sea level` is no level."""
    words = words_of(text)
    found = []
    while words:
        lengths = range(min(_LONGEST_PHRASE, len(words)), 1, -1)
        length = next((each for each in lengths if _meanings_of(" ".join(words[:each]))), 1)
        found.append(_meanings_of(" ".join(words[:length])))
        words = words[length:]
    return found


def says(text: str, *meanings: str) -> bool:
    """Whether any word has one of the meanings."""
    return any(not word.isdisjoint(meanings) for word in _meanings_in(text))


def says_only(text: str, *meanings: str, beside: tuple[str, ...] = ("number",)) -> bool:
    """Whether the text has one of the meanings, and no other word but those `beside` it."""
    words = [{meaning.lstrip("=") for meaning in word} for word in _meanings_in(text)]
    others = [word for word in words if word.isdisjoint(meanings)]
    return len(others) < len(words) and all(word & {"filler", *beside} for word in others)
