// The scrolling EEG. Each sample is drawn once, onto a looped tape; a frame only copies the tape,
// so its cost does not grow with the channels.

import { byId, element, rem, setText, theme } from "./dom.js"
import { ScopeControls } from "./scope-controls.js"
import { GAP_S } from "./scope-filter.js"
import { fittingScale, Traces } from "./scope-traces.js"

const SPARE_TAPE_S = 3 // beyond the span
const LAG_S = 0.2 // behind the newest sample, to glide over the steps in which samples arrive
const MOST_LAG_S = 1.5
const RESCALE_EVERY_S = 1
const FRAME_MS = 30
const ROW_REM = 1.15
const LOUD = 0.3 // of a row: a channel whose median size is larger stays in its own
const TICK_S = { 1: 0.1, 2: 0.25, 4: 0.5, 8: 1, 20: 2 } // by span
const NAME_COLOURS = { good: theme.muted, fair: theme.fair, bad: theme.bad, marked: "#5b6b7c" }
const TRACE_COLOURS = { ...NAME_COLOURS, good: "#a9d3ee", fair: "#a9d3ee" }
const calm = matchMedia("(prefers-reduced-motion: reduce)")

export class Scope {
  constructor(canvas) {
    this.canvas = canvas
    this.tape = document.createElement("canvas")
    this.names = document.createElement("canvas")
    this.controls = new ScopeControls(() => this.applyChoices())
    this.firstRow = 0
    this.showsAll = this.controls.wanted.all === true
    this.frame = null
    this.buildHead()
    this.clear()
    new ResizeObserver(() => this.invalidate()).observe(canvas)
  }

  buildHead() {
    const button = (id, text, ariaLabel, onclick) => {
      return element("button", { id, ariaLabel, onclick }, text)
    }
    const pages = element(
      "span",
      { id: "scope-pages", hidden: true },
      button("scope-up", "‹", "Previous channels", () => this.turnPage(-1)),
      element("span", { id: "scope-rows", className: "hint" }),
      button("scope-down", "›", "Next channels", () => this.turnPage(1)),
      button("scope-all", "All", "All channels", () => {
        this.controls.keep("all", (this.showsAll = !this.showsAll))
        this.invalidate()
      }),
    )
    const head = byId("eeg").querySelector(".card-head")
    head.replaceChildren(head.querySelector("h2"), ...this.controls.nodes, pages)
  }

  clear() {
    this.traces = new Traces()
    this.markers = []
    this.statuses = []
    this.reasons = []
    this.now = this.scaledAt = -Infinity
    this.eeg = { labels: [], sfreq: 250, mainsHz: [] }
    this.applyChoices()
  }

  applyChoices() {
    this.choices = this.controls.choicesFor(this.eeg)
    this.traces.choose(this.choices, this.eeg.sfreq)
    this.scaleUv = null
    this.invalidate()
  }

  setRoomy(roomy) {
    byId("eeg").classList.toggle("tall", roomy)
  }

  setStatuses(channels, marked) {
    const labels = this.eeg.labels.filter((label) => Object.hasOwn(channels, label))
    const statuses = labels.map((label) =>
      marked.includes(label) ? "marked" : channels[label].status,
    )
    const reasons = labels.map((label, row) =>
      statuses[row] === "bad" ? channels[label].reasons[0] : "",
    )
    if (String([statuses, reasons]) === String([this.statuses, this.reasons])) return
    Object.assign(this, { statuses, reasons })
    // What is on the tape keeps the colour of its time, unless that was before any was known.
    const unjudged = this.traces.chunks.filter((chunk) => !chunk.statuses.length)
    for (const chunk of unjudged) chunk.statuses = statuses
    if (unjudged.length) this.applyChoices()
    else if (this.isLaidOut) this.drawNames()
    this.requestFrame()
  }

  push({ labels, sfreq, mains_hz: mainsHz, start, times, samples, markers }) {
    const isOtherDevice = String(labels) !== String(this.eeg.labels)
    if (isOtherDevice || (times.length && start < this.newest - 1)) this.clear()
    if (JSON.stringify({ labels, sfreq, mainsHz }) !== JSON.stringify(this.eeg)) {
      this.eeg = { labels, sfreq, mainsHz }
      this.applyChoices()
    }
    if (times.length) this.traces.push({ start, times, samples }, this.statuses)
    const oldest = this.traces.chunks[0]?.start ?? -Infinity
    this.markers = [...this.markers, ...markers].filter(([time]) => time >= oldest)
    this.requestFrame()
  }

  get newest() {
    return this.traces.newest
  }

  turnPage(step) {
    this.firstRow += step * this.nRows
    this.invalidate()
  }

