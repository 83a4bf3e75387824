"""A board under test. It regulates and protects by itself, and stops the plant when the orders end."""

from contextlib import suppress
from typing import Any

from firmware_py.core import registers
from firmware_py.core.modbus import ILLEGAL_ADDRESS
from firmware_py.core.protection import causes_in
from firmware_py.core.registers import COMMAND, LIVE, MORE_STATUS, RATINGS, STATUS, Block
from firmware_py.core.settings import Settings
from firmware_py.core.signals import RESET, START, STOP, STOPPED, STOPPING
from firmware_py.core.trial import MEANS, ORDERS
from firmware_py.host import site_check
from firmware_py.host.modbus.master import LinkError, RefusedError
from firmware_py.host.remote import read_block
from hil.setup.link_table import timing_of
from hil.setup.settings import settings_for
from hil.setup.wiring import sensing_for
from hil.tuning.identify import NotIdentifiedError, identify
from hydroelc.commission.plant import LINK_LOST_S, TIMEOUT_MS, Access, Means, Plant, StepError
from hydroelc.commission.record import Finding, Record
from hydroelc.commission.references import CONTROLLER, References
from hydroelc.commission.search import Address, misplaced, other_addresses
from hydroelc.language import _
from hydroelc.site import Site

BUS = "stage"
_TICK_S = 0.1
_REPLY_S = 0.15  # a Pico answers within 0.1 s
_RENEW_S = 1.0
_IDENTIFY_TIMEOUT_MS = 15_000  # that test needs the whole line for 11 s
_TRIES = 3
_LEAST_FIT = 0.9  # at low flow, a poorer fit has been a quarter wrong


