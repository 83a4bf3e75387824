"""Brings the catalogues up to date with the source, and lists the texts that still need a translation."""

import sys

import polib

from hydroelc.language import ENGLISH, FOLDER, LANGUAGES
from hydroelc.language.extraction import texts_in_source

_LINE_LETTERS = 120


def main() -> int:
    wanted = texts_in_source()
    missing = 0
    for code in sorted(LANGUAGES.keys() - {ENGLISH}):
        catalogue = polib.pofile(str(FOLDER / f"{code}.po"), wrapwidth=_LINE_LETTERS)
        known = {entry.msgid: entry for entry in catalogue}
        catalogue[:] = [known.get(text) or polib.POEntry(msgid=text) for text in wanted]
        catalogue.save()
        for entry in catalogue.untranslated_entries():
            missing += 1
            print(f"{code}: {entry.msgid}")
    return int(missing > 0)


if __name__ == "__main__":
    sys.exit(main())
