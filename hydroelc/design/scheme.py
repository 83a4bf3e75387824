"""Works out the whole scheme for a site: every part's size, the energy, and the result as JSON."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from hydroelc.design import belt, civil, electrical, penstock, selection
from hydroelc.design.completion import Choice
from hydroelc.design.demand import DemandTotal, total_demand
from hydroelc.design.output import DURATION_PERCENTS, FIRM_PERCENT, Output, output_of
from hydroelc.design.penstock import AnchorBlock, Pipe, Wall
from hydroelc.design.sizing import RunnerSize, sizing_of
from hydroelc.design.sweep import SweepPoint, Swept, sweep
from hydroelc.design.ungauged import FloatGauging, float_gauging
from hydroelc.readers.flow_record import FlowRecord
from hydroelc.site import Site
from plant_model.inertia import is_direct


@dataclass(frozen=True)
class WaterwayParts:
    """From the weir to the turbine. A screw or a wheel may have no pipe."""

    weir: civil.Weir
    intake: civil.Intake
    canal: civil.Canal
    settling_basin: civil.SettlingBasin
    forebay: civil.Forebay
    penstock: Pipe | None
    penstock_wall: Wall | None
    anchor_blocks: list[AnchorBlock]


@dataclass(frozen=True)
class Machines:
    """From the runner to the village."""

    runner: RunnerSize
    belt_drive: belt.BeltDrive | None
    gearbox: belt.Gearbox | None
    generator: electrical.GeneratorSize
    capacitors: electrical.CapacitorBank | None
    ballast: electrical.BallastSize
    flywheel: electrical.Flywheel | None
    line: electrical.Line | None


@dataclass(frozen=True)
class Scheme:
    """Everything that `design` works out."""

    site: Site
    choices: list[Choice]
    record: FlowRecord | None
    gauging: FloatGauging | None
    demand: DemandTotal | None
    waterway: WaterwayParts
    candidates: list[selection.Candidate]
    machines: Machines
    output: Output | None
    swept: Swept
    sweep: list[SweepPoint]

    @property
    def power_kw(self) -> float:
        return self.site.design_power_w / 1000

    @property
    def delivered_kw(self) -> float:
        return self.power_kw * self.site.design.delivered_share

    @property
    def turbine_efficiency(self) -> float:
        return float(self.site.efficiency_curve(self.site.waterway.design_flow_m3s))


def _waterway(site: Site, record: FlowRecord | None) -> WaterwayParts:
    flow_m3s, works = site.waterway.design_flow_m3s, site.works
    width_m = fmean(site.gauging.widths_m) if site.gauging else None
    wall = penstock.wall(site, works) if site.has_penstock else None
    material = penstock.MATERIALS[works.pipe_material]
    return WaterwayParts(
        weir=civil.weir(flow_m3s, works, width_m, float(record.flow_m3s.max()) if record else None),
        intake=civil.intake(flow_m3s, works),
        canal=civil.canal(flow_m3s, works),
        settling_basin=civil.settling_basin(flow_m3s, works),
        forebay=civil.forebay(site),
        penstock=penstock.pipe(site) if wall else None,
        penstock_wall=wall,
        anchor_blocks=[penstock.anchor_block(site, wall, material, bend) for bend in works.bends_deg if wall],
    )


def _machines(site: Site, choices: list[Choice]) -> Machines:
    generator, turbine_rpm = site.generator, site.turbine.speed_rpm
    belt_kw = max(site.shaft_power_w / 1000, generator.rating_kw or 0.0)
    direct = is_direct(turbine_rpm, generator.speed_rpm)
    geared = site.turbine.kind.open_channel and not direct
    # An inertia that was chosen here counts a flywheel that is still to be made; one that was given is there.
    chosen = any(choice.key == "inertia_kg_m2" for choice in choices)
    present_kg_m2 = (site.changed("generator", inertia_kg_m2=None) if chosen else site).inertia_kg_m2
    return Machines(
        runner=sizing_of(site).dimensions(site.works),
        belt_drive=None if direct or geared else belt.belt_drive(belt_kw, turbine_rpm, generator.speed_rpm),
        gearbox=belt.gearbox(belt_kw, turbine_rpm, generator.speed_rpm) if geared else None,
        generator=electrical.generator_size(site),
        capacitors=electrical.capacitor_bank(site) if generator.type == "induction" else None,
        ballast=electrical.ballast_size(site),
        flywheel=electrical.flywheel(site, present_kg_m2),
        line=electrical.line(site, site.works.line_length_m) if site.works.line_length_m else None,
    )


def scheme_of(
    site: Site,
    record: FlowRecord | None = None,
    choices: Sequence[Choice] = (),
    swept: Swept = "flow",
    values: Sequence[float] = (),
) -> Scheme:
    demand = total_demand(site.demand) if site.demand else None
    return Scheme(
        site=site,
        choices=list(choices),
        record=record,
        gauging=float_gauging(site.gauging) if site.gauging else None,
        demand=demand,
        waterway=_waterway(site, record),
        candidates=selection.candidates(site, record),
        machines=_machines(site, list(choices)),
        output=output_of(site, record, site.design, demand) if record else None,
        swept=swept,
        sweep=sweep(site, swept, values, site.design, record, demand),
    )


def flow_figures(site: Site, record: FlowRecord) -> dict[str, Any]:
    water = site.waterway
    duration = record.exceeded_m3s(DURATION_PERCENTS).tolist()
    exceeded = dict(zip(DURATION_PERCENTS.tolist(), duration, strict=True))
    full = record.flow_m3s >= water.design_flow_m3s + water.residual_flow_m3s
    return {
        "source": record.source,
        "samples": record.samples,
        "step": record.step,
        "first": None if record.averaged else str(record.dates[0]),
        "last": None if record.averaged else str(record.dates[-1]),
        "unit": record.unit,
        "missing": int(record.gap_lengths.sum()),
        "notes": list(record.notes),
        "mean_m3s": record.mean_m3s,
        "q50_m3s": exceeded[50],
        "q95_m3s": exceeded[95],
        "firm_m3s": max(exceeded[FIRM_PERCENT] - water.residual_flow_m3s, 0.0),
        "residual_m3s": water.residual_flow_m3s,
        "design_exceedance_percent": 100 * float(full.mean()),
        "duration_m3s": duration,
    }


def as_json(scheme: Scheme, warnings: list[str]) -> dict[str, Any]:
    site = scheme.site
    best = selection.choose(scheme.candidates)
    result: dict[str, Any] = {
        "site": site.name,
        "gross_head_m": site.waterway.gross_head_m,
        "net_head_m": site.design_head_m,
        "design_flow_m3s": site.waterway.design_flow_m3s,
        "power_kw": scheme.power_kw,
        "power_range_kw": [site.power_range_w.low / 1000, site.power_range_w.high / 1000],
        "delivered_kw": scheme.delivered_kw,
        "warnings": warnings,
    }
    if scheme.record and scheme.output:
        result |= {**asdict(scheme.output), "flow": flow_figures(site, scheme.record)}
    return result | {
        "gauging": scheme.gauging and asdict(scheme.gauging),
        "demand": scheme.demand and asdict(scheme.demand),
        "turbine": {
            "type": site.turbine.type,
            "efficiency": scheme.turbine_efficiency,
            "peak_efficiency": site.efficiency_curve.peak_efficiency,
            "advised": best.type,
            "candidates": [
                {**asdict(each), "reason": selection.reason(each, best)} for each in scheme.candidates
            ],
        },
        "waterway": asdict(scheme.waterway),
        "machines": asdict(scheme.machines),
        "sweep": [asdict(point) for point in scheme.sweep],
        "chosen": [asdict(choice) for choice in scheme.choices],
    }
