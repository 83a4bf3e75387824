"""What a user is told when a part of the emulator is missing or wrong."""

import pytest

from hil.links.chip import install
from plant_model.errors import InputError


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_a_missing_part_gives_the_command_that_gets_it(cli, empty_cache, monkeypatch):
    status, _, err = cli("bench", "nyamusenyi", "--link", "chip")
    assert (status, "Get it with: hydroelc emulator" in err) == (2, True)
    monkeypatch.setenv("PATH", "")
    assert "sudo apt-get install nodejs" in cli("emulator").err


def test_a_download_with_another_hash_is_not_kept(empty_cache, monkeypatch):
    def npm(*command):
        scripts = command[command.index("--prefix") + 1] / "node_modules/rp2040js/dist/cjs"
        scripts.mkdir(parents=True)
        (scripts / "index.js").write_text("something else")

    monkeypatch.setattr(install, "_run", npm)
    with pytest.raises(InputError, match=r"rp2040js.*SHA-256 differs"):
        list(install.install())
    assert [path for path in install.folder().rglob("*") if path.is_file()] == []


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--uf2", "a.uf2"], "is for --link chip"), (["--link", "chip", "--realtime"], "wall clock")],
)
def test_options_that_do_not_go_together_are_refused(cli, words, message):
    status, _, err = cli("bench", "nyamusenyi", *words)
    assert (status, message in err) == (2, True)
