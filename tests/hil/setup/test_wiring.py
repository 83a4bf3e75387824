"""The pins that a board is given for a site file."""

import pytest

from hil.setup.wiring import wiring_for
from hydroelc import shipped
from hydroelc.site import load_site
from plant_model.errors import InputError


def pins_with(tmp_path, tables):
    path = tmp_path / "site.toml"
    path.write_text(shipped.locate("sites", "nyamusenyi").read_text("utf-8") + tables, "utf-8")
    return wiring_for(load_site(path))["pins"]


@pytest.mark.parametrize("button", ["", "button = 5", 'button = "none"'])
def test_the_chains_pin_reaches_the_board_whatever_is_said_of_the_button(tmp_path, button):
    assert pins_with(tmp_path, f"\n[board.pins]\n{button}\n[board.panel]\nchain_pin = 9\n")["chain"] == 9


def test_the_chain_may_not_share_a_stated_buttons_pin(tmp_path):
    with pytest.raises(InputError, match="GP9 would carry both button and safety chain"):
        pins_with(tmp_path, "\n[board.pins]\nbutton = 9\n[board.panel]\nchain_pin = 9\n")