  invalidate() {
    this.isLaidOut = false
    this.requestFrame()
  }

  requestFrame() {
    this.frame ??= requestAnimationFrame((ms) => {
      this.frame = null
      if (!this.canvas.clientHeight) return // hidden behind the study; a resize brings it back
      const elapsedMs = ms - (this.lastMs ?? -Infinity)
      if (elapsedMs < FRAME_MS) return this.requestFrame()
      this.lastMs = ms
      this.advance(elapsedMs / 1000)
      this.draw()
      if (this.now < this.newest) this.requestFrame()
    })
  }

  advance(elapsedS) {
    const behind = this.newest - this.now
    if (calm.matches || !(behind < MOST_LAG_S)) this.now = this.newest
    else this.now = Math.min(this.newest, this.now + elapsedS * (1 + behind - LAG_S))
  }

  rescale() {
    if (this.scaleUv && this.newest < this.scaledAt + RESCALE_EVERY_S) return
    this.sizes = this.traces.sizes(this.eeg.labels.length)
    const scaleUv = this.choices.scaleUv ?? fittingScale(this.sizes, this.statuses, this.scaleUv)
    this.isLaidOut &&= scaleUv === this.scaleUv
    Object.assign(this, { scaleUv, scaledAt: this.newest })
  }

  layOut() {
    const { canvas, tape } = this
    const { labels } = this.eeg
    const { spanS } = this.choices
    this.unit = rem() * devicePixelRatio
    this.tapeS = spanS + SPARE_TAPE_S
    canvas.width = Math.max(1, canvas.clientWidth * devicePixelRatio)
    canvas.height = tape.height = Math.max(1, canvas.clientHeight * devicePixelRatio)
    this.left = Math.round(3.4 * this.unit)
    this.top = 1.1 * this.unit
    this.bottom = canvas.height - 1.2 * this.unit
    this.right = canvas.width - Math.round(3.9 * this.unit)
    tape.width = Math.max(1, ((this.right - this.left) * this.tapeS) / spanS)
    this.pixelsPerS = tape.width / this.tapeS

    const fitting = Math.max(1, Math.floor((this.bottom - this.top) / (ROW_REM * this.unit)))
    this.nRows = this.showsAll ? labels.length : Math.min(labels.length, fitting)
    this.firstRow = Math.max(0, Math.min(this.firstRow, labels.length - this.nRows))
    this.rowHeight = (this.bottom - this.top) / this.nRows
    this.pixelsPerUv = this.rowHeight / this.scaleUv
    const lastRow = this.firstRow + this.nRows
    setText(byId("scope-rows"), `${this.firstRow + 1}–${lastRow} of ${labels.length}`)
    byId("scope-pages").hidden = labels.length <= fitting && !this.showsAll
    byId("scope-all").ariaPressed = this.showsAll
    byId("eeg").classList.toggle("all", this.showsAll)
    byId("scope-up").disabled = this.firstRow === 0
    byId("scope-down").disabled = lastRow === labels.length

    this.drawNames()
    const oldest = this.newest - spanS - MOST_LAG_S
    for (const chunk of this.traces.chunks) chunk.isDrawn = chunk.end < oldest
    this.wipedTo = this.newest
    this.isLaidOut = true
  }

  rowY(row) {
    return this.top + (row - this.firstRow + 0.5) * this.rowHeight
  }

  // What stands still: the channels' names, the time axis and the scale.
  drawNames() {
    const { names, canvas, unit } = this
    const pen = Object.assign(names, { width: canvas.width, height: canvas.height }).getContext(
      "2d",
    )
    const { labels } = this.eeg
    if (!labels.length) return
    Object.assign(pen, { font: `${0.8 * unit}px ${theme.font}`, textBaseline: "middle" })
    const every = Math.max(1, Math.ceil((0.85 * unit) / this.rowHeight))
    for (let row = this.firstRow; row < this.firstRow + this.nRows; row += every) {
      pen.fillStyle = NAME_COLOURS[this.statuses[row] ?? "good"]
      pen.fillText(labels[row].slice(0, 10), 0, this.rowY(row), this.left - 0.4 * unit)
    }
    const { spanS } = this.choices
    const nTicks = Math.round(spanS / TICK_S[spanS])
    for (let tick = 0; tick <= nTicks; tick++) {
      const x = this.right - (tick / nTicks) * (this.right - this.left)
      pen.fillStyle = theme.raised
      pen.fillRect(Math.round(x), this.top, 1, this.bottom - this.top)
      pen.fillStyle = theme.muted
      const text = tick ? `−${Number((tick * TICK_S[spanS]).toFixed(2))} s` : "now"
      pen.textAlign = tick ? "center" : "right"
      pen.fillText(text, x, this.bottom + 0.7 * unit)
    }
    // In the right margin: a bar one row high, and why each bad channel is bad.
    const [x, room] = [this.right + 0.6 * unit, canvas.width - this.right - 0.6 * unit]
    pen.textAlign = "left"
    pen.fillRect(x - 0.3 * unit, this.bottom - this.rowHeight, 0.12 * unit, this.rowHeight)
    pen.fillText(`${this.scaleUv} µV`, x, this.bottom + 0.7 * unit, room)
    pen.fillStyle = theme.bad
    for (let row = this.firstRow; row < this.firstRow + this.nRows; row++) {
      pen.fillText(this.reasons[row] ?? "", x, this.rowY(row), room)
    }
    canvas.ariaLabel = `Scrolling EEG: ${spanS} s, with ${this.scaleUv} µV between rows`
  }

