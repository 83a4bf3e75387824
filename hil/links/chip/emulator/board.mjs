// The circuits on the chip's pins, as docs/install/board.md wires them: multiplexer, comparators, gates, relays, UART.
import { GPIOPinState } from './parts.mjs';
import { Pico } from './pico.mjs';
import { lookAhead } from './pio.mjs';

const [CHANNELS, COUNTS, REFERENCE_V, FIRST_ADC_PIN, CONVERSION_NS] = [16, 4096, 3.3, 26, 2000];
const [PWM_FUNCTION, GATE_PIO_FUNCTION] = [4, 7];
const WAIT_BITS = 10;
const COIL_MASK = 0xffffff;
const [IRQ_INSTRUCTION, RELATIVE_FLAG] = [6, 0x10];
const AFTER_WRITE_NS = 1e6; // interrupts that a flash write held back are served within this

/** Times the fast path: from each leg's interrupt to the gate word that answers it. It outlives a reset. */
export class Reactions {
  worstUs = 0;
  words = 0;
  missed = 0;
  missedInWrites = 0;

  watch(pico, legs, chopped) {
    const pio = pico.mcu.pio[1], raisedNs = Array(legs).fill(null), updated = pio.irqUpdated.bind(pio);
    const inWrite = (leg) => pico.flashWrite || raisedNs[leg] < pico.lastWriteEndNs + AFTER_WRITE_NS;
    const miss = (leg) => (inWrite(leg) ? this.missedInWrites++ : this.missed++);
    const raise = (leg) => {
      if (raisedNs[leg] !== null) miss(leg);
      raisedNs[leg] = pico.clock.nanos;
      playing[leg] = false;
    };
    // A triac's word is late if the machine has begun the next half cycle, by shifting out the old word's wait.
    const playing = Array(legs).fill(false);
    pio.machines.slice(0, legs).forEach((sm, leg) => {
      const out = sm.outInstruction.bind(sm);
      sm.outInstruction = (operands) => {
        playing[leg] ||= !chopped && (operands & 31) === WAIT_BITS;
        out(operands);
      };
    });
    // A flag that is still set hides the next interrupt, so each one is taken from the instruction that raises it.
    pio.irqUpdated = () => {
      for (const sm of pio.machines) {
        const op = pio.instructions[sm.pc], leg = (op & RELATIVE_FLAG ? op + sm.index : op) & 3;
        const due = pico.pio.dueNs[pico.pio.machines.indexOf(sm)];
        if (op >> 13 === IRQ_INSTRUCTION && leg < legs && Math.abs(due - pico.clock.nanos) < 1) raise(leg);
      }
      updated();
    };
    this.lastWords = Array(legs).fill(0);
    pio.machines.slice(0, legs).forEach((sm, leg) => {
      const write = sm.writeFIFO.bind(sm);
      sm.writeFIFO = (word) => {
        write(word);
        this.lastWords[leg] = word >>> 0;
        if (raisedNs[leg] === null) return;
        const tookNs = pico.clock.nanos - raisedNs[leg];
        if (playing[leg]) miss(leg);
        if (!inWrite(leg)) this.worstUs = Math.max(this.worstUs, tookNs / 1e3);
        this.words++;
        raisedNs[leg] = null;
      };
    });
  }
}

export class Board {
  constructor(flash, wiring, levels) {
    this.wiring = wiring;
    this.byteBits = 9 + (wiring.parity === null ? 0 : 1) + wiring.stop_bits;
    this.pico = new Pico(flash, this.byteBits);
    this.gpio = this.pico.mcu.gpio;
    this.clock = this.pico.clock;
    this.startNs = 0; // of the present slice
    this.edges = []; // still to come, as [ns, pin, level]
    this.gateChanges = [];
    this.latched = 0;
    this.frozen = false;
    this.losesConversion = false;
    this.lineFreeNs = 0;
    levels.forEach((level, pin) => this.gpio[pin].setInputValue(level));
    this.#wireConverter();
    this.#wireRelays();
    if (!wiring.chopped) this.#wireGates();
  }

  /** `timesS` are from the slice's start, and `volts` has a row of the multiplexer's inputs for each. */
  setInputs(timesS, volts) {
    Object.assign(this, { timesS, volts, row: 0 });
  }

  addEdge(afterS, pin, level) {
    this.edges.push([this.startNs + afterS * 1e9, pin, level]);
    this.edges.sort((a, b) => a[0] - b[0]);
  }

  receive(bytes) {
    const uart = this.pico.mcu.uart[((this.wiring.pins.uart_tx + 4) >> 3) & 1];
    for (const byte of bytes) {
      this.lineFreeNs = Math.max(this.lineFreeNs, this.clock.nanos) + (1e9 * this.byteBits) / this.wiring.baud;
      const arrive = () => uart.enabled && uart.feedByte(byte);
      this.clock.createAlarm(arrive).schedule(this.lineFreeNs - this.clock.nanos);
    }
  }

