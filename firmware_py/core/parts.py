"""The parts that a controller is made of. Each has one job, and none knows the controller's state."""

from firmware_py.core.capacitors import Capacitors
from firmware_py.core.excitation import Excitation
from firmware_py.core.feeders import Feeders
from firmware_py.core.governor import Governor
from firmware_py.core.protection import Protection
from firmware_py.core.reconnection import Reconnection
from firmware_py.core.regulator import Regulator
from firmware_py.core.run_up import RunUp
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Outputs


def _capacitors_for(settings: Settings) -> Capacitors:
    if settings.capacitor_thyristors or not settings.induction:
        return Capacitors(settings)
    from firmware_py.core.contactor_steps import ContactorSteps  # only here, to spare a board's heap

    return ContactorSteps(settings)


class Parts:
    """What the questions and the diagnosis may look at."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.outputs = Outputs(settings.phases)
        self.regulator = Regulator(settings)
        self.capacitors = _capacitors_for(settings)
        self.governor = Governor(settings)
        self.feeders = Feeders(settings)
        self.protection = Protection(settings)
        self.reconnection = Reconnection(settings)
        self.run_up = RunUp(settings, self.regulator, self.governor, self.outputs)
        self.excitation = Excitation(
            settings, self.regulator, self.protection, self.capacitors.lockout, self.outputs
        )

    @property
    def water(self) -> float:
        """The power that the water gives: what its valve should give, and what the regulator has learnt."""
        return self.governor.water + self.regulator.trim

    @property
    def susceptance(self) -> float:
        """Of the capacitors that are switched in."""
        settings = self.settings
        if not (settings.induction and self.outputs.excitation):
            return 0.0
        extra_steps = self.outputs.capacitor_steps - settings.capacitor_nominal_steps
        return settings.capacitance + extra_steps * settings.capacitor_step
