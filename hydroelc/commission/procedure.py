"""The order of the steps. Nothing here has to run for the plant to end safe: its timeouts see to that."""

from contextlib import closing

from firmware_py.core.signals import SHUT_DOWN_STATES
from firmware_py.host.stage.plan import StagePlan
from hydroelc.commission.board import BoardPlant
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.low_flow import LowFlow
from hydroelc.commission.plant import Access, Plant, StepError
from hydroelc.commission.record import Record
from hydroelc.commission.references import References
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import Question, Task, Technician
from hydroelc.commission.water import Water
from hydroelc.commission.water_shut import WaterShut
from hydroelc.commission.with_load import WithTestLoad
from hydroelc.language import _
from hydroelc.site import Site

_LONGEST_STOP_S = 5.0


def commission(
    site: Site, plan: StagePlan | None, access: Access, technician: Technician, record: Record
) -> None:
    """Fills `record`, which is also good to read after an interruption. `plan` is of bought devices."""
    references = References(site)
    text = _(
        "This stops the plant. Shut the water by hand, and wait until the shaft stands still. "
        "Open the village's main switch Q2, and lock it. Open the feeders' breakers. "
        "Close Q1, and press the reset S2."
    )
    technician.ask(Question(Task.PREPARE, f"{text} {_('Then press Enter.')}"), lambda: access.sleep(0.1))
    plant = DevicesPlant(site, plan, access, references) if plan else BoardPlant(site, access, references)
    with closing(plant):
        water_is_in = False
        try:
            technician.tell(_("Step 1 of 4: finding the devices."))
            plant.find(record)
            technician.tell(_("Step 2 of 4: inputs and outputs, with the water shut."))
            WaterShut(plant, technician, record).run()
            water_is_in = True
            _with_water(plant, technician, record)
            record.finished = True
        except StepError as error:
            for finding in error.findings:
                record.add(finding.part, _("the steps ended here"), [finding])
        if water_is_in:
            _end(Steps(plant, technician, record))


def _with_water(plant: Plant, technician: Technician, record: Record) -> None:
    water = Water(plant, technician, record)
    low_flow = LowFlow(plant, technician, record)
    technician.tell(_("Step 3 of 4: the ballast, at low flow with the village off."))
    low_flow.run(water)
    technician.tell(_("Step 4 of 4: the test load."))
    WithTestLoad(plant, technician, record).run(water, low_flow.meters_swapped)


def _end(steps: Steps) -> None:
    plant = steps.plant
    steps.technician.tell(_("Stopping the plant."))
    text = _("Shut the water slowly by hand. Q2 must be open.")
    try:
        plant.stop()
        plant.wait(_LONGEST_STOP_S, lambda: plant.state in SHUT_DOWN_STATES)
        steps.have_done(Task.SET_WATER, text)
    except StepError:  # a link that is lost has stopped the plant already
        steps.technician.tell(text)
