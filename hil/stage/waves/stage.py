"""The emulated power stage, on the waveform plant."""

from firmware_py.core.settings import Settings
from hil.scenario import Errors
from hil.setup.installation import Installation
from hil.setup.wiring import sensing_for
from hil.stage.firmware import Core
from hil.stage.gate_wiring import GateWiring
from hil.stage.power_stage import PowerStage
from hil.stage.waves.fast_path import FastPath
from hil.stage.waves.plant import WiredPlant
from hil.stage.waves.sensors import WaveSensors
from plant_model.fault import Fault


class WaveStage(PowerStage):
    """Its firmware sees only what the board's converter and comparators make of the waves."""

    plant: WiredPlant
    sensors: WaveSensors
    roughness = 3.0

    def __init__(self, site: Installation, settings: Settings, errors: Errors, refine: int = 1) -> None:
        super().__init__(site, settings, errors, refine)
        self.plant = WiredPlant(self.plant.plant, sensing_for(site), refine)
        self.sensors = WaveSensors(self.plant, settings, errors.delay_half_cycles, self.noise_counts)
        self._fast_path: FastPath | None = None
        # A load that flickers never comes to rest. Only a governor needs long to find its opening.
        self.longest_settling_s = 30.0 if settings.save_water else 5.0

    def _wire_gates(self, standing: tuple[Fault, ...]) -> None:
        self.plant.wire_switches(GateWiring(self.site, standing))

    def _step_to(self, time_s: float) -> None:
        plant, firmware = self.plant, self.firmware
        if not isinstance(firmware, Core):
            plant.interrupt = None
            plant.takes_gates = True
            self._fast_path = None  # a core that comes back has been restarted
            super()._step_to(time_s)
            return
        if self._fast_path is None:
            self._fast_path = FastPath(plant, self.station, self.sensors.inputs.window)
            plant.take_drive()
        plant.interrupt = self._fast_path.interrupt
        plant.takes_gates = False
        until_step = plant.step_at(time_s)
        while plant.advance(until_step):
            values = firmware.drive()
            self._switch(values)
            plant.drive_values[:] = values
            self._fast_path.before_a_step()
            firmware.half_cycle(self._sample_with_panel())
            if (report := firmware.report()) != self._reported:
                self.note(report)
            if self.panel and self.panel.changed:
                return
