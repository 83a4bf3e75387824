import numpy as np

from firmware_py.core.settings import Settings
from firmware_py.core.signals import Sample
from harness.bench import site_named
from hil.links.board.circuits import Circuits
from hil.setup.settings import settings_for
from hil.setup.wiring import wiring_for


def test_the_noise_of_a_machine_at_rest_makes_no_current():
    """A chip that starts at rest takes its inputs' zeros from these counts."""
    site = site_named("nyamusenyi")
    circuits = Circuits(Settings(settings_for(site)), wiring_for(site))
    sample = Sample(3, 3)
    silent = circuits.inputs(sample, np.zeros(1))
    sample.voltage = [0.002] * 3  # twice the sensors' noise
    sample.consumer_power = [0.004] * 3
    assert np.abs(circuits.inputs(sample, np.zeros(1)) - silent).max() < 3