  tapeX(time) {
    return (((time % this.tapeS) + this.tapeS) % this.tapeS) * this.pixelsPerS
  }

  record(chunk, before) {
    const pen = this.tape.getContext("2d")
    const { width, height } = this.tape
    if (chunk.end > this.wipedTo) {
      const from = this.tapeX(this.wipedTo) + 2
      const length = Math.min((chunk.end - this.wipedTo) * this.pixelsPerS, width) + 2
      for (const shift of [0, -width]) pen.clearRect(from + shift, 0, length, height)
      this.wipedTo = chunk.end
    }
    const x = this.tapeX(chunk.start)
    const from = before && chunk.start - before.end < GAP_S ? before : null
    this.trace(pen, chunk, from, x)
    if (x + chunk.times.at(-1) * this.pixelsPerS > width) this.trace(pen, chunk, from, x - width)
    if (x < GAP_S * this.pixelsPerS) this.trace(pen, chunk, from, x + width)
    chunk.isDrawn = true
  }

  trace(pen, { start, times, shown, statuses }, before, x) {
    Object.assign(pen, { lineWidth: devicePixelRatio, lineJoin: "bevel" })
    for (let row = this.firstRow; row < this.firstRow + this.nRows; row++) {
      // A blink may cross its neighbours, but a loose lead must not hide them.
      const limit = (this.sizes[row] > LOUD * this.scaleUv ? 0.45 : 1.5) * this.rowHeight
      const y = (uv) => this.rowY(row) - Math.max(-limit, Math.min(limit, uv * this.pixelsPerUv))
      let last = before ? before.shown[(row + 1) * before.times.length - 1] : NaN
      pen.beginPath()
      if (before) pen.moveTo(x + (before.end - start) * this.pixelsPerS, y(last))
      for (let i = 0; i < times.length; i++) {
        const uv = shown[row * times.length + i]
        const isAfterGap = Number.isNaN(last) || times[i] - times[i - 1] > GAP_S
        // A line along the limit would pass for a railed amplifier.
        const isOffScale = Math.abs(uv) * this.pixelsPerUv > limit && y(uv) === y(last)
        pen[isAfterGap || isOffScale ? "moveTo" : "lineTo"](x + times[i] * this.pixelsPerS, y(uv))
        last = uv
      }
      pen.strokeStyle = TRACE_COLOURS[statuses[row] ?? "good"]
      pen.stroke()
    }
  }

  draw() {
    this.rescale()
    if (!this.isLaidOut) this.layOut()
    const { chunks } = this.traces
    const { canvas, tape, unit } = this
    const pen = canvas.getContext("2d")
    pen.clearRect(0, 0, canvas.width, canvas.height)
    if (!chunks.length) return
    chunks.forEach((chunk, i) => chunk.isDrawn || this.record(chunk, chunks[i - 1]))
    pen.drawImage(this.names, 0, 0)

    pen.save()
    pen.beginPath()
    pen.rect(this.left, 0, this.right - this.left, this.bottom)
    pen.clip()
    const oldest = this.now - this.choices.spanS
    const shift = this.left - Math.round(this.tapeX(oldest))
    pen.drawImage(tape, shift, 0)
    pen.drawImage(tape, shift + tape.width, 0)
    Object.assign(pen, { font: `${0.8 * unit}px ${theme.font}`, fillStyle: "#5fd0a8" })
    let freeFrom = -Infinity
    for (const [time, name] of this.markers) {
      const x = Math.round(this.left + (time - oldest) * this.pixelsPerS)
      pen.fillRect(x, 0.2 * unit, devicePixelRatio, this.bottom)
      if (x < Math.max(freeFrom, this.left)) continue
      const text = name.slice(0, 24)
      pen.fillText(text, x + 0.3 * unit, 0.9 * unit)
      freeFrom = x + pen.measureText(text).width + 0.4 * unit
    }
    pen.restore()
  }
}
