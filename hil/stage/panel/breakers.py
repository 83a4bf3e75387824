"""The breakers and fuses that carry the power. Each heats by its own curve, and opens when it is hot."""

from math import inf, sqrt

from hil.setup.panel.description import PanelDescription
from plant_model.dynamics.simulation import Simulation

_COOLING_S = 300.0  # from tripping to cold; assumed
_SLOW_STEP_S = 0.2
_QUICK_ABOVE = 1.5  # of design current: from here on a breaker could open within a slow step
_LEAST_VOLTAGE = 0.01


class Breakers:
    """Q1, the feeders' breakers and the banks' fuses."""

    def __init__(self, panel: PanelDescription) -> None:
        self._breakers = panel.breakers
        self._design_a = panel.supply.design_a
        self._legs = len(panel.supply.legs)
        self._heat: dict[str, float] = {}  # 1 opens it
        self._unseen_s = 0.0

    @property
    def cold(self) -> bool:
        return not self._heat

    def heat(self, plant: Simulation, step_s: float) -> list[str]:
        """Returns the references of those that open now."""
        self._unseen_s += step_s
        if self._unseen_s < _SLOW_STEP_S and max(plant.half_cycle["current"].tolist()) < _QUICK_ABOVE:
            return []
        cooled = self._unseen_s / _COOLING_S
        self._heat = {reference: heat - cooled for reference, heat in self._heat.items() if heat > cooled}
        for reference, current in self._currents(plant).items():
            opens_s = self._breakers[reference].opens_after_s(current * self._design_a)
            if opens_s < inf:
                heated_s = step_s if opens_s < _SLOW_STEP_S else self._unseen_s
                self._heat[reference] = self._heat.get(reference, 0.0) + heated_s / opens_s + cooled
        self._unseen_s = 0.0
        opened = sorted(reference for reference, heat in self._heat.items() if heat >= 1)
        for reference in opened:
            del self._heat[reference]
        return opened

    def _currents(self, plant: Simulation) -> dict[str, float]:
        """Rms, per unit, in each one's most loaded pole."""
        state, true = plant.state, plant.half_cycle
        currents = {"Q1": float(true["current"][: self._legs].max())}
        for bank in range(int(state["banks"])):
            power = max(float(true["bank_power"][bank]), 0.0)
            currents[f"F1{bank + 1}"] = sqrt(power * state["bank_rating"][bank])
        return currents | self._feeder_currents(plant)

    def _feeder_currents(self, plant: Simulation) -> dict[str, float]:
        """The plant gives only their sum. A short is on its own feeder, and the rest is shared by size."""
        state, true = plant.state, plant.half_cycle
        count = int(state["feeders"])
        sizes = state["demand"] * state["feeder_share"][:count]
        sizes[-1] += state["motor_on_line"].sum()
        closed = {each: float(sizes[each]) for each in range(count) if int(state["relays"]) >> each & 1}
        currents = dict.fromkeys(closed, 0.0)
        for phase in range(self._legs):
            voltage = max(float(true["voltage"][phase]), _LEAST_VOLTAGE)
            total = abs(complex(true["consumer_power"][phase], true["consumer_reactive"])) / voltage
            loads = max(total - voltage * float(state["short_load"][phase]), 0.0)
            for feeder, size in closed.items():
                share = size / sum(closed.values()) if size else 0.0
                short = voltage * float(state["short_conductance"][feeder, phase])
                currents[feeder] = max(currents[feeder], share * loads + short)
        return {f"Q3{feeder + 1}": current for feeder, current in currents.items()}
