"""The names of the control circuit's wires, and of the signals that come to it from outside."""

# Wires.
BATTERY, LIVE, AUX, ZERO = "BATT", "+24V", "AUX", "0V"
BOARD_LIVE = "A1 +24V"  # any other supply could feed a dead board through a coil, and so hold that coil in
SAFE = "SAFE"  # live while K0 holds
RUN = "RUN"  # with bought devices: WATER, while the dead-man relay holds too
WATER = "WATER"  # feeds valve and deflector

# What a person does.
STOP_PRESSED, RESET_PRESSED, BLACK_START_PRESSED = "stop_pressed", "reset_pressed", "black_start_pressed"

# What is true of the plant. A healthy plant at rest gives none of these.
GENERATOR_LIVE = "generator_live"  # the busbar has about 100 V or more
OVERSPEED, TANK_HOT, TANK_LOW, EARTH_FAULT = "overspeed", "tank_hot", "tank_low", "earth_fault"
VOLTAGE_HIGH = "voltage_high"  # for a board's relay B3, once its own operating time has passed
Q1_OPEN = "q1_open"
BATTERY_LOW = "battery_low"  # under the guard's cut-off, though it still has its reserve
BATTERY_DEAD = "battery_dead"
SUPPLY_UNFIT = "supply_unfit"  # for the monitoring relay B3, once its own operating time has passed
VOLTAGE_DANGEROUS = "voltage_dangerous"  # B3's second contact, which takes the excitation off

# What the controller asks. With `feeder_1`, `capacitor_1` and `bank_off_1` upward, these are its relays.
VALVE, DEFLECTOR = "valve", "deflector"  # each lets the water through
EXCITATION_OFF, TRIP, DEAD_MAN = "excitation", "trip", "dead_man"