  run(seconds) {
    const { pico, edges } = this, endNs = this.startNs + seconds * 1e9;
    for (;;) {
      const edge = edges.length && edges[0][0] <= endNs ? edges.shift() : null;
      pico.pio.steadyUntilNs = edge ? edge[0] : endNs;
      pico.runTo(pico.pio.steadyUntilNs);
      if (!edge) break;
      this.gpio[edge[1]].setInputValue(edge[2]);
    }
    this.startNs = endNs;
  }

  /** The relay coils that have current. The latch pin also enables them, and a resistor pulls it high. */
  get coils() {
    return this.gpio[this.wiring.pins.relays + 2].value === GPIOPinState.Low ? this.latched : 0;
  }

  /** A set point's duty. A resistor pulls its pin low. */
  duty(pin) {
    if (pin === undefined || this.gpio[pin].functionSelect !== PWM_FUNCTION) return 0;
    const slice = this.pico.mcu.pwm.channels[(pin >> 1) & 7];
    return Math.min(((slice.cc >>> (16 * (pin & 1))) & 0xffff) / (slice.top + 1), 1);
  }

  /** A leg's gate pins from now on, as [seconds from now, mask of the banks fired] at each change. */
  gatesAhead(leg, seconds) {
    const first = this.wiring.pins.gates[leg], sm = this.pico.mcu.pio[1].machines[leg], nowNs = this.startNs;
    if (!sm.enabled || this.gpio[first].functionSelect !== GATE_PIO_FUNCTION) return [[0, this.#fired(leg)]];
    const edges = this.edges.filter(([, pin]) => pin === sm.jmpPin).map(([ns, , level]) => [ns, level]);
    const banks = (1 << this.wiring.gate_banks) - 1;
    const changes = lookAhead(this.pico.pio, sm, edges, nowNs + seconds * 1e9);
    return changes.map(([ns, pins]) => [Math.max(ns - nowNs, 0) / 1e9, ~(pins >> first) & banks]);
  }

  /** A gate fires unless the chip drives it high. */
  #fired(leg) {
    let mask = 0;
    for (let bank = 0; bank < this.wiring.gate_banks; bank++) {
      if (this.gpio[this.wiring.pins.gates[leg] + bank].value !== GPIOPinState.High) mask |= 1 << bank;
    }
    return mask;
  }

  #listen(pin, listener) {
    this.gpio[pin].addListener(listener);
    this.pico.pio.watchedPins |= 1 << pin;
  }

  #wireGates() {
    this.wiring.pins.gates.forEach((first, leg) => {
      let before = this.#fired(leg);
      const changed = () => {
        const fired = this.#fired(leg);
        if (fired !== before) this.gateChanges.push([(this.clock.nanos - this.startNs) / 1e9, leg, (before = fired)]);
      };
      for (let bank = 0; bank < this.wiring.gate_banks; bank++) this.#listen(first + bank, changed);
    });
  }

  #wireRelays() {
    const data = this.wiring.pins.relays;
    let shifted = 0;
    this.#listen(data + 1, (level) => {
      if (level !== GPIOPinState.High) return;
      shifted = ((shifted << 1) | (this.gpio[data].value === GPIOPinState.High)) & COIL_MASK;
    });
    this.#listen(data + 2, (level, before) => {
      if (level === GPIOPinState.High && before === GPIOPinState.Low) this.latched = shifted;
    });
  }

  #wireConverter() {
    const { adc } = this.pico.mcu, { pins } = this.wiring;
    const address = [0, 1, 2, 3].map((bit) => this.gpio[pins.multiplexer + bit]);
    let counts = 0, stoppedAt = null;
    const converted = this.clock.createAlarm(() => adc.completeADCRead(counts, false));
    adc.onADCRead = (input) => {
      let channel = 0;
      for (let bit = 0; bit < 4; bit++) if (address[bit].rawOutputValue) channel |= 1 << bit;
      // A frozen converter starts again at the input where it stopped, so that the ring keeps its order.
      if (this.frozen || (stoppedAt !== null && channel !== stoppedAt)) {
        stoppedAt ??= channel;
        adc.busy = false;
        return;
      }
      stoppedAt = null;
      if (this.losesConversion) {
        this.losesConversion = adc.busy = false;
        return;
      }
      const volts = input === pins.adc - FIRST_ADC_PIN ? this.#volts(channel) : 0;
      counts = Math.max(0, Math.min(COUNTS - 1, Math.round((volts * COUNTS) / REFERENCE_V)));
      converted.schedule(CONVERSION_NS);
    };
  }

  #volts(channel) {
    const { timesS, volts } = this, nowS = (this.clock.nanos - this.startNs) / 1e9;
    while (this.row < timesS.length - 2 && timesS[this.row + 1] < nowS) this.row++;
    const { row } = this, before = volts[row * CHANNELS + channel];
    if (timesS.length < 2) return before;
    const share = Math.max(0, Math.min((nowS - timesS[row]) / (timesS[row + 1] - timesS[row]), 1));
    return before + share * (volts[(row + 1) * CHANNELS + channel] - before);
  }
}
