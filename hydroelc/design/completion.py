"""Chooses every key that a site file needs and its author left out. What the author gave is never changed."""

from dataclasses import dataclass
from math import ceil, floor, log10, sqrt
from typing import Any

from hydroelc.design import electrical, penstock, selection
from hydroelc.design.demand import total_demand
from hydroelc.design.runners import crossflow_runner
from hydroelc.design.ungauged import float_gauging
from hydroelc.readers.flow_record import FlowRecord
from hydroelc.site.design_tables import DesignTables
from plant_model import inertia, pump
from plant_model.description import Plant
from plant_model.errors import InputError
from plant_model.parts import NO_PENSTOCK, Ballast, Generator, Penstock, Pump, Turbine, Waterway
from plant_model.section import Section
from plant_model.turbines import KINDS

PARTS: dict[str, type[Section]] = {
    "waterway": Waterway,
    "penstock": Penstock,
    "turbine": Turbine,
    "generator": Generator,
    "ballast": Ballast,
}
Tables = dict[str, dict[str, Any]]

DEMAND_MARGIN = 1.1
_USUAL_EXCEEDANCE = 75.0  # with no demand to size for
_LEAST_EXCEEDANCE = 50.0  # whatever the demand, the plant should fill half the time
_LEAST_FLOW_M3S, _MOST_FLOW_M3S = 1e-4, 200.0
_LEAST_POWER_KW = 0.05
_MOST_GIVEN_PIPE_LOSS = 0.25  # towards a third, more flow gives no more power
_FITTINGS_K = 1.5  # entrance, two bends and an open valve
_ONE_PHASE_BELOW_KW = 5.0


@dataclass(frozen=True)
class Choice:
    """A key that the design adds to a site file, and why."""

    table: str
    key: str
    value: Any
    reason: str


def _rounded(value: float, up: bool = True) -> float:
    """Three significant figures."""
    if value <= 0:
        return 0.0
    digits = 2 - floor(log10(value))
    return round((ceil if up else floor)(round(value * 10**digits, 6)) / 10**digits, digits)


class _Draft:
    """The author's keys and the choices so far."""

    def __init__(self, given: Tables) -> None:
        self.tables = {name: dict(given.get(name, {})) for name in PARTS}
        self.choices: list[Choice] = []

    def lacks(self, table: str, key: str) -> bool:
        return key not in self.tables[table]

    def choose(self, table: str, key: str, value: Any, reason: str) -> None:
        if self.lacks(table, key):
            self.tables[table][key] = value
            self.choices.append(Choice(table, key, value, reason))

    @property
    def plant(self) -> Plant:
        """Unchecked, and with stand-ins for the keys that the first choices must not wait for."""
        stand_ins: Tables = {"generator": {"efficiency": 0.9}}
        parts: dict[str, Any] = {
            name: model.model_construct(**stand_ins.get(name, {}) | self.tables[name])
            for name, model in PARTS.items()
        }
        if not self.tables["penstock"]:
            parts["penstock"] = NO_PENSTOCK
        return Plant.model_construct(**parts)


def _choose_pipe(draft: _Draft, tables: DesignTables) -> None:
    if draft.tables["penstock"] and draft.lacks("penstock", "diameter_m"):
        material = tables.works.pipe_material
        draft.choose(
            "penstock", "roughness_mm", penstock.MATERIALS[material].roughness_mm, f"{material} in service"
        )
        draft.choose("penstock", "minor_loss_k", _FITTINGS_K, "assumed: an entrance, two bends and a valve")
        water, pipe = draft.plant.waterway, draft.plant.penstock
        bore_m = penstock.choose_bore_m(
            water.design_flow_m3s,
            draft.plant.static_head_m,
            pipe.length_m,
            pipe.roughness_mm,
            pipe.minor_loss_k,
        )
        limits = f"{penstock.MOST_LOSS:.0%} of the head and {penstock.MOST_VELOCITY_M_S:g} m/s"
        draft.choose("penstock", "diameter_m", bore_m, f"the least stock bore within {limits}")


def _frequency(generator_rpm: float | None, connection: str | None) -> tuple[float, str]:
    if generator_rpm is None:
        return 60.0 if connection == "split_phase" else 50.0, "assumed"

    def misfit(hertz: float) -> float:
        pole_pairs = 60 * hertz / generator_rpm
        return round(abs(max(round(pole_pairs), 1) / pole_pairs - 1), 2)

    return min((50.0, 60.0), key=misfit), "fits the generator's speed"


def _pump_speed_rpm(given: Pump, head_m: float) -> float:
    return float(round(given.speed_rpm * sqrt(head_m / pump.as_turbine(given, given.speed_rpm).head_m)))


