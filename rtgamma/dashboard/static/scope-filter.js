// The band and the notches of the scrolling EEG. They shape the picture, and nothing else.

export const GAP_S = 0.1 // a longer step between samples is a gap
const USABLE_BAND = 0.45 // of the sampling rate
// A dry electrode's hum is a hundred times its EEG, and wavers. Two notches this wide, in series,
// take it out and still pass 95% of 40 Hz.
const NOTCH_WIDTH_HZ = 4
const BUTTERWORTH_Q = { 2: [Math.SQRT1_2], 4: [0.5412, 1.3066] } // of each section, by order
const STEEP_FROM_HZ = 4 // a steep high-pass below this would ring after every blink

export const highestHz = (sfreq) => Math.floor(USABLE_BAND * sfreq)

// A second-order section by the bilinear transform, as [b0, b1, b2, a1, a2].
function section(kind, hz, q, sfreq) {
  const radians = (2 * Math.PI * hz) / sfreq
  const cos = Math.cos(radians)
  const damping = kind === "notch" ? Math.tan(radians / q / 2) : Math.sin(radians) / (2 * q)
  const zeros = {
    low: [(1 - cos) / 2, 1 - cos, (1 - cos) / 2],
    high: [(1 + cos) / 2, -1 - cos, (1 + cos) / 2],
    notch: [1, -2 * cos, 1],
  }[kind]
  return [...zeros, -2 * cos, 1 - damping].map((value) => value / (1 + damping))
}

function sectionsOf([low, high], mainsHz, sfreq) {
  const sections = [
    ...BUTTERWORTH_Q[low < STEEP_FROM_HZ ? 2 : 4].map((q) => section("high", low, q, sfreq)),
    ...BUTTERWORTH_Q[4].map((q) => section("low", Math.min(high, highestHz(sfreq)), q, sfreq)),
  ]
  for (const fundamental of mainsHz) {
    for (let hz = fundamental; hz < sfreq / 2; hz += fundamental) {
      const notch = section("notch", hz, hz / NOTCH_WIDTH_HZ, sfreq)
      sections.push(notch, notch)
    }
  }
  return sections
}

// Filters successive chunks, whose samples lie channel after channel. NaN stays NaN.
export class ScopeFilter {
  constructor(band, mainsHz, sfreq) {
    this.sections = sectionsOf(band, mainsHz, sfreq)
    this.channels = []
  }

  apply({ start, times, samples }) {
    const filtered = new Float32Array(samples.length).fill(NaN)
    for (let at = 0; at < samples.length; at++) {
      if (!Number.isFinite(samples[at])) continue
      const row = Math.floor(at / times.length)
      const time = start + times[at % times.length]
      let channel = this.channels[row]
      if (!channel || time - channel.time > GAP_S) {
        // Starting from the electrode's offset spares the high-pass a step of many millivolts.
        const state = new Float64Array(2 * this.sections.length)
        channel = this.channels[row] = { offset: samples[at], state }
      }
      channel.time = time
      filtered[at] = this.step(samples[at] - channel.offset, channel.state)
    }
    return filtered
  }

  step(value, state) {
    for (let i = 0; i < this.sections.length; i++) {
      const [b0, b1, b2, a1, a2] = this.sections[i]
      const out = b0 * value + state[2 * i]
      state[2 * i] = b1 * value - a1 * out + state[2 * i + 1]
      state[2 * i + 1] = b2 * value - a2 * out
      value = out
    }
    return value
  }
}
