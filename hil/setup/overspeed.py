"""How fast a set gets while its water is being shut, by a rigid model that needs no numpy.

    2H dw/dt = torque(w) x power(opening) x (1 - deflector) - held / w

The valve closes at its own rate from the first moment. Water hammer, which delays the fall in power, is
taken as a further wait of one water starting time.
"""

from hil.setup.installation import Installation
from hil.setup.settings import stroke_s
from plant_model.steady import power_at_opening, water_starting_time_s

_STEPS = 400
_OPENINGS = 20
_TRIP_S = 0.1


def peak_speed_pu(site: Installation, held_pu: float) -> float:
    """From design output, with only `held_pu` of load left."""
    runner, deflector_s = site.runner, site.turbine.deflector_time_s
    powers = [power_at_opening(site, row / _OPENINGS) for row in range(_OPENINGS + 1)] + [1.0]
    # Bought devices take up to one dead-man time to show a fault, and one more to drop the relay.
    trip_s = 2 * site.stage.dead_man_s if site.stage else _TRIP_S
    wait_s = trip_s + water_starting_time_s(site)
    closing_s = stroke_s(site)
    step_s = min(wait_s + closing_s, trip_s + (deflector_s or 1e9)) / _STEPS
    starting_s = 2 * site.inertia_constant_s
    speed = 1.0
    for step in range(_STEPS):
        row, share = divmod(min(1 - (step * step_s - wait_s) / closing_s, 1.0) * _OPENINGS, 1)
        power = powers[int(row)] * (1 - share) + powers[int(row) + 1] * share
        if deflector_s:
            power *= min(1 - (step * step_s - trip_s) / deflector_s, 1.0)
        surplus = runner.torque(speed) * power - held_pu / speed
        if surplus <= 0:
            break
        speed += surplus * step_s / (starting_s + step_s)
    return speed


def speed_after_pu(site: Installation, unloaded_s: float) -> float:
    """From design output, after so long with no load and the water still on."""
    runner = site.runner
    starting_s = 2 * site.inertia_constant_s
    speed = 1.0
    step_s = unloaded_s / _STEPS
    for _ in range(_STEPS):
        speed += runner.torque(speed) * step_s / (starting_s + step_s)
    return speed
