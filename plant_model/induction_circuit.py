"""The settled induction machine, by its equivalent circuit. Everything is per unit as in `machines`."""

from bisect import bisect_right
from dataclasses import dataclass


@dataclass(frozen=True)
class InductionPoint:
    """The induction machine at rated voltage and frequency, with the terminal voltage on the real axis."""

    susceptance: float  # net capacitive susceptance that the terminals need
    current: complex
    stator_flux: complex
    rotor_flux: complex
    slip: float  # positive when generating


@dataclass(frozen=True)
class Induction:
    """The Gamma circuit. `currents` is the magnetising current at each of `fluxes`."""

    rs: float
    rr: float
    leakage: float
    fluxes: tuple[float, ...]
    currents: tuple[float, ...]

    def magnetising_current(self, flux: float) -> float:
        """Inductance is linear between the points, constant below them; current is linear above."""
        fluxes, currents = self.fluxes, self.currents
        row = bisect_right(fluxes, flux)
        if row == 0:
            return flux * currents[0] / fluxes[0]
        row = min(row, len(fluxes) - 1)
        share = (flux - fluxes[row - 1]) / (fluxes[row] - fluxes[row - 1])
        if share > 1:
            return currents[row - 1] + share * (currents[row] - currents[row - 1])
        low = fluxes[row - 1] / currents[row - 1]
        high = fluxes[row] / currents[row]
        return flux / (low + share * (high - low))

    def point(self, power: float) -> InductionPoint:
        """Solve the circuit. y is rotor current over stator flux, and a real slip needs Re y = L |y|^2."""
        susceptance = self.magnetising_current(1.0)
        for _ in range(40):
            current = complex(power, susceptance)
            flux = (1 + self.rs * current) / 1j
            y = -current / flux - self.magnetising_current(abs(flux)) / abs(flux)
            susceptance += self.leakage * min(abs(y) ** 2, self.leakage**-2 / 2) - y.real
        slip = -self.rr * y.imag / (1 - self.leakage * y.real)
        return InductionPoint(susceptance, current, flux, flux * (1 - self.leakage * y), slip)

    def balance(self, voltage: complex, current: complex, frequency: float) -> tuple[float, float, float]:
        """With this at its terminals: the susceptance it still lacks, its slip, and its rotor current."""
        flux = (voltage + self.rs * current) / (1j * frequency)
        y = -current / flux - self.magnetising_current(abs(flux)) / abs(flux)
        shortfall = self.leakage * min(abs(y) ** 2, self.leakage**-2 / 2) - y.real
        return shortfall, -self.rr * y.imag / (1 - self.leakage * y.real), abs(y * flux)

    def backward_admittance(self, frequency: float) -> complex:
        """To a field that turns against the rotor, at a slip of 2."""
        rotor = 1 / complex(self.rr / 2, frequency * self.leakage)
        return 1 / (self.rs + 1 / (rotor + self.magnetising_current(1.0) / (1j * frequency)))

    def copper_loss(self, power: float) -> float:
        point = self.point(power)
        rotor_current = abs(point.stator_flux - point.rotor_flux) / self.leakage
        return self.rs * abs(point.current) ** 2 + self.rr * rotor_current**2

    @property
    def saturation_slope(self) -> float:
        """Rise of magnetising current with flux, at rated flux."""
        return (self.magnetising_current(1.02) - self.magnetising_current(0.98)) / 0.04
