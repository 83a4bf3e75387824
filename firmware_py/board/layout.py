"""What the firmware, the chip's PIO programs and the wiring agree on."""

# The multiplexer's inputs. Each phase has three in a row: voltage, consumers' current, generator's current.
CHANNELS = 16
FIRST_BANK = 9
SENSOR_CHANNELS = {"head": 12, "opening": 13, "level": 14, "tank": 15}  # head takes a fourth bank's place
FRAME_US = 200  # in which every input is sampled once
FRAMES = 256  # kept in the ring
COUNTS = 4096
REFERENCE_V = 3.3
LEAST_WAVE = 0.012  # about the least voltage, per unit, in which the board finds half cycles

# On a desk, a jumper joins this bit of the multiplexer's address to the converter. Input 0 then reads 0 V,
# which in a circuit rests at half scale. Only with the highest bit does every shift of the inputs show.
JUMPER_BIT = 3
JUMPER_COUNTS_OFF = 409  # a tenth of full scale

EDGES = 128  # kept in the ring: more than pass before the watchdog resets the chip
SHORTEST_HALF_CYCLE_US = 2000
LONGEST_HALF_CYCLE_US = 16_000  # a gate word can time no more

# A gate word, from its lowest bit: banks, wait, banks, wait, banks. A bank fires while its bit is 0,
# and each set of banks stands for its wait and two ticks more.
BANK_BITS = 4
WAIT_BITS = 10
EXTRA_TICKS = 2
TRIAC_TICK_US = 16
TRIAC_START_US = 22  # the mean time from the comparator's edge to the first set of banks
TRIAC_PULSE_TICKS = 13  # for which the last set stands
TRIAC_REST_US = 160  # from the end of a word to the start of the next, if that waits for no crossing
PWM_TICKS = 1029  # in a period
PWM_HZ = 3100  # its first harmonics all beat fast with the 5 kHz of the sampling

# The relays' shift registers. With every coil off the plant is safe.
EXCITATION_OFF_BIT = 6
LAMP_BIT = 7
FIRST_CAPACITOR_BIT = 8
TRIP_BIT = 14  # takes the supply from valve and deflector
RUNNING_BIT = 15  # for thyristor steps: while it is off, the panel fires those that keep the excitation
FIRST_BANK_OFF_BIT = 16
FULL_DUTY = 65535
