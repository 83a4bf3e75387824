"""The references of the parts outside the panel. They are words, which `status` translates.

The service imports these, so nothing here may bring in the drawing library.
"""

from hydroelc.language import N_

AVR, DRIVE, TURBINE, PENSTOCK = N_("AVR"), N_("drive"), N_("turbine"), N_("penstock")
RACK, INTAKE, TANK, BUS = N_("rack"), N_("intake"), N_("tank"), N_("Modbus cable")
LINE = N_("line {feeder}")
