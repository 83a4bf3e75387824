"""A steady exergy balance in watts, from the forebay to the consumers.

Head, shaft work and electricity are pure exergy. Each part turns some into heat Q, which leaves it at a
temperature T still holding Q (1 - T0 / T); the other Q T0 / T is destroyed. Friction in the water and
the belt, and loss along the line, end at the ambient T0, and so are wholly destroyed.
"""

from dataclasses import dataclass

from hydroelc.site.design_tables import DesignTable
from hydroelc.site.study_tables import Exergy
from plant_model.description import Plant
from plant_model.friction import GRAVITY_M_S2, WATER_DENSITY_KG_M3, head_loss_m

_KELVIN = 273.15
_HALVINGS = 50
_IRON_SHARE = 0.25  # of a small transformer's loss at full load; the rest is copper's, with load squared


@dataclass(frozen=True)
class Part:
    """The exergy that enters one part of the plant, and what is lost in it."""

    name: str
    in_w: float
    destroyed_w: float
    waste_heat_w: float  # the exergy of heat that is thrown away, not the heat itself

    @property
    def lost_w(self) -> float:
        return self.destroyed_w + self.waste_heat_w


@dataclass(frozen=True)
class Balance:
    """The exergy balance of the whole plant at one flow."""

    flow_m3s: float  # offered to the turbine
    turbine_flow_m3s: float  # less, if consumers and ballast cannot take all that it would make
    water_w: float
    generated_w: float
    consumer_w: float
    useful_heat_w: float  # its exergy
    parts: tuple[Part, ...]
    generation_efficiency: float  # to the generator's terminals, if consumers took all there is
    efficiency: float  # the same, through transformer and line
    useful_efficiency: float  # consumers and useful heat, at the given demand

    @property
    def ends_w(self) -> dict[str, float]:
        """Where the water's exergy ends up."""
        used = {"consumers": self.consumer_w, "useful heat": self.useful_heat_w}
        return used | {part.name: part.lost_w for part in self.parts}

    @property
    def closure_error(self) -> float:
        """What is not accounted for, as a share of the water's exergy."""
        return abs(1 - sum(self.ends_w.values()) / self.water_w)


@dataclass(frozen=True)
class _Transformer:
    """Its loss is iron_w + copper_per_w x^2, with x the power that it draws."""

    iron_w: float
    copper_per_w: float

    @classmethod
    def rated(cls, power_w: float, loss: float) -> "_Transformer":
        return cls(_IRON_SHARE * loss * power_w, (1 - _IRON_SHARE) * loss / power_w)

    def loss_w(self, in_w: float) -> float:
        return min(self.iron_w + self.copper_per_w * in_w**2, in_w)

    def draw_w(self, out_w: float) -> float:
        """The input that gives this output; infinite if none does."""
        needed_w = out_w + self.iron_w
        discriminant = 1 - 4 * self.copper_per_w * needed_w
        return 2 * needed_w / (1 + discriminant**0.5) if discriminant >= 0 else float("inf")


def efficiency(plant: Plant, design: DesignTable, flow_m3s: float, speed_factor: float = 1.0) -> float:
    """The share of the water's exergy that reaches consumers who take all there is."""
    generated_w = float(plant.power_w(flow_m3s)) * speed_factor
    loss_w = _Transformer.rated(plant.design_power_w, design.transformer_loss).loss_w(generated_w)
    return (generated_w - loss_w) * (1 - design.station_loss) / _water_w(plant, flow_m3s)


def _water_w(plant: Plant, flow_m3s: float) -> float:
    return _weight_n_s(flow_m3s) * plant.waterway.gross_head_m


def _weight_n_s(flow_m3s: float) -> float:
    return WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * flow_m3s


def _carnot(table: Exergy, temperature_c: float) -> float:
    return 1 - (table.ambient_c + _KELVIN) / (temperature_c + _KELVIN)


def _warm_part(name: str, in_w: float, heat_w: float, carnot: float, used_w: float = 0.0) -> Part:
    return Part(name, in_w, heat_w * (1 - carnot), (heat_w - used_w) * carnot)


