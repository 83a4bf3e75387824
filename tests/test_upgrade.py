"""For a released site file, nothing that reaches hardware or the account changes without an upgrade step."""

import json

import pytest

from firmware_py.core.settings import Settings
from harness import footprint
from harness.changes import ABSENT, CHANGES, since, unlisted, with_old_values_kept
from harness.releases import COMMITS, RELEASED, ROOT, footprints
from hydroelc.site import load_site
from hydroelc.site.changed_defaults import design_output_note

NEWEST = max(COMMITS)
ADVICE = """For the same site file these differ from release {release}, so an upgrade would change them.

{rows}

Do one of these:

1. Best: leave old files as they were. Put the new behaviour behind a site-file key that is off by default,
   and state the key for new files in hydroelc/site/stating.py. A new setting passes while it equals its
   default in firmware_py/core/settings.py. A new wiring key passes while it is None, false, 0 or empty.
   A better estimate of efficiency needs a new name for turbine.curve: see hil/setup/estimates.py.

2. If owners must know or act, write their step on docs/install/upgrade.md,
   and add to harness/released/changes.toml:

[[change]]
after = "{release}"
names = {names}
step = "a few words, copied from your step"

   If a key brings the old values back, give keep = {{ table.key = value }} in place of names.

3. Only for a name that was {absent}, if a running plant behaves as before: add the same entry, with
   harmless = "the reason" in place of step.

Never edit footprint.json.gz or the site files beside it. They are what the release made."""


def today(path, release):
    if path == footprint.SHARED:
        return footprint.of_every_site()
    return footprint.of_site(with_old_values_kept(load_site(RELEASED / path), release))


@pytest.mark.parametrize("release", COMMITS)
def test_every_change_since_a_release_has_its_upgrade_step(release):
    rows = {}
    for path, old in footprints(release).items():
        found = unlisted(old, today(path, release), since(release), with_new_names=release == NEWEST)
        for name, (was, now) in found.items():
            rows.setdefault(name, f"  {name}: was {str(was)[:150]}, is {str(now)[:150]} ({path})")
    if rows:
        names, lines = json.dumps(list(rows)), "\n".join(rows.values())
        pytest.fail(ADVICE.format(release=release, rows=lines, names=names, absent=ABSENT), pytrace=False)


def test_every_listed_change_has_its_step_on_the_page():
    page = " ".join((ROOT / "docs/install/upgrade.md").read_text(encoding="utf-8").split())
    for change in CHANGES:
        assert change["after"] in COMMITS, change
        assert set(change) <= {"after", "keep", "names", "step", "harmless"}, change
        if "keep" in change or not change.get("harmless"):
            assert change.get("step"), f"harness/released/changes.toml: give {change} a step"
            assert change["step"] in page, (
                f"write this step on docs/install/upgrade.md, in these words: {change['step']}"
            )


@pytest.mark.parametrize("release", COMMITS)
def test_the_core_takes_every_setting_that_a_board_has_stored(release):
    stored = {
        name.split(".")[1]
        for old in footprints(release).values()
        for name in old
        if name.startswith("settings.")
    }
    lost = {name for name in stored if not hasattr(Settings, name)}
    assert not lost, "a board with its old settings.json would not start: keep these names in Settings"


@pytest.mark.parametrize("name", ["init", "design", "design_induction", "akaki"])
def test_the_advised_efficiency_gives_the_design_output_of_the_first_release(name):
    site = load_site(RELEASED / "0.1" / f"{name}.toml")
    efficiency = float(design_output_note(site).split("efficiency = ")[1].split()[0])
    kept = site.changed("turbine", efficiency=efficiency)
    old_w = footprints("0.1")[f"0.1/{name}.toml"]["settings.design_power_w"]
    assert (kept.design_power_w, design_output_note(kept)) == (pytest.approx(old_w, rel=1e-4), None)


@pytest.mark.parametrize(
    ("new", "entry", "passes"),
    [
        ({"settings.gain": 5.1}, {}, False),
        ({"settings.gain": 5.1}, {"step": "words"}, True),
        ({"settings.gain": 5.1}, {"harmless": "why"}, False),
        ({"settings.gain": ABSENT}, {}, False),
        ({"settings.reserve": Settings.reserve}, {}, True),
        ({"settings.auto_start": False}, {}, False),
        ({"settings.reserve": 0.9}, {"harmless": "why"}, True),
        ({"wiring.battery": None}, {}, True),
        ({"wiring.pins.trip": 0}, {}, False),
        ({"registers.NEW.battery_v": [400, 1, "u16", 100]}, {}, True),
    ],
)
def test_the_guard_tells_a_change_from_an_idle_addition(new, entry, passes):
    old = {"settings.gain": 5.0}
    assert (not unlisted(old, old | new, [{"names": ["*"], **entry}], with_new_names=True)) == passes
