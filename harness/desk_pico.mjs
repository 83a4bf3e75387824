// An emulated Pico on a desk, for desk_pico.py. Its USB port is this program's input and output.
import { readFileSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { GPIOPinState } from '../hil/links/chip/emulator/parts.mjs';
import { Pico } from '../hil/links/chip/emulator/pico.mjs';

const desk = JSON.parse(process.argv[4]);
const [PINS, FIRST_ADC_PIN, FULL_SCALE, FLOATING_COUNTS, CONVERSION_NS] = [30, 26, 4095, 900, 2000];
const SLICE_NS = 250e3;
const MULTIPLEXER_PINS = [17, 18, 19, 20]; // they change too often to follow, and only the converter needs them
const PWM_FUNCTION = 4;
const QUIET_SLICES = 40;
console.warn = () => {}; // rp2040js has no second core, which MicroPython looks for
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

const driven = new Set(); // the pins that have been outputs, or of the multiplexer's those that still are

function plugIn(flash) {
  const pico = new Pico(flash, 10), { adc, gpio } = pico.mcu;
  // A pin reads what drives it, which rp2040js leaves out.
  for (let pin = 0; pin < PINS; pin++) {
    if (desk.grounded.includes(pin) || MULTIPLEXER_PINS.includes(pin)) continue;
    gpio[pin].addListener((state) => gpio[pin].setInputValue(state === GPIOPinState.High || state === GPIOPinState.InputPullUp));
    gpio[pin].addListener(() => gpio[pin].outputEnable && driven.add(pin));
    pico.pio.watchedPins |= 1 << pin;
  }
  let counts = 0;
  const converted = pico.clock.createAlarm(() => adc.completeADCRead(counts, false));
  adc.onADCRead = (input) => {
    const joined = desk.jumper && desk.jumper[1] === FIRST_ADC_PIN + input;
    counts = joined ? FULL_SCALE * gpio[desk.jumper[0]].rawOutputValue : FLOATING_COUNTS;
    converted.schedule(CONVERSION_NS);
  };
  return pico;
}

/** Returns how many bytes came, or null when the cable is out. */
function receive(pico) {
  const { txFIFO } = pico.usb, bytes = Buffer.alloc(txFIFO.size - txFIFO.itemCount);
  if (!pico.usb.initialized || !bytes.length) return 0;
  try {
    const count = readSync(0, bytes);
    pico.type(bytes.toString('latin1', 0, count));
    return count;
  } catch (error) {
    if (error.code === 'EAGAIN') return 0;
    if (error.code === 'EIO') return null;
    throw error;
  }
}

function runSlice(pico) {
  const { gpio } = pico.mcu, endNs = pico.clock.nanos + SLICE_NS;
  if (desk.mains_pin !== null) gpio[desk.mains_pin].setInputValue(endNs % 20e6 < 10e6);
  // The PIO may skip ahead only while no input can change.
  pico.pio.steadyUntilNs = gpio.some((pin) => pin.functionSelect === PWM_FUNCTION) ? 0 : endNs;
  pico.runTo(endNs);
}

let pico = plugIn(readFileSync(desk.flash)), quiet = 0, resets = 0, taken = 0;
const flashBytes = readFileSync(desk.flash).length;
for (let count; (count = receive(pico)) !== null && taken < (desk.unplug_after ?? Infinity); taken += count) {
  runSlice(pico);
  quiet = count || pico.console || !pico.mcu.core.waiting ? 0 : quiet + 1;
  if (pico.console) writeSync(1, Buffer.from(pico.console, 'latin1'));
  pico.console = '';
  if (quiet > QUIET_SLICES) pause(SLICE_NS / 1e6); // an idle chip keeps to the wall clock
  if (pico.wantsReset) {
    const { scratchData } = pico.watchdog;
    pico = plugIn(pico.mcu.flash.slice(0, flashBytes));
    pico.watchdog.scratchData.set(scratchData);
    resets++;
  }
}
writeFileSync(desk.flash, pico.mcu.flash.subarray(0, flashBytes));
for (const pin of MULTIPLEXER_PINS) if (pico.mcu.gpio[pin].outputEnable) driven.add(pin);
writeFileSync(desk.report, JSON.stringify({ resets, taken, driven: [...driven], seconds: pico.clock.nanos / 1e9 }));