def _choose_turbine(draft: _Draft, tables: DesignTables, record: FlowRecord | None) -> None:
    given, generator = draft.tables["turbine"], draft.tables["generator"]
    draft.choose(
        "generator", "frequency_hz", *_frequency(generator.get("speed_rpm"), generator.get("connection"))
    )
    found = selection.candidates(draft.plant, record, generator.get("speed_rpm"), given.get("jets"))
    if "type" in given:
        best = next(each for each in found if each.type == given["type"])
    elif "pump" in given:
        best = next(each for each in found if each.type == "pump")
    elif not draft.tables["penstock"]:
        best = selection.choose([each for each in found if KINDS[each.type].open_channel])
    elif tables.works.crossflow_diameter_m:
        best = next(each for each in found if each.type == "crossflow")
    else:
        has_jets = "jets" in given or "deflector_time_s" in given
        best = selection.choose([each for each in found if KINDS[each.type].jets or not has_jets])
    draft.choose("turbine", "type", best.type, KINDS[best.type].merit)
    if draft.lacks("turbine", "speed_rpm"):
        speed_rpm, plant = best.speed_rpm, draft.plant
        why = (
            "coupled to the generator"
            if speed_rpm == best.generator_rpm
            else "the runner's own, through a " + ("gearbox" if KINDS[best.type].open_channel else "belt")
        )
        if best.type == "crossflow" and tables.works.crossflow_diameter_m:
            built = crossflow_runner(plant.design_head_m, 1.0, tables.works.crossflow_diameter_m)
            speed_rpm = float(round(built.best_speed_rpm))
            why = "the best speed of the runner as built"
        if own := given.get("pump"):
            speed_rpm = _pump_speed_rpm(own, plant.design_head_m)
            why = "the pump's best speed at this head"
        if KINDS[best.type].jets:
            draft.choose("turbine", "jets", best.jets, "the fewest that let the wheel turn this fast")
        draft.choose("turbine", "speed_rpm", speed_rpm, why)
    if draft.lacks("generator", "speed_rpm"):
        hertz, turbine_rpm = generator["frequency_hz"], given["speed_rpm"]
        direct = [60 * hertz / p for p in (1, 2, 3, 4) if inertia.is_direct(turbine_rpm, 60 * hertz / p)]
        speed_rpm = best.generator_rpm if turbine_rpm == best.speed_rpm else next(iter(direct), 30 * hertz)
        draft.choose("generator", "speed_rpm", speed_rpm, f"{round(120 * hertz / speed_rpm)} poles")
    chose_speed = any(choice.key == "speed_rpm" for choice in draft.choices)
    drive = selection.drive_efficiency(best.type, given["speed_rpm"], generator["speed_rpm"])
    if chose_speed and drive < 1:
        draft.choose(
            "turbine", "drive_efficiency", drive, "a gearbox" if KINDS[best.type].open_channel else "V-belts"
        )


def _hydraulic_draft(
    given: Tables, tables: DesignTables, record: FlowRecord | None, flow: Choice | None
) -> _Draft:
    """Everything that decides the power."""
    draft = _Draft(given)
    if flow:
        draft.choose(flow.table, flow.key, flow.value, flow.reason)
    _choose_pipe(draft, tables)
    if draft.plant.design_head_m < 0.4 * draft.plant.waterway.gross_head_m:
        raise InputError(
            f"at {draft.plant.waterway.design_flow_m3s:g} m3/s the pipe and tailwater lose most of the head; "
            "check that waterway.design_flow_m3s is in m3/s, or widen or remove penstock.diameter_m"
        )
    _choose_turbine(draft, tables, record)
    if draft.plant.design_power_w <= 0:
        raise InputError(
            f"a {draft.plant.turbine.type} turbine gives no power at this head; remove turbine.type"
        )
    efficiency = electrical.typical_generator_efficiency(draft.plant.design_power_w / 1000)
    draft.choose("generator", "efficiency", efficiency, "assumed from its size; use the datasheet's")
    return draft


def _residual(tables: DesignTables, record: FlowRecord | None) -> tuple[float, str] | None:
    if record:
        flow_m3s = min(0.1 * record.mean_m3s, 0.5 * float(record.exceeded_m3s(95)))
        why = "a tenth of the mean flow, at most half of Q95; the permit may ask for more"
        return _rounded(flow_m3s), why
    if tables.gauging:
        return _rounded(0.1 * float_gauging(tables.gauging).flow_m3s), "a tenth of the gauged flow"
    return None


