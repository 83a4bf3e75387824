"""The parts of a plant that are not in the panel's list: the machine, the waterway and the lines."""

from hydroelc.panel.outside_names import AVR, BUS, DRIVE, INTAKE, LINE, PENSTOCK, RACK, TANK, TURBINE
from hydroelc.panel.parts import Part
from hydroelc.site import Site


def outside_parts(site: Site) -> list[Part]:
    rows = [(AVR, "avr", "Automatic voltage regulator")] if site.generator.has_avr else []
    rows += [(DRIVE, "drive", "Belt or coupling"), (TURBINE, "turbine", "Turbine's nozzle and runner")]
    rows += [(PENSTOCK, "penstock", "Penstock")] if site.has_penstock else []
    rows += [(RACK, "rack", "Trash rack"), (INTAKE, "intake", "Intake and canal")]
    rows.append((TANK, "tank", "Ballast tank and its water"))
    rows += [(BUS, "bus", "Cable of the Modbus devices")] if site.stage else []
    for number in range(1, len(site.feeder) + 1):
        rows.append((LINE.format(feeder=number), f"feeder_{number}", f"Line and houses of feeder {number}"))
    return [Part(reference, "outside", role, name, 1, None, "", "", "", "") for reference, role, name in rows]
