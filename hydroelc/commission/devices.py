"""Bought devices under test. This process is their controller, and the dead-man relay outlasts it."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import cycle
from math import inf, pi
from statistics import fmean

from firmware_py.core.protection import causes_in
from firmware_py.core.settings import Settings
from firmware_py.core.signals import START, STOP, STOPPED, Outputs
from firmware_py.core.trial import LIVE_VOLTAGE, ORDERS
from firmware_py.host.modbus.master import LinkError
from firmware_py.host.stage.device_io import DeviceIo
from firmware_py.host.stage.fast_meters import FastMeters, MeterState
from firmware_py.host.stage.plan import StagePlan
from firmware_py.host.stage.shares import safe_shares
from firmware_py.host.stage.trial_cycle import TrialCycle, TrialPlan
from firmware_py.host.stage.water_sensors import WaterSensors
from hil.setup.link_table import DEVICES
from hil.setup.settings import settings_for
from hydroelc.commission import rocking
from hydroelc.commission.plant import LINK_LOST_S, Access, Means, Plant, StepError
from hydroelc.commission.record import Finding, Record
from hydroelc.commission.references import References
from hydroelc.commission.search import Address, misplaced, other_addresses
from hydroelc.language import _
from hydroelc.site import Site

_TRIES = 3
_PROBE_BYTES = 20  # a short request and its reply
_PROBE_MARGIN_S = 0.04
_WAKING_S = 2.0  # beyond a meter's own start


class DevicesPlant(Plant):
    """At rest it writes the outputs itself. From `start` on, the controller does."""

    def __init__(self, site: Site, plan: StagePlan, access: Access, references: References) -> None:
        super().__init__(site, Settings(settings_for(site, DEVICES)), access, references)
        self.plan = TrialPlan(**{each.name: getattr(plan, each.name) for each in fields(plan)})
        self.outputs = ["dead_man", *plan.outputs]
        self.sensors = list(plan.sensors)
        self._masters = {name: access.master(name, bus.line) for name, bus in plan.buses.items()}
        self._io = DeviceIo(self.plan, self._masters, self.clock)
        self._meters = FastMeters(self.plan, self.settings, self._io, self.clock)
        self._water = WaterSensors(self.plan, self.settings, self._io, self.clock)
        self.wake_voltage = self._meters.wake_voltage
        self._safe = safe_shares(Outputs(self.settings.phases), self.plan, self.settings) | {"dead_man": 1.0}
        self._cycle: TrialCycle | None = None
        self._at_rest: dict[str, float] | None = None  # the outputs; None while the dead-man relay is open
        self._written_s = self.clock()
        self._searches: dict[str, Iterator[Address]] = {}  # for the meters that have not answered yet
        self._found: dict[str, tuple[Address, float]] = {}  # elsewhere, and when
        self._first_answer_s = inf

    @property
    def is_live(self) -> bool:
        """One meter is enough to show it, also one that answers at a wrong address."""
        meters = self._cycle.meters if self._cycle else self._meters
        if self._cycle and self._found:
            return True
        return any(not meter.silent and meter.voltage > LIVE_VOLTAGE for meter in meters.both)

    def close(self) -> None:
        """Outputs keep their values, so a test of the field breaker would leave the field off."""
        if self._cycle:
            self._cycle.leave()
            self._cycle.period()
        elif self._at_rest is not None:
            self._io.write_analogue(self._safe, inf)
            self._io.write_relays(self._safe, inf)
        for master in self._masters.values():
            master.close()

    def _stated(self, name: str) -> Address:
        node = self.plan.nodes[name]
        return Address(self.plan.buses[node.bus].line, node.unit)

    def _others(self, name: str, thorough: bool) -> list[Address]:
        bus = self.plan.nodes[name].bus
        taken = [node.unit for node in self.plan.nodes.values() if node.bus == bus]
        return other_addresses(self._stated(name), taken, bus in self._access.fixed_lines, thorough)

    def _answers(self, name: str, address: Address) -> bool:
        """To a read of its first value."""
        node = self.plan.nodes[name]
        self._masters[node.bus].close()
        with self._access.master(node.bus, address.line) as master:
            on_the_wire_s = _PROBE_BYTES * address.line.byte_s
            master.timeout_s = node.device.usual_reply_s + on_the_wire_s + _PROBE_MARGIN_S
            try:
                return bool(node.device.only(list(node.device.values)[:1]).read(master, address.unit))
            except LinkError:
                return False

    def find(self, record: Record) -> None:
        missing = []
        for name, node in self.plan.nodes.items():
            stated = self._stated(name)
            part = self.references.devices[name]
            if name in self.plan.meters and node.device.powered_above_v:
                self._searches[name] = cycle(self._others(name, thorough=False))
            elif any(self._answers(name, stated) for _try in range(_TRIES)):
                record.add(part, _("answers"), measured=f"{name}: {stated}")
            else:
                units = {each.unit for each in self.plan.nodes.values() if each.bus == node.bus}
                swapped = [stated._replace(unit=unit) for unit in sorted(units - {stated.unit})]
                places = [*self._others(name, thorough=True), *self._free_of(swapped)]
                found = next((place for place in places if self._answers(name, place)), None)
                missing.append(misplaced(part, stated, found))
        if missing:
            raise StepError(*missing)
        self._open_dead_man()

    def _free_of(self, places: list[Address]) -> Iterator[Address]:
        """Those at which the device of the site file does not answer."""
        for place in places:
            owner = next(name for name in self.plan.nodes if self._stated(name) == place)
            if not self._answers(owner, place):
                yield place

    def _dead_man_is_closed(self) -> bool:
        signal = self.plan.dead_man
        values = self._io.read(signal.node, self.plan.nodes[signal.node].device.only([signal.value]))
        self._note_link(values is not None)
        return values is None or bool(values[signal.value])

    def _open_dead_man(self) -> None:
        """A plain write may have left it closed. The end of one pulse opens it."""
        self._written_s = self.clock()
        if self._dead_man_is_closed():
            self._write(self._safe)
            self.cut_off()

    def _note_link(self, is_up: bool) -> None:
        if is_up:
            self._written_s = self.clock()
        elif self.clock() - self._written_s > LINK_LOST_S:
            error = self._cycle.report()["error"] if self._cycle else self._io.last_error
            text = _("The link was lost ({error}). The plant stops by itself. Check the cable.", error=error)
            name = next((name for name in self.plan.nodes if error.startswith(f"{name}:")), "")
            if not name or name in self.plan.meters:  # their silence does not end the link
                name = self.plan.dead_man.node
            raise StepError(Finding(self.references.devices[name], "link_lost", text))

    def _write(self, shares: dict[str, float]) -> None:
        written = self._io.write_analogue(shares, inf)
        written = written and self._io.write_relays(shares, inf)
        if written and shares["dead_man"]:
            written = self._io.renew_dead_man(inf)
        self._note_link(written)

    def tick(self) -> None:
        began_s = self.clock()
        if self._cycle:
            self._regulate(self._cycle)
        else:
            self._rest()
        self._access.sleep(max(began_s + self.plan.period_s - self.clock(), 0.0))

    def _rest(self) -> None:
        self._meters.poll()
        self._meters.fill(self.reading)
        if self.is_live:
            self._at_rest = None
        if self._at_rest is not None:
            self._write(self._at_rest)
        self._water.poll()
        self._water.fill(self.reading, 0.0, self.plan.period_s)

    def _regulate(self, loop: TrialCycle) -> None:
        loop.trial.write(ORDERS.encode(self.orders))
        loop.period()
        self.state = loop.station.controller.state
        self.cause = loop.station.controller.cause
        self._note_link(loop.link_up)
        self._look_for_meters(loop)

    def _look_for_meters(self, loop: TrialCycle) -> None:
        """They have a supply only now. One try in each period leaves time for the dead-man relay."""
        for meter in loop.meters.both:
            if not meter.silent and meter.name in self._searches:
                del self._searches[meter.name]
                self._first_answer_s = min(self._first_answer_s, self.clock())
        wanted = [name for name in self._searches if name not in self._found]
        if wanted:
            name = wanted[0]
            self._searches[name] = self._searches.pop(name)  # it goes to the back of the line
            address = next(self._searches[name], None)
            known = [place for place, _at_s in self._found.values()]
            if address and address not in known and self._answers(name, address):
                self._found[name] = (address, self.clock())

    def silent_meters(self) -> list[Finding]:
        """Without an answer from either, the machine may simply have no voltage."""
        found_s = min((at_s for _place, at_s in self._found.values()), default=inf)
        awake_s = self.clock() - min(self._first_answer_s, found_s)
        all_found = all(name in self._found for name in self._searches)
        searched_s = 0.0 if all_found else self.settings.supply_timeout_s / 2
        if awake_s < _WAKING_S + searched_s:
            return []
        return [
            misplaced(self.references.devices[name], self._stated(name), self._found.get(name, (None,))[0])
            for name in self._searches
        ]

    def set_at_rest(self, shares: dict[str, float]) -> None:
        if self._cycle:
            self._meters = FastMeters(self.plan, self.settings, self._io, self.clock)
            self._cycle = None
            self.reading = type(self.reading)(self.settings.phases)
            self.state = STOPPED
        self._at_rest = self._safe | shares

    def cut_off(self) -> float:
        """The outputs keep their values, as when the Pi dies."""
        self._at_rest = None
        self._io.renew_dead_man(inf)
        renewed_s = self.clock()
        longest_s = 2 * self.plan.dead_man_s + 1.0
        while self._dead_man_is_closed() and self.clock() - renewed_s < longest_s:
            pass
        return self.clock() - renewed_s

    def faulty_sensors(self, still: list[str]) -> list[str]:
        return self._water.unsound()

    def start(self) -> None:
        self._at_rest = None
        self._cycle = TrialCycle(self.settings, self.plan, self._masters, self.clock)
        self.reading = self._cycle.station.reading
        self._cycle.command(0, START, inf)

    def stop(self) -> None:
        self.order(feeders=0, bank=0)
        self._found.clear()
        if self._cycle:
            self._cycle.command(0, STOP, inf)

    def _running(self) -> TrialCycle:
        assert self._cycle
        return self._cycle

    def measure(self, seconds: float) -> Means:
        """A meter shows an output only after a while, so both are compared only when that has passed."""
        loop = self._running()
        generator, consumers = loop.meters.both
        lag_s = self.plan.worst_delay_s + self.plan.refresh_s
        rows: list[Means] = []
        as_ordered_s = self.clock()

        def take() -> bool:
            nonlocal as_ordered_s
            if loop.trial.bank != self.orders["bank"] or loop.meters.state is not MeterState.SEEN:
                as_ordered_s = self.clock()
            elif self.clock() - as_ordered_s > lag_s:
                row = Means(
                    samples=1,
                    frequency=self.reading.frequency,
                    asked=loop.asked * generator.voltage**2,
                    consumer_reactive=consumers.reactive,
                    voltage=generator.voltages(),
                    current=generator.currents(),
                    consumer_power=consumers.powers(),
                    generator_power=generator.powers(),
                )
                rows.append(row)
            return False

        self.wait(lag_s + seconds, take)
        return _mean_of(rows, self.settings.phases)

    def alarms(self) -> list[str]:
        return causes_in(self._running().station.controller.protection.alarms)

    def identify(self) -> tuple[float, float | None]:
        starting_s, delay_s = rocking.rock(self._running(), self.tick, self.clock)
        speed_rad_s = self.site.generator.synchronous_rpm * pi / 30
        return starting_s * self.site.design_power_w / speed_rad_s**2, delay_s


def _mean_of(rows: list[Means], phases: int) -> Means:
    if not rows:
        zeros = [0.0] * phases
        return Means(0, 0.0, 0.0, 0.0, zeros, zeros, zeros, generator_power=zeros)

    def each_phase(values: Callable[[Means], list[float]]) -> list[float]:
        return [fmean(phase) for phase in zip(*map(values, rows), strict=True)]

    return replace(
        rows[0],
        samples=len(rows),
        frequency=fmean(row.frequency for row in rows),
        asked=fmean(row.asked for row in rows),
        consumer_reactive=fmean(row.consumer_reactive for row in rows),
        voltage=each_phase(lambda row: row.voltage),
        current=each_phase(lambda row: row.current),
        consumer_power=each_phase(lambda row: row.consumer_power),
        generator_power=each_phase(lambda row: row.generator_power),
    )