def _river_limit(tables: DesignTables, record: FlowRecord | None, residual_m3s: float) -> tuple[float, str]:
    """The most flow that the river justifies."""
    percent = tables.design.exceedance_percent
    if record:
        percent = percent or (_LEAST_EXCEEDANCE if tables.demand else _USUAL_EXCEEDANCE)
        flow_m3s = float(record.exceeded_m3s(percent)) - residual_m3s
        if flow_m3s < _LEAST_FLOW_M3S:
            raise InputError(
                f"{record.source} leaves no flow at {percent:g}% exceedance after the residual flow; "
                "lower design.exceedance_percent, or give waterway.design_flow_m3s"
            )
        return flow_m3s, f"what the river gives {percent:g}% of the time"
    if tables.gauging:
        flow_m3s = float_gauging(tables.gauging).flow_m3s - residual_m3s
        if flow_m3s < _LEAST_FLOW_M3S:
            raise InputError("the gauged flow leaves nothing above waterway.residual_flow_m3s; check both")
        return flow_m3s, "the gauged flow less the residual flow"
    if not tables.demand or percent:
        raise InputError(
            "waterway.design_flow_m3s is missing; add it, "
            "or give --flows, [gauging] or [demand] to choose it from"
        )
    return _MOST_FLOW_M3S, "the most that a site file takes"


def _pipe_limit_m3s(given: Tables) -> float:
    """The most flow that a bore given by the author should carry."""
    if "diameter_m" not in given["penstock"]:
        return _MOST_FLOW_M3S
    draft = _Draft(given)
    flow_m3s = _MOST_FLOW_M3S
    while flow_m3s > _LEAST_FLOW_M3S:
        draft.tables["waterway"]["design_flow_m3s"] = flow_m3s
        if draft.plant.design_head_m >= (1 - _MOST_GIVEN_PIPE_LOSS) * draft.plant.static_head_m:
            break
        flow_m3s *= 0.97
    return flow_m3s


def _draft_for_river_and_demand(given: Tables, tables: DesignTables, record: FlowRecord | None) -> _Draft:
    """The least design flow that meets the peak with a margin, within what river and pipe allow."""

    def draft_at(flow_m3s: float, reason: str) -> _Draft:
        return _hydraulic_draft(
            given, tables, record, Choice("waterway", "design_flow_m3s", flow_m3s, reason)
        )

    limits = [_river_limit(tables, record, given["waterway"].get("residual_flow_m3s", 0.0))]
    limits.append((_pipe_limit_m3s(given), "the most that the pipe should carry"))
    most_m3s, why = min(limits)
    if tables.demand and not tables.design.exceedance_percent:
        wanted_w = 1000 * DEMAND_MARGIN * total_demand(tables.demand).peak_kw / tables.design.delivered_share
        flow_m3s = _rounded(max(wanted_w / 9810 / given["waterway"]["gross_head_m"], _LEAST_FLOW_M3S))
        while flow_m3s <= most_m3s:
            draft = draft_at(flow_m3s, f"meets the peak demand with {DEMAND_MARGIN - 1:.0%} to spare")
            shortfall = wanted_w / draft.plant.design_power_w
            if shortfall <= 1:
                return draft
            # Short steps, since efficiency grows with size.
            flow_m3s = _rounded(flow_m3s * max(shortfall**0.7, 1.005))
    return draft_at(_rounded(max(most_m3s, _LEAST_FLOW_M3S), up=False), why)


def _draft_for_pump(given: Tables, tables: DesignTables, record: FlowRecord | None) -> _Draft:
    """A pump has no guide vanes, so it sets the flow itself: where its curve meets the pipe's."""
    own = given["turbine"]["pump"]
    flow_m3s = min(own.flow_m3s, _pipe_limit_m3s(given))
    for _ in range(12):
        flow = Choice("waterway", "design_flow_m3s", _rounded(flow_m3s), "what the pump takes at this head")
        draft = _hydraulic_draft(given, tables, record, flow)
        plant = draft.plant
        best = pump.as_turbine(own, plant.turbine.speed_rpm)
        flow_m3s = (flow_m3s + pump.flow_m3s(best, plant.runner, plant.design_head_m)) / 2
    return draft


def _choose_valve(draft: _Draft, tables: DesignTables) -> None:
    chosen = {(choice.table, choice.key) for choice in draft.choices}
    if not chosen & {("penstock", "diameter_m"), ("turbine", "speed_rpm"), ("turbine", "type")}:
        return
    turbine = draft.plant.turbine
    if not turbine.kind.regulates or draft.plant.design_power_w < 1000 * _ONE_PHASE_BELOW_KW:
        draft.choose("turbine", "actuator", "shutoff", "a valve that closes on a trip")
    else:
        draft.choose("turbine", "actuator", "modulating", "follows the river when it runs low")
    if turbine.kind.jets:
        draft.choose("turbine", "deflector_time_s", 0.5, "sheds power at once, with no surge")
    if ("penstock", "diameter_m") in chosen:
        slow = draft.plant.model_copy(
            update={"turbine": turbine.model_copy(update={"closing_time_s": 600.0})}
        )
        wall = penstock.wall(slow, tables.works)
        speed_m_s = float(min(max(round(wall.wave_speed_m_s, -1), 100), 1500))
        draft.choose("penstock", "wave_speed_m_s", speed_m_s, f"in {wall.wall_mm:g} mm {wall.material}")
    closing_s = min(float(ceil(penstock.choose_closing_time_s(draft.plant))), 600.0)
    draft.choose("turbine", "closing_time_s", closing_s, "slow enough for the pipe's surge")


