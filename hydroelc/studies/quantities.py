"""The bill of quantities of a design. Walls, slabs and piers have the usual sizes of a village scheme."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, pi, sqrt

from hydroelc.design import electrical
from hydroelc.design.penstock import MATERIALS
from hydroelc.design.scheme import Scheme
from hydroelc.design.sizing import sizing_of

_LINING_M = 0.12  # of a canal
_TANK_WALL_M = 0.2
_WORKING_SPACE_M = 0.3  # dug out on each side of a wall
_FREEBOARD_M = 0.3
_WEIR_CREST_M, _WEIR_FOOTING_M = 0.4, 0.5
_ROOM_HEIGHT_M = 2.5
_PIER_SPACING_M = 4.0
_FITTINGS = 1.15  # flanges, bends and joints, over the plain pipe's mass
_REINFORCEMENT_KG_M3 = 40.0
_RACK_AND_GATES_KG_M2 = 250.0  # for each square metre of rack
# The price of a kVA over that of a synchronous generator. Assumed.
_GENERATORS = {"synchronous": 1.0, "induction": 0.55, "permanent_magnet": 1.5}


@dataclass(frozen=True)
class Quantity:
    """One line of the bill, before it is priced."""

    name: str
    amount: float
    price: str  # a key of cost_table.PRICES
    group: str  # civil works, penstock, machines or line
    scale: float = 1.0  # of the default price, for this kind and size


def _tank_m3(length_m: float, width_m: float, depth_m: float) -> tuple[float, float]:
    """The concrete and the excavation of an open tank."""
    outer = length_m + 2 * _TANK_WALL_M, width_m + 2 * _TANK_WALL_M, depth_m + _TANK_WALL_M
    dug_m3 = (outer[0] + 2 * _WORKING_SPACE_M) * (outer[1] + 2 * _WORKING_SPACE_M) * outer[2]
    return outer[0] * outer[1] * outer[2] - length_m * width_m * depth_m, dug_m3


def _civil_works(scheme: Scheme) -> Iterator[Quantity]:
    site, parts = scheme.site, scheme.waterway
    canal, basin, forebay, height_m = (
        parts.canal,
        parts.settling_basin,
        parts.forebay,
        site.works.weir_height_m,
    )
    footing_m3 = parts.weir.crest_length_m * (_WEIR_CREST_M + 2 * height_m) * _WEIR_FOOTING_M  # with an apron
    weir_m3 = parts.weir.crest_length_m * height_m * (_WEIR_CREST_M + 0.4 * height_m) + footing_m3
    outer_m2 = (canal.width_m + 2 * _LINING_M) * (canal.wall_height_m + _LINING_M)
    canal_m3 = site.cost.canal_length_m * (outer_m2 - canal.width_m * canal.wall_height_m)
    basin_depth_m = basin.settling_depth_m + basin.sludge_depth_m + _FREEBOARD_M
    pipe_m = forebay.penstock_submergence_m + site.penstock.diameter_m if parts.penstock else 0.0
    side_m = sqrt(forebay.area_m2)
    tanks = (
        _tank_m3(basin.length_m, basin.width_m, basin_depth_m),
        _tank_m3(side_m, side_m, forebay.usable_depth_m + pipe_m + _FREEBOARD_M),
    )
    tanks_m3, dug_m3 = map(sum, zip(*tanks, strict=True))
    dug_m3 += footing_m3 + 1.5 * outer_m2 * site.cost.canal_length_m
    floor_m2 = 4 + 2.5 * sqrt(scheme.power_kw)
    house_m3 = _tank_m3(sqrt(floor_m2), sqrt(floor_m2), _ROOM_HEIGHT_M)[0]
    for name, amount, price in (
        ("excavation", dug_m3, "excavation_per_m3"),
        ("concrete, weir", weir_m3, "concrete_per_m3"),
        ("concrete, canal", canal_m3, "concrete_per_m3"),
        ("concrete, settling basin and forebay", tanks_m3, "concrete_per_m3"),
        ("concrete, powerhouse", house_m3, "concrete_per_m3"),
        ("reinforcement", _REINFORCEMENT_KG_M3 * (tanks_m3 + house_m3), "reinforcement_per_kg"),
        ("trash rack and gates", _RACK_AND_GATES_KG_M2 * parts.intake.rack_area_m2, "steel_per_kg"),
        ("powerhouse roof and door", floor_m2, "roof_per_m2"),
        ("access track", site.cost.road_length_m, "road_per_m"),
    ):
        yield Quantity(name, amount, price, "civil works")


def _penstock(scheme: Scheme) -> Iterator[Quantity]:
    """Steel stands on piers, and plastic lies in a trench."""
    site, wall = scheme.site, scheme.waterway.penstock_wall
    if wall is None:
        return
    length_m = site.penstock.length_m
    bore_m = site.penstock.diameter_m
    wall_m = wall.wall_mm / 1000
    density_kg_m3 = MATERIALS[site.works.pipe_material].density_kg_m3
    steel = wall.material == "steel"
    mass_kg = _FITTINGS * pi * (bore_m + wall_m) * wall_m * length_m * density_kg_m3
    piers_m3 = ceil(length_m / _PIER_SPACING_M) * 0.6 * (bore_m + 0.2) ** 2 if steel else 0.0
    blocks_m3 = sum(block.concrete_m3 for block in scheme.waterway.anchor_blocks)
    trench_m3 = 0.0 if steel else length_m * (bore_m + _WORKING_SPACE_M) * (bore_m + 0.5)
    price = "steel_pipe_per_kg" if steel else "plastic_pipe_per_kg"
    yield Quantity(f"pipe, {wall.material}", mass_kg, price, "penstock")
    yield Quantity("laying the pipe", mass_kg if steel else 0.0, "pipe_laying_per_kg", "penstock")
    yield Quantity("concrete, anchor blocks and piers", blocks_m3 + piers_m3, "concrete_per_m3", "penstock")
    yield Quantity(
        "excavation, penstock", trench_m3 + (blocks_m3 + piers_m3) / 2, "excavation_per_m3", "penstock"
    )


def _flywheel_kg(scheme: Scheme) -> float:
    """The inertia that the site file states beyond that of bare machines, if it is a third or more."""
    site = scheme.site
    added_kg_m2 = site.inertia_kg_m2 - site.changed("generator", inertia_kg_m2=None).inertia_kg_m2
    whole_kg_m2 = max(electrical.wanted_inertia_kg_m2(site), site.inertia_kg_m2)
    disc = (
        electrical.flywheel(site, whole_kg_m2 - added_kg_m2) if added_kg_m2 > site.inertia_kg_m2 / 3 else None
    )
    return disc.mass_kg if disc else 0.0


def _machines(scheme: Scheme) -> Iterator[Quantity]:
    """The default prices are for 10 kW under 30 m, 20 kVA at 1500 rpm, 1 kN m and 20 kW of ballast. The
    turbine's exponents are those of ogayar-vidal for Pelton sets, and the others are assumed."""
    site, parts = scheme.site, scheme.machines
    shaft_kw = site.shaft_power_w / 1000
    kva = parts.generator.rating_kva
    ballast_kw = parts.ballast.rating_kw
    turbine = sizing_of(site).relative_price * (shaft_kw / 10) ** -0.364 * (site.design_head_m / 30) ** -0.282
    generator = (
        _GENERATORS[site.generator.type] * (kva / 20) ** -0.25 * (1500 / site.generator.speed_rpm) ** 0.6
    )
    torque_kn_m = parts.gearbox.torque_kn_m if parts.gearbox else 0.0
    for name, amount, price, scale in (
        (f"turbine, {site.turbine.type}", shaft_kw, "turbine_per_kw", turbine),
        ("belt drive", shaft_kw if parts.belt_drive else 0.0, "belt_drive_per_kw", 1.0),
        ("gearbox", torque_kn_m, "gearbox_per_kn_m", (torque_kn_m or 1) ** -0.25),
        (f"generator, {site.generator.type.replace('_', ' ')}", kva, "generator_per_kva", generator),
        (
            "capacitors",
            parts.capacitors.full_load_kvar if parts.capacitors else 0.0,
            "capacitors_per_kvar",
            1.0,
        ),
        ("flywheel", _flywheel_kg(scheme), "steel_per_kg", 1.0),
        ("controller and panel", ballast_kw, "controller_per_kw", (ballast_kw / 20) ** -0.4),
        ("ballast (dump load)", ballast_kw, "ballast_per_kw", 1.0),
    ):
        yield Quantity(name, amount, price, "machines", scale)


def _line(scheme: Scheme) -> Iterator[Quantity]:
    if line := scheme.machines.line:
        price = "high_voltage_line_per_m" if line.transformer_kva else "line_per_m"
        yield Quantity("line", scheme.site.works.line_length_m or 0.0, price, "line")
        yield Quantity("transformers", 2 * (line.transformer_kva or 0.0), "transformer_per_kva", "line")


def quantities(scheme: Scheme) -> list[Quantity]:
    parts = (_civil_works, _penstock, _machines, _line)
    return [each for part in parts for each in part(scheme) if each.amount > 0]
