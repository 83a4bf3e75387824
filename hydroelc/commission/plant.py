"""A plant under test, as the steps see it, whether it has a board or bought devices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from firmware_py.core.settings import Settings
from firmware_py.core.signals import STOPPED, Reading
from firmware_py.core.trial import LIVE_VOLTAGE, ORDERS
from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.master import Master
from hydroelc.commission.record import Finding, Record
from hydroelc.commission.references import References
from hydroelc.site import Site

TIMEOUT_MS = 3000
LINK_LOST_S = 2.0


@dataclass(frozen=True)
class Access:
    """The way to the plant: the wall clock and real ports, or a model's."""

    clock: Callable[[], float]
    sleep: Callable[[float], None]
    master: Callable[[str, Line], Master]  # for a bus by its name, with these line settings
    fixed_lines: frozenset[str] = frozenset()  # buses behind a gateway, which sets the baud rate itself


class StepError(Exception):
    """The steps cannot go on."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings


@dataclass(frozen=True)
class Means:
    """A measurement, per unit. `asked` is the power that the fired banks should take."""

    samples: int
    frequency: float
    asked: float
    consumer_reactive: float
    voltage: list[float]
    current: list[float]
    consumer_power: list[float]
    susceptance: float = 0.0  # of the capacitors that are switched on
    bank_power: list[float] = field(default_factory=list)  # only a board measures it
    generator_power: list[float] = field(default_factory=list)  # only bought meters do; for each phase

    @property
    def ballast(self) -> float:
        """By the banks' own sensors, or else by their signals."""
        return sum(self.bank_power) if self.bank_power else self.asked


class Plant(ABC):
    """Whoever uses it must call `tick` without a pause. If that ends, the plant stops by itself."""

    settings: Settings
    outputs: list[str]  # those that can be switched at rest, keyed as in a stage's plan
    sensors: list[str]

    def __init__(self, site: Site, settings: Settings, access: Access, references: References) -> None:
        self.site = site
        self.settings = settings
        self.references = references
        self.clock = access.clock
        self._access = access
        self.reading = Reading(settings.phases)
        self.state = STOPPED
        self.cause = 0
        self.orders: dict[str, float] = {register.name: 0 for register in ORDERS.registers}
        self.orders |= {"timeout_ms": TIMEOUT_MS, "excitation": 1}

    @property
    def is_live(self) -> bool:
        """The machine shows that it turns."""
        return max(self.reading.voltage) > LIVE_VOLTAGE

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """False if the time ran out."""
        end_s = self.clock() + seconds
        while self.clock() < end_s:
            self.tick()
            if until():
                return True
        return False

    def order(self, **orders: float) -> None:
        """Change the orders of the trial. They go out with the next tick."""
        self.orders |= orders

    @abstractmethod
    def close(self) -> None:
        """Try once to stop the plant, and let go of the buses. Safety does not depend on this."""

    @abstractmethod
    def find(self, record: Record) -> None:
        """Look for each device, and take a plant that runs out of service. Raises `StepError`."""

    @abstractmethod
    def tick(self) -> None:
        """One exchange with the plant, at its own pace. Raises `StepError` if the link is lost."""

    @abstractmethod
    def set_at_rest(self, shares: dict[str, float]) -> None:
        """Switch these outputs, and leave the others safe. It has no effect on a machine that turns."""

    @abstractmethod
    def cut_off(self) -> float | None:
        """Do as a dead controller does. Returns the seconds that the dead-man relay took, if there is one."""

    @abstractmethod
    def faulty_sensors(self, still: list[str]) -> list[str]:
        """Those of `sensors` whose signal is out of range. The readings of the `still` ones did not move."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def measure(self, seconds: float) -> Means: ...

    @abstractmethod
    def alarms(self) -> list[str]: ...

    @abstractmethod
    def silent_meters(self) -> list[Finding]:
        """After a start: the meters that did not answer where the site file has them."""

    @abstractmethod
    def identify(self) -> tuple[float, float | None]:
        """The inertia in kg m2, and the delay in seconds if it shows. Raises `NotIdentifiedError`."""
