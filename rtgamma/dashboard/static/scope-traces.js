// The last seconds of EEG: as they came, so that a new choice applies to them too, and as shown.

import { SCALES_UV, SPANS_S } from "./scope-controls.js"
import { ScopeFilter } from "./scope-filter.js"

const KEPT_S = Math.max(...SPANS_S) + 2
const JUDGED_S = 8 // for the scale, by a median that a few seconds of movement hardly lift
const ROW_OVER_MEDIAN = 9 // a row is then six standard deviations high
const FLAT_UV = 0.05

const isLeftOut = (status) => status === "bad" || status === "marked"

export class Traces {
  chunks = []

  get newest() {
    return this.chunks.at(-1)?.end ?? -Infinity
  }

  // Takes a chunk, with each channel's status at its time.
  push({ start, times, samples }, statuses) {
    const chunk = { start, times, samples, statuses, end: start + times.at(-1) }
    this.chunks.push(chunk)
    while (this.chunks[0].end < chunk.end - KEPT_S) this.chunks.shift()
    this.shape(chunk)
  }

  choose({ band, mainsHz, reference }, sfreq) {
    this.filter = new ScopeFilter(band, mainsHz, sfreq)
    this.reference = reference
    for (const chunk of this.chunks) this.shape(chunk)
  }

  // The reference comes after the filter, so a channel joins or leaves it without a step.
  shape(chunk) {
    const shown = (chunk.shown = this.filter.apply(chunk))
    const n = chunk.times.length
    let rows = this.reference
    if (rows === "average") {
      const all = Array.from({ length: shown.length / n }, (_, row) => row)
      rows = all.filter((row) => !isLeftOut(chunk.statuses[row]))
    }
    for (let i = 0; rows.length && i < n; i++) {
      const values = rows.map((row) => shown[row * n + i]).filter(Number.isFinite)
      const mean = values.reduce((sum, value) => sum + value, 0) / values.length
      for (let at = i; at < shown.length; at += n) shown[at] -= mean
    }
  }

  // Each channel's median size of late, in µV.
  sizes(nChannels) {
    const recent = this.chunks.filter((chunk) => chunk.end > this.newest - JUDGED_S)
    return Array.from({ length: nChannels }, (_, row) => medianSize(recent, row))
  }
}

// The µV between rows that suit the usual channel. `current` stays while it will do.
export function fittingScale(sizes, statuses, current) {
  const good = sizes.filter((size, row) => size > FLAT_UV && !isLeftOut(statuses[row]))
  const judged = good.length ? good : sizes.filter((size) => size > FLAT_UV)
  const needed = ROW_OVER_MEDIAN * judged.sort((a, b) => a - b)[Math.floor(judged.length / 2)]
  if (!judged.length || (needed < 1.3 * current && needed > 0.3 * current)) return current ?? 50
  return SCALES_UV.find((scale) => scale >= needed) ?? SCALES_UV.at(-1)
}

function medianSize(chunks, row) {
  const sizes = []
  for (const { times, shown } of chunks) {
    for (let at = row * times.length; at < (row + 1) * times.length; at++) {
      if (Number.isFinite(shown[at])) sizes.push(Math.abs(shown[at]))
    }
  }
  return Float32Array.from(sizes).sort()[Math.floor(sizes.length / 2)]
}
