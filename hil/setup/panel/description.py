"""The one description of a site's panel."""

from dataclasses import dataclass

from hil.setup.installation import Installation
from hil.setup.panel import breakers, signals
from hil.setup.panel.battery import Battery, battery_of
from hil.setup.panel.board_rungs import board_rungs
from hil.setup.panel.breakers import Breaker
from hil.setup.panel.chain import chain_rungs, supply_rungs
from hil.setup.panel.device_rungs import device_rungs
from hil.setup.panel.ladder import Relays, Rung
from hil.setup.panel.sizes import CONTACTORS_A, stock
from hil.setup.panel.supply import Supply, supply_of
from hil.setup.panel.terminals import as_drawn
from hil.setup.panel.trips import Overspeed, Valve, overspeed_of, valve_of
from hil.setup.settings import protection_of
from hil.setup.stage_plan import stage_plan
from hil.setup.tank import thermostat_c

CONTROLLER = "A1 controller"  # the load that is on while the board or the Pi has power
_FIELD_BREAKER_A = 9
_SETTLED_S = 1.0  # longer than any relay takes


@dataclass(frozen=True)
class PanelDescription:
    """`site` has the controller's wires to the panel filled in."""

    site: Installation
    supply: Supply
    ladder: dict[str, list[Rung]]  # by its heading on the drawing
    breakers: dict[str, Breaker]
    contactors_a: dict[str, float]
    overspeed: Overspeed
    thermostat_c: float
    valve: Valve
    battery: Battery

    @property
    def rungs(self) -> list[Rung]:
        return [rung for rungs in self.ladder.values() for rung in rungs]

    def relays(self, *true_signals: str) -> Relays:
        """Switched on and reset by a person, and then at rest with these signals."""
        relays = Relays(self.rungs)
        relays.run(_SETTLED_S, [signals.RESET_PRESSED])
        relays.run(_SETTLED_S, true_signals)
        return relays

    def chain_is_open(self, relays: Relays) -> bool:
        """As the controller sees it. One that has no wire from the chain takes it to be closed."""
        wires = [rung.load.name for rung in self.rungs if rung.load and rung.load.terminal == "chain"]
        return any(name not in relays.on for name in wires)


def _contactors_a(site: Installation, supply: Supply, fuses: dict[str, Breaker]) -> dict[str, float]:
    """Each is as large as the breaker or fuse before it."""
    generator = site.generator
    amps = {f"K3{number}": fuses[f"Q3{number}"].amps for number in range(1, len(site.feeder) + 1)}
    amps["K30"] = fuses["Q1"].amps  # in series with all of those, in case one welds
    capacitors = breakers.capacitors_uf(site)
    if generator.field_breaker:
        amps["K20"] = _FIELD_BREAKER_A
    elif capacitors and (not site.stage or site.stage.excitation):
        amps["K20"] = max(fuses["Q1"].amps, breakers.all_capacitors_amps(site, supply))
    for number in range(1, generator.capacitor_steps + 1 if capacitors else 0):
        amps[f"K2{number}"] = fuses[f"F2{number}"].amps
    for number in range(1, breakers.relay_banks(site) + 1):
        amps[f"K1{number}"] = fuses[f"F1{number}"].amps
    return {reference: stock(each, CONTACTORS_A, "contactor") for reference, each in amps.items()}


def describe_panel(site: Installation) -> PanelDescription:
    """For bought devices if the site has a `[stage]`, and else for a board. Raises `InputError`."""
    supply = supply_of(site)
    battery = battery_of(site)
    site = as_drawn(site)
    protection = breakers.breakers_of(site, supply, battery.charger_a)
    contactors_a = _contactors_a(site, supply, protection)
    own = (
        device_rungs(site, stage_plan(site), contactors_a) if site.stage else board_rungs(site, contactors_a)
    )
    return PanelDescription(
        site=site,
        supply=supply,
        ladder={"Supplies": supply_rungs(), "Safety chain": chain_rungs(site), **own},
        breakers=protection,
        contactors_a=contactors_a,
        overspeed=overspeed_of(site),
        thermostat_c=thermostat_c(site, protection_of(site)["ballast_hot"][0]),
        valve=valve_of(site),
        battery=battery,
    )