def _choose_electrical(draft: _Draft) -> None:
    power_kw = draft.plant.design_power_w / 1000
    generator = draft.tables["generator"]
    if generator.get("connection") == "c2c":
        draft.choose("generator", "type", "induction", "a motor wired C-2C")
    draft.choose("generator", "type", "synchronous", "holds its own voltage and starts motors")
    if generator.get("connection"):
        draft.choose("generator", "phases", 1, "as its connection gives")
    if generator.get("connection") == "split_phase":
        draft.choose("generator", "voltage_v", 240.0, "120 V on each leg")
    phases = 1 if power_kw < _ONE_PHASE_BELOW_KW and generator.get("voltage_v", 0) < 300 else 3
    draft.choose("generator", "phases", phases, f"one below {_ONE_PHASE_BELOW_KW:g} kW, three above")
    volts = {1: (230.0, 240.0), 3: (400.0, 480.0)}[generator["phases"]][generator["frequency_hz"] > 55]
    draft.choose("generator", "voltage_v", volts if power_kw < 2000 else 6600.0, "a standard voltage")
    if draft.lacks("generator", "rating_kva") and draft.lacks("generator", "rating_kw"):
        rating_kva = electrical.choose_generator_kva(draft.plant)
        draft.choose("generator", "rating_kva", rating_kva, "for its current at design output, with a margin")
        limit_rpm = _rounded(1.05 * electrical.runaway_rpm(draft.plant))
        draft.choose("generator", "max_speed_rpm", limit_rpm, "order rotor and flywheel for runaway speed")
    inertia_kg_m2 = max(electrical.wanted_inertia_kg_m2(draft.plant), draft.plant.inertia_kg_m2)
    why = f"stores at least {electrical.WANTED_INERTIA_S:g} s of output, with a flywheel if needed"
    draft.choose("generator", "inertia_kg_m2", _rounded(inertia_kg_m2), why)
    if banks := draft.tables["ballast"].get("bank"):
        draft.choose("ballast", "rating_kw", sum(bank.rating_kw for bank in banks), "the sum of the banks")
    elif draft.lacks("ballast", "rating_kw"):
        rating_kw = electrical.advised_ballast_kw(draft.plant)
        draft.choose(
            "ballast", "rating_kw", _rounded(rating_kw), f"{rating_kw / power_kw:.3g} times design output"
        )
        if generator["type"] != "synchronous":
            draft.choose("ballast", "drive", "pwm", "draws no reactive power, which would lower the voltage")


def complete(given: Tables, tables: DesignTables, record: FlowRecord | None) -> list[Choice]:
    """The keys to add to `given`, which holds checked values and at least the head, and a pipe's length.

    Raises `InputError`, without the file's name.
    """
    first = _Draft(given)
    if first.plant.static_head_m < 0.4 * first.plant.waterway.gross_head_m:
        raise InputError("waterway.tailwater_loss_m takes most of waterway.gross_head_m; both are in metres")
    if first.plant.max_head_m <= first.plant.waterway.gross_head_m:
        raise InputError("penstock.max_head_m must be above waterway.gross_head_m")
    if first.lacks("waterway", "design_flow_m3s") and not first.lacks("turbine", "pump"):
        draft = _draft_for_pump(given, tables, record)
    elif first.lacks("waterway", "design_flow_m3s"):
        if residual := _residual(tables, record):
            first.choose("waterway", "residual_flow_m3s", *residual)
        draft = _draft_for_river_and_demand(first.tables, tables, record)
    else:
        draft = _hydraulic_draft(given, tables, record, None)
    if draft.plant.design_power_w < 1000 * _LEAST_POWER_KW:
        raise InputError(
            f"{draft.plant.waterway.design_flow_m3s:g} m3/s at this head gives "
            f"{draft.plant.design_power_w:.2g} W, and the least plant is {1000 * _LEAST_POWER_KW:g} W; "
            "check the units of flow, head and demand"
        )
    _choose_valve(draft, tables)
    _choose_electrical(draft)
    return sorted(first.choices + draft.choices, key=lambda choice: list(PARTS).index(choice.table))