def _upstream(plant: Plant, table: Exergy, flow_m3s: float, speed_factor: float) -> list[Part]:
    """Each loss from its own law, so that the sum checks the design model's power."""
    pipe = plant.penstock
    water = plant.waterway
    weight_n_s = _weight_n_s(flow_m3s)
    friction_m = head_loss_m(
        flow_m3s, pipe.length_m, pipe.diameter_m, plant.friction_factor, pipe.minor_loss_k
    )
    parts = [Part("penstock", _water_w(plant, flow_m3s), weight_n_s * friction_m, 0.0)]
    in_w = parts[0].in_w - parts[0].lost_w
    parts.append(Part("tailwater", in_w, weight_n_s * water.tailwater_loss_m, 0.0))
    for name, kept, carnot in (
        ("turbine", float(plant.efficiency_curve(flow_m3s)) * speed_factor, 0.0),
        ("drive", plant.turbine.drive_efficiency, 0.0),
        ("generator", plant.generator.efficiency, _carnot(table, table.generator_c)),
    ):
        in_w = parts[-1].in_w - parts[-1].lost_w
        parts.append(_warm_part(name, in_w, in_w * (1 - kept), carnot))
    return parts


def _used_heat_w(plant: Plant, ballast_w: float) -> float:
    """The banks fill in order, and only those marked useful count."""
    used_w = 0.0
    for bank in plant.ballast.bank_list:
        taken_w = min(ballast_w, 1000 * bank.rating_kw)
        used_w += taken_w * bank.useful
        ballast_w -= taken_w
    return used_w


def _flow_for(plant: Plant, power_w: float, most_m3s: float) -> float:
    """The flow up to `most_m3s` that makes no more than this power."""
    if plant.power_w(most_m3s) <= power_w:
        return most_m3s
    low, high = 0.0, most_m3s
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if plant.power_w(middle) <= power_w else (low, middle)
    return low


def balance(
    plant: Plant, table: Exergy, design: DesignTable, flow_m3s: float, speed_factor: float = 1.0
) -> Balance:
    """The balance with a flow above zero on offer.

    The ballast is on the generator's side of the transformer. Once it is full, the rest of the water spills.
    """
    transformer = _Transformer.rated(plant.design_power_w, design.transformer_loss)
    wanted_w = transformer.draw_w(table.load_pu * plant.design_power_w / (1 - design.station_loss))
    most_w = wanted_w + 1000 * plant.ballast.rating_kw
    taken_m3s = _flow_for(plant, most_w / speed_factor, flow_m3s) if speed_factor else flow_m3s
    water_w = _water_w(plant, flow_m3s)
    generated_w = float(plant.power_w(taken_m3s)) * speed_factor
    drawn_w = min(wanted_w, generated_w)
    transformer_w = transformer.loss_w(drawn_w)
    ballast_w = generated_w - drawn_w
    sent_w = drawn_w - transformer_w
    consumer_w = sent_w * (1 - design.station_loss)
    used_w = _used_heat_w(plant, ballast_w)
    carnot = _carnot(table, table.ballast_c)
    return Balance(
        flow_m3s=flow_m3s,
        turbine_flow_m3s=taken_m3s,
        water_w=water_w,
        generated_w=generated_w,
        consumer_w=consumer_w,
        useful_heat_w=used_w * carnot,
        parts=(
            Part("spillway", water_w, _water_w(plant, flow_m3s - taken_m3s), 0.0),
            *_upstream(plant, table, taken_m3s, speed_factor),
            _warm_part("transformer", drawn_w, transformer_w, _carnot(table, table.transformer_c)),
            Part("line", sent_w, sent_w * design.station_loss, 0.0),
            _warm_part("ballast", ballast_w, ballast_w, carnot, used_w),
        ),
        generation_efficiency=float(plant.power_w(flow_m3s)) * speed_factor / water_w,
        efficiency=efficiency(plant, design, flow_m3s, speed_factor),
        useful_efficiency=(consumer_w + used_w * carnot) / water_w,
    )
