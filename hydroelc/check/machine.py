"""Do generator, capacitors and ballast drive suit the plant?"""

from collections.abc import Iterator

from hil.setup.fixed_capacitors import least_power_factor
from hil.setup.installation import Installation
from hil.setup.settings import full_load_current, protection_of
from hydroelc.check.finding import ERROR, NOTE, WARNING, Finding, rounded_up
from plant_model.machines import CapacitorBank, capacitors_of

_SNUG = 0.9
_MOST_FREQUENCY_ERROR = 0.02  # EN 50160's band for an island


def generator(site: Installation) -> Iterator[Finding]:
    machine = site.generator
    loading = full_load_current(site)
    trips = loading > protection_of(site)["overcurrent"][0]
    if trips and loading <= 1:
        text = f"A ballast keeps the generator at {loading:.0%} of its rated current, which would trip it."
        yield Finding(ERROR, "protection", text, "Raise protection.overcurrent.limit above 1.")
    elif _SNUG < loading <= 1 and machine.type != "induction":
        text = f"The generator carries full load only above a power factor of {loading:.2f}."
        yield Finding(WARNING, "generator", text, "Correct motors' power factor, and balance the phases.")
    elif loading > 1:
        key = "rating_kva" if machine.rating_kva else "rating_kw"
        text = (
            f"The generator is too small: a ballast keeps it at {loading:.0%} of its rated current day and "
            f"night, so it would {'trip on overcurrent' if trips else 'run hot'}."
        )
        fix = (
            f"Fit one with generator.{key} of {rounded_up(getattr(machine, key) * loading):g} or more, "
            "or lower waterway.design_flow_m3s."
        )
        yield Finding(ERROR if trips else WARNING, "generator", text, fix)


def _sizes(site: Installation, bank: CapacitorBank) -> tuple[str, str]:
    def listed(to_uf: float) -> str:
        steps = ", ".join(f"{bank.step * to_uf * 2**n:.3g}" for n in range(site.generator.capacitor_steps))
        return f"{bank.fixed * to_uf:.3g} uF fixed" + (f" and steps of {steps} uF" if steps else "")

    sizes = listed(bank.microfarads_per_unit)
    if site.generator.phases == 3:
        in_delta = listed(bank.microfarads_per_unit / 3)
        return f"Each phase needs, in star, {sizes}. From line to line, in delta, fit {in_delta}.", ""
    if bank.second:
        return f"C is made of {sizes}, all across L1-L2.", ""
    motor = 'For a three-phase motor these values are wrong: set generator.connection = "c2c".'
    return f"The one winding needs {sizes}, across the output.", "" if site.generator.connection else motor


def capacitors(site: Installation) -> Iterator[Finding]:
    if site.generator.type != "induction":
        return
    fitted = capacitors_of(site)
    needed, to_uf = fitted.needed, fitted.microfarads_per_unit
    in_all = needed * (3 if fitted.second else 1)
    least = fitted.fixed + fitted.second
    nearest = min(max(in_all, least), least + fitted.most_steps * fitted.step)
    error = (in_all - nearest) / fitted.step * fitted.frequency_per_step
    if abs(error) > _MOST_FREQUENCY_ERROR:
        text = (
            f"The capacitors are too {'small' if error > 0 else 'large'}: at rated voltage the frequency "
            f"would be about {abs(error):.0%} {'high' if error > 0 else 'low'}."
        )
        fix = f"Set generator.capacitance_uf = {needed * to_uf:.3g}."
        yield Finding(ERROR, "capacitors", text, fix)
        return
    if fitted.most_steps or not fitted.second:
        yield Finding(NOTE, "capacitors", *_sizes(site, fitted))
    if not fitted.most_steps:
        text = (
            "With no switched capacitors, motors and other inductive loads raise the frequency. At full "
            f"load the least power factor that the set carries is {least_power_factor(site):.2f}."
        )
        yield Finding(WARNING, "capacitors", text, "Correct each at its terminals, or fit capacitor_steps.")