class BoardPlant(Plant):
    """Talks to the board's trial registers."""

    def __init__(self, site: Site, access: Access, references: References) -> None:
        super().__init__(site, Settings(settings_for(site)), access, references)
        settings = self.settings
        self.outputs = [f"feeder_{feeder + 1}" for feeder in range(settings.feeders)]
        self.outputs += [
            f"capacitor_{step + 1}" for step in range(settings.capacitor_most_steps.bit_length())
        ]
        fitted = {
            "excitation": settings.induction or settings.field_breaker,
            "deflector": settings.deflector,
            "trip": site.board.panel.trip,
            "valve": settings.actuator != "none",
        }
        self.outputs += [output for output, is_fitted in fitted.items() if is_fitted]
        self.sensors = list(sensing_for(site)["sensors"])
        self._address = Address(site.link.line, site.link.unit)
        self._master = access.master(BUS, site.link.line)
        self._sent: dict[str, float] = {}
        self._sent_s = self._heard_s = self.clock()

    def close(self) -> None:
        if self._sent:
            with suppress(LinkError):
                self._master.write(self._address.unit, COMMAND.address, [STOP])
        self._master.close()

    def _answers(self, address: Address) -> bool:
        self._master.close()
        with self._access.master(BUS, address.line) as master:
            master.timeout_s = _REPLY_S + 30 * address.line.byte_s
            try:
                return bool(read_block(master, address.unit, RATINGS))
            except LinkError:
                return False

    def find(self, record: Record) -> None:
        stated = self._address
        if not any(self._answers(stated) for _try in range(_TRIES)):
            others = other_addresses(stated, (), BUS in self._access.fixed_lines, thorough=True)
            raise StepError(misplaced(CONTROLLER, stated, next(filter(self._answers, others), None)))
        self._heard_s = self.clock()
        differences = site_check.match(self._read(RATINGS), [self.settings])[1]
        if differences:
            text = _(
                "The board has the settings of another site file ({differences}). Load it again.",
                differences="; ".join(differences),
            )
            raise StepError(Finding(CONTROLLER, "wrong_site", text))
        record.add(CONTROLLER, _("answers"), measured=str(stated))
        self._command(STOP)
        self.tick()

    def _lost(self, error: LinkError) -> None:
        """One lost frame is ridden through."""
        if self.clock() - self._heard_s > LINK_LOST_S:
            text = _("The link was lost ({error}). The plant stops by itself. Check the cable.", error=error)
            raise StepError(Finding(CONTROLLER, "link_lost", text)) from error
        self._access.sleep(_TICK_S)

    def _read(self, block: Block) -> dict[str, Any]:
        while True:
            try:
                values = read_block(self._master, self._address.unit, block)
            except LinkError as error:
                self._lost(error)
            else:
                self._heard_s = self.clock()
                return values

    def _write(self, address: int, words: list[int]) -> None:
        """Raises `RefusedError`."""
        while True:
            try:
                return self._master.write(self._address.unit, address, words)
            except RefusedError:
                raise
            except LinkError as error:
                self._lost(error)

    def _command(self, command: int) -> None:
        with suppress(RefusedError):  # the state that follows tells of it
            self._write(COMMAND.address, [command])

    def _send_orders(self) -> None:
        expired = self._sent and self.clock() - self._sent_s > self._sent["timeout_ms"] / 1000
        try:
            self._write(ORDERS.address, ORDERS.encode(self.orders))
        except RefusedError as error:
            if error.code == ILLEGAL_ADDRESS:
                text = _("The board's firmware has no test mode. Load it with: hydroelc firmware")
                raise StepError(Finding(CONTROLLER, "old_firmware", text)) from error
            self._command(STOP)
            expired = True
        if expired:
            text = _("The board left its test mode and stopped the plant. Check its supply, and run again.")
            raise StepError(Finding(CONTROLLER, "link_lost", text))
        self._sent = dict(self.orders)
        self._sent_s = self.clock()

    def tick(self) -> None:
        if self.orders != self._sent or self.clock() - self._sent_s > _RENEW_S:
            self._send_orders()
        self._access.sleep(_TICK_S)
        live = self._read(LIVE)
        registers.fill_reading(self.reading, live, self.settings.frequency_hz)
        self.state = live["state"]
        self.cause = live["cause"]

    def set_at_rest(self, shares: dict[str, float]) -> None:
        def mask(kind: str) -> int:
            return sum(1 << bit for bit in range(6) if shares.get(f"{kind}_{bit + 1}"))

        if self.state not in (STOPPED, STOPPING):
            self._command(STOP)
            self._command(RESET)
        self.order(
            dry=1,
            feeders=mask("feeder"),
            capacitor_steps=mask("capacitor"),
            excitation=1 - shares.get("excitation", 0),
            deflector=1 - shares.get("deflector", 0),
            trip_water=shares.get("trip", 0),
            valve=shares.get("valve", 0),
        )

    def cut_off(self) -> None:
        self.set_at_rest({})
        self._send_orders()

    def faulty_sensors(self, still: list[str]) -> list[str]:
        """A board has one flag for all, and keeps the last good value of a faulty one."""
        return (still or self.sensors) if self.reading.sensor_fault else []

    def start(self) -> None:
        self.order(dry=0, feeders=0)
        self._send_orders()
        self._command(RESET)
        self._command(START)

    def stop(self) -> None:
        self.order(feeders=0, bank=0)
        self._command(STOP)

    def measure(self, seconds: float) -> Means:
        self.order(measurement=(self.orders["measurement"] + 1) % 0x10000)
        self.wait(seconds)
        means = self._read(MEANS)
        for name in ("voltage", "current", "consumer_power"):
            del means[name][self.settings.phases :]
        del means["bank_power"][len(self.settings.bank_ratings) :]
        return Means(**means, susceptance=self._susceptance() * means["frequency"])

    def _susceptance(self) -> float:
        settings = self.settings
        if not settings.induction:
            return 0.0
        extra_steps = self._read(STATUS)["capacitor_steps"] - settings.capacitor_nominal_steps
        return settings.capacitance + extra_steps * settings.capacitor_step

    def alarms(self) -> list[str]:
        return causes_in(self._read(STATUS)["alarms"] | self._read(MORE_STATUS)["more_alarms"] << 32)

    def silent_meters(self) -> list[Finding]:
        return []

    def identify(self) -> tuple[float, float | None]:
        period_s = timing_of(self.site, "rtu").period_s

        def wait() -> None:
            self._access.sleep(period_s - self.clock() % period_s)

        self.order(timeout_ms=_IDENTIFY_TIMEOUT_MS)
        self._send_orders()
        try:
            found = identify(self.site, self._master, period_s, wait, self.clock)
        except LinkError as error:
            raise NotIdentifiedError(str(error)) from error
        finally:
            self.order(timeout_ms=TIMEOUT_MS)
            self._heard_s = self.clock()
        if found.fit < _LEAST_FIT:
            raise NotIdentifiedError("the frequency did not follow the ballast well")
        return found.inertia_kg_m2, found.delay_s
