"""The four ballast drives side by side, measured on the waveform plant, so that a user can choose."""

from typing import Any

from plant_model.description import Plant

DRIVE_HEADER = ("drive", "current THD", "voltage THD", "voltage step", "worst flicker (Pst)", "")
_REMARKS = {
    "phase_angle": "EN 50160 allows 8% voltage THD",
    "burst": "lamps flicker visibly above Pst 1",
    "pwm": "it switches above the 40th harmonic, and needs a filter",
    "stepped": "only the last bank has phase angle control; it smooths each relay's step",
}
_KEYS = ("current_thd_pct", "voltage_thd_pct", "voltage_step_pct", "worst_flicker_pst")


def switched_bank_pu(plant: Plant, drive: str) -> float:
    """The largest bank that this drive would switch within a second, over design output."""
    banks = plant.ballast.model_copy(update={"drive": drive}).bank_list
    bank_kw = banks[-1].rating_kw if drive == "stepped" else max(bank.rating_kw for bank in banks)
    return 1000 * bank_kw / plant.design_power_w


def figures_of(plant: Plant, drive: str) -> dict[str, float | None]:
    """A figure that does not apply to the drive is None."""
    from plant_model.waveform import drives  # a run's first step need not wait for this import

    figures: dict[str, float | None] = dict.fromkeys(_KEYS)
    if drive in ("phase_angle", "stepped"):
        late = drives.fired_late(plant, switched_bank_pu(plant, drive))
        figures["current_thd_pct"], figures["voltage_thd_pct"] = (round(100 * each, 1) for each in late)
    elif drive == "burst":
        change, pst = drives.fired_in_bursts(plant, switched_bank_pu(plant, drive))
        figures["voltage_step_pct"] = round(100 * change, 2)
        figures["worst_flicker_pst"] = round(pst, 1)
    return figures


def drive_figures(plant: Plant) -> dict[str, dict[str, Any]]:
    return {drive: figures_of(plant, drive) for drive in _REMARKS}


def drive_rows(plant: Plant, measured: dict[str, dict[str, Any]]) -> list[list[str]]:
    return [
        [
            f"{drive} (fitted)" if drive == plant.ballast.drive else drive,
            *(
                "-" if value is None else f"{value}{'%' * key.endswith('pct')}"
                for key, value in figures.items()
            ),
            _REMARKS[drive],
        ]
        for drive, figures in measured.items()
    ]
