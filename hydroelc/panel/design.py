"""Works out a site's panel, and makes its files."""

from hil.setup.panel.description import describe_panel
from hil.setup.panel.terminals import as_drawn
from hydroelc.panel import ballast_parts, capacitor_parts, power_parts, safety_parts, supply_parts
from hydroelc.panel.board.files import board_files
from hydroelc.panel.board_arrangement import BoardArrangement
from hydroelc.panel.circuits import Arrangement, Panel
from hydroelc.panel.control_wiring import control_wiring
from hydroelc.panel.devices_arrangement import DevicesArrangement
from hydroelc.panel.earthing import earthing
from hydroelc.panel.parts import PartsList
from hydroelc.panel.power_wiring import power_wiring
from hydroelc.panel.sheet import Sheet
from hydroelc.panel.single_line import single_line
from hydroelc.site import Site


def panel_of(site: Site) -> Panel:
    """For bought devices if the site has a `[stage]`, and else for a board. Raises `InputError`."""
    parts, described = PartsList(), describe_panel(site)
    arrangement = (DevicesArrangement if site.stage else BoardArrangement)(parts, as_drawn(site), described)
    generator = power_parts.generator_branch(parts, described, arrangement.generator_sensor())
    branches = supply_parts.supplies(parts, described)
    branches += [arrangement.voltage_sensing(), power_parts.arrester_branch(parts, described.supply)]
    branches += capacitor_parts.capacitor_branch(parts, described)
    branches += ballast_parts.ballast_branches(parts, described, arrangement.bank_sensor)
    branches.append(power_parts.village_branch(parts, described, arrangement.consumer_sensor()))
    safety_parts.safety_chain(parts, described)
    signals = arrangement.signals() | {"Field": safety_parts.field_breaker(parts, site)}
    earth_wires = earthing(parts, site)
    signals["Indicators"] = safety_parts.indicator_wires(parts)
    name: Arrangement = "devices" if site.stage else "board"
    return Panel(name, described, parts, generator, branches, earth_wires, signals)


def sheets_of(site: Site, panel: Panel) -> dict[str, Sheet]:
    return {
        "single_line.svg": single_line(site, panel),
        "power_wiring.svg": power_wiring(site, panel),
        "control_wiring.svg": control_wiring(site, panel),
    }


def files_of(site: Site, panel: Panel) -> dict[str, bytes]:
    drawings = {name: sheet.svg().encode("utf-8") for name, sheet in sheets_of(site, panel).items()}
    files = drawings | {"parts.csv": panel.parts.to_csv()}
    return files | board_files(panel) if panel.arrangement == "board" else files
