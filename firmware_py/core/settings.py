"""The controller's settings: plain numbers and lists, so that they travel as JSON to a board.

`hil.setup.settings` derives them from the site file. Powers are per unit on design output.
"""

FORMAT = 1
FOR_EVER = -1
_LEAST_CURRENT = 0.08
_CURRENT_NOISE = 0.025  # of the generator's rating, for which the transformers are chosen


class Settings:
    """A setting that is not given keeps its default, so a board's older settings keep their meaning."""

    format: int = FORMAT

    design_power_w: float = 1000.0  # the base of every per-unit power and current
    voltage_v: float = 230.0  # rated; line to line on three phases or split phase
    frequency_hz: float = 50.0  # rated
    phases: int = 1  # legs: 2 on split phase
    rated_current: float = 1.25  # the generator's, per unit

    drive: str = "phase_angle"  # how the ballast is switched: phase_angle, burst, pwm or stepped
    bank_ratings: list[float] = [1.2]  # per unit, in the order they are served
    useful_banks: int = 0  # bit mask of the banks whose heat is used
    feeders: int = 1  # how many

    feed_forward: float = 1.0  # share of the consumers' load that is fed forward; 0 leaves feedback alone
    stage_feed_forward: bool = True  # a host asks the power stage to do that part between its writes
    gain: float = 5.0  # proportional gain: per-unit ballast for a per-unit error of frequency
    reset_s: float = 0.5  # integral time

    field_breaker: bool = False  # the `excitation` output can open an alternator's field
    starting_s: float = 0.0  # 2H, in which design torque brings the rotor to speed; zero if not known
    runaway: float = 2.0  # the turbine's unloaded speed, per unit
    most_torque: float = 9.0  # the turbine's highest torque at any speed, on that at rated speed

    self_excited: bool = False  # an alternator whose voltage takes seconds to build up
    voltage_weight: float = 0.0  # with no AVR: the voltage's share in the error that the trim removes

    induction: bool = False  # an induction generator, excited by capacitors
    voltage_per_frequency: float = 1.0  # with no AVR: per-unit rise of voltage for a per-unit rise of speed
    flux_lag_s: float = 0.0  # time constant by which an induction generator's voltage follows its speed
    capacitance: float = 1.0  # per-unit susceptance of the capacitors at design load
    capacitor_step: float = 1.0  # per-unit susceptance of the smallest switched step
    capacitor_most_steps: int = 0  # all switched capacitors together, in steps
    capacitor_nominal_steps: int = 0  # in use at design load
    capacitor_steps_per_load: float = 0.0  # the machine's own extra need, with the square of its load
    capacitor_thyristors: bool = False  # switch the steps, in place of contactors
    capacitor_discharge_s: float = 28.0  # in which an open step falls to a tenth of its voltage
    frequency_per_step: float = 0.01  # per-unit fall of frequency for one more step

    actuator: str = "none"  # the valve: none (by hand), shutoff or modulating
    deflector: bool = False  # the turbine has a jet deflector
    trip_valve: bool = False  # the `trip_water` output is wired to a valve that shuts
    level_sensor: bool = False  # the forebay's level is measured, so lack of water can be told from a fault
    power_at_opening: list[float] = [0.0, 1.0]  # per unit, at evenly spaced openings from shut to full
    stroke_s: float = 10.0  # from shut to full; the valve is never asked to move faster than this
    water_lag_s: float = 0.5  # time constant from a move of the valve to the turbine's power
    governor_gain: float = 1.0  # per-unit water power for a per-unit error of frequency
    governor_reset_s: float = 5.0  # the governor's integral time
    save_water: bool = False  # give only the water that the load needs
    reserve: float = 0.2  # per-unit ballast kept in use while saving water

    auto_start: bool = True  # start at power-up, unless stopped or tripped before
    retries: int = 3  # reconnections before a trip latches, or FOR_EVER
    good_frequency: float = 0.03  # per unit: consumers are connected within this of rated frequency
    good_voltage: float = 0.06  # and within this of rated voltage
    supply_timeout_s: float = 60.0  # for a good supply, in each try to start or recover
    battery_low_v: float = 0.0  # the control battery's alarm; zero without a sensor
    protection: dict[str, list[float]] = {}  # cause: [limit, delay_s], where it departs from the table
    brown_out_limits: dict[str, float] = {}  # cause: its limit while the consumers take all
    surplus_limits: dict[str, float] = {}  # and while they hold a machine whose ballast is full
    inverse_time: bool = False  # the delay of `overcurrent` is that at 1.5 times rated current

    def __init__(self, values: dict[str, object]) -> None:
        if values.get("format", FORMAT) != FORMAT:
            raise ValueError("settings of format " + str(values["format"]) + " need a newer firmware")
        for name, value in values.items():
            if not hasattr(Settings, name):
                raise ValueError("unknown setting " + name)
            setattr(self, name, value)
        self.can_stop_water = self.actuator != "none" or self.deflector or self.trip_valve
        self.needs_light_load = self.induction or self.self_excited  # to build up its voltage
        self.least_current = max(_LEAST_CURRENT, _CURRENT_NOISE * self.rated_current)  # that is not noise
