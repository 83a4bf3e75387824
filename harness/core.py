"""The controller alone, on readings written by hand. It imports only the core, so it starts at once."""

from firmware_py.core.controller import Controller
from firmware_py.core.protection import TABLE, causes_in
from firmware_py.core.settings import Settings
from firmware_py.core.signals import COMMANDS, RUNNING, STATES, Reading

SETTINGS = {
    "phases": 3,
    "rated_current": 1.25,
    "bank_ratings": [0.4, 0.4, 0.4],
    "actuator": "shutoff",
    "stroke_s": 2.0,
    "starting_s": 1.0,
    "retries": -1,
    "level_sensor": True,
    "supply_timeout_s": 40.0,
}
# What `hil.setup.settings` adds unless the site asks for strict limits.
RELAXED = {
    "brown_out_limits": {
        "under_frequency": 0.7,
        "under_voltage": 0.7,
        "frequency_drift": 0.3,
        "voltage_drift": 0.3,
    },
    "surplus_limits": {"over_voltage": 1.24, "frequency_drift": 0.3, "voltage_drift": 0.14},
    "inverse_time": True,
    "protection": {"overcurrent": [1.1, 30.0]},
}
AT_REST = {"frequency": 0.0, "voltage": 0.0, "current": 0.0}


class Core:
    """A plant that reads as it is told to. Its valve and heaters follow the controller at once."""

    def __init__(self, **settings):
        self.controller = Controller(Settings(SETTINGS | settings))
        self.outputs = self.controller.outputs
        self.changes = {}  # that stand until they are replaced

    @classmethod
    def running(cls, **settings):
        core = cls(**settings)
        core.outputs.feeders, core.outputs.valve = core.controller.feeders.every, 1.0
        core.controller.adopt(core.reading(), RUNNING, 0)
        core.hold(0.2)
        return core

    def reading(self, load=0.3, watched=None, **changes):
        """`load` is that of each closed feeder, at rated voltage. One number stands for every phase."""
        reading, outputs = Reading(3), self.outputs
        values = {"frequency": 1.0, "voltage": 1.0, "current": 1.0, "opening": outputs.valve} | changes
        for name in ("voltage", "current"):
            values[name] = values[name] if isinstance(values[name], list) else [values[name]] * 3
        square = (sum(values["voltage"]) / 3) ** 2
        reading.consumer_power = [load * outputs.feeders.bit_count() * square] * 3
        reading.ballast_power = self.controller.regulator.ballast * square
        vars(reading).update(values)
        vars(self.controller.protection.watched).update(watched or {})
        return reading

    def until(self, done, most_s, step_s=0.05, **changes):
        """The seconds until `done()`, or None."""
        changes = self.changes | changes
        for steps in range(1, round(most_s / step_s) + 1):
            self.controller.step(self.reading(**changes), step_s)
            if done():
                return steps * step_s
        return None

    def hold(self, seconds, step_s=0.05, **changes):
        self.until(lambda: False, seconds, step_s, **changes)
        return self.state

    def until_state(self, state, most_s, step_s=0.05, **changes):
        return self.until(lambda: self.state == state, most_s, step_s, **changes)

    def until_feeders(self, feeders, most_s, step_s=0.05, **changes):
        return self.until(lambda: self.outputs.feeders == feeders, most_s, step_s, **changes)

    def command(self, name):
        return self.controller.command(COMMANDS.index(name))

    @property
    def state(self):
        return STATES[self.controller.state]

    @property
    def cause(self):
        return TABLE[self.controller.cause - 1].cause if self.controller.cause else None

    @property
    def alarms(self):
        return causes_in(self.controller.protection.alarms)
