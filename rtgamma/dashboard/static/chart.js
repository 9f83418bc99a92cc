// One Bokeh plot that follows a panel. It is built once, then only its data change, and during a
// run it is drawn only while in view.

import { legendOf, paletteOf } from "./colours.js"
import { element, rem, setChildren, theme } from "./dom.js"
import { paintImage, paintLines, paintMarks, paintScalp } from "./layers.js"

export class Chart {
  constructor(parent) {
    this.legend = element("div", { className: "legend" })
    this.holder = element("div")
    parent.append(this.legend, element("div", { className: "plot" }, this.holder))
    this.work = Promise.resolve()
    this.watcher = new IntersectionObserver((entries) => {
      this.isInView = entries.at(-1).isIntersecting
      this.catchUp()
    })
    this.watcher.observe(this.holder)
  }

  // Resolves once the panel is drawn, or at once if it can wait until it comes into view.
  show(panel, evenUnseen = false) {
    this.evenUnseen = evenUnseen
    this.waiting = panel
    setChildren(this.legend, legendOf(panel))
    return this.catchUp()
  }

  remove() {
    this.watcher.disconnect()
    this.waiting = null
    this.work.then(() => {
      const owner = this.plot?.document
      if (!owner) return
      // Bokeh would keep the view and the document for as long as the page is open.
      owner.views_manager?.clear()
      owner.clear()
      Bokeh.documents.splice(Bokeh.documents.indexOf(owner), 1)
    })
  }

  catchUp() {
    this.work = this.work.then(() => this.drawWaiting()).catch(reportError)
    return this.work
  }

  async drawWaiting() {
    const panel = this.waiting
    if (!panel || !(this.isInView || this.evenUnseen)) return
    this.waiting = null
    if (!this.plot) this.build(panel)
    this.fill(panel)
    this.view ??= await Bokeh.Plotting.show(this.plot, this.holder)
    await this.view.ready
  }

  build(panel) {
    const isScalp = panel.kind === "scalp"
    const isMap = panel.kind === "map"
    const range = () => new Bokeh.Range1d({ start: 1, end: 10 })
    const plot = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both",
      tools: [],
      toolbar_location: null,
      background_fill_color: isMap ? theme.raised : null,
      border_fill_color: null,
      outline_line_color: null,
      min_border_right: 12,
      x_axis_type: isScalp ? null : panel.kind === "log" ? "log" : "linear",
      y_axis_type: isScalp ? null : "linear",
      x_range: range(),
      y_range: range(),
    })
    if (isScalp) {
      // Only automatic ranges can keep the head round.
      const automatic = () => new Bokeh.DataRange1d({ range_padding: 0.02 })
      plot.setv({ match_aspect: true, x_range: automatic(), y_range: automatic() })
    }
    for (const axis of plot.axes) {
      axis.setv({
        ...textStyle("major_label", 0.85),
        ...textStyle("axis_label", 0.85),
        axis_line_color: null,
        major_tick_line_color: null,
        minor_tick_line_color: null,
        major_tick_out: 0,
        minor_tick_out: 0,
      })
      axis.ticker.desired_num_ticks = 4
    }
    if (panel.kind === "log") plot.xaxes[0].formatter = new Bokeh.BasicTickFormatter()
    for (const grid of plot.grids) grid.grid_line_color = isMap ? null : theme.rule

    this.painters = []
    if (panel.value_range) {
      this.mapper = new Bokeh.LinearColorMapper({
        palette: paletteOf(panel),
        nan_color: [0, 0, 0, 0],
      })
      this.painters.push(paintImage(plot, this.mapper))
    }
    if (isScalp) this.painters.push(paintScalp(plot, this.mapper))
    else this.painters.push(paintLines(plot, isMap), paintMarks(plot, isMap))
    this.plot = plot
  }

  fill(panel) {
    const { plot } = this
    if (this.mapper) {
      const [low, high] = panel.value_range
      this.mapper.setv({ palette: paletteOf(panel), low, high })
    }
    if (panel.kind !== "scalp") {
      setLabel(plot.xaxes[0], panel.x_label)
      setLabel(plot.yaxes[0], panel.y_label)
      this.limits = limitsOf(panel, this.limits)
      for (const axis of ["x", "y"]) {
        const [start, end] = this.limits[axis]
        plot[`${axis}_range`].setv({ start, end })
      }
    }
    if (panel.kind === "categories") nameTicks(plot, panel.categories)
    for (const paint of this.painters) paint(panel, this.limits)
  }
}

const textStyle = (part, size) => ({
  [`${part}_text_font`]: theme.font,
  [`${part}_text_font_size`]: `${size * rem()}px`,
  [`${part}_text_font_style`]: "normal",
  [`${part}_text_color`]: theme.muted,
})

// As a bare string, a label between $$ would be read as TeX.
function setLabel(axis, text) {
  if (axis.axis_label?.text !== text) axis.axis_label = new Bokeh.PlainText({ text })
}

function nameTicks(plot, names) {
  const [axis] = plot.xaxes
  if (axis.name === names.join()) return
  const labels = names.map((text, at) => [at, new Bokeh.PlainText({ text })])
  const ticker = new Bokeh.FixedTicker({ ticks: [...names.keys()] })
  axis.setv({ name: names.join(), ticker, major_label_overrides: new Map(labels) })
  for (const grid of plot.xgrids) grid.visible = false
}

function extent(arrays, isLog = false) {
  let [low, high] = [Infinity, -Infinity]
  for (const array of arrays) {
    for (const value of array) {
      if (!Number.isFinite(value) || (isLog && value <= 0)) continue
      low = Math.min(low, value)
      high = Math.max(high, value)
    }
  }
  if (low > high) return isLog ? [1, 10] : [0, 1]
  return low < high ? [low, high] : isLog ? [low / 2, low * 2] : [low - 1, low + 1]
}

function limitsOf(panel, before) {
  if (panel.image) return { x: panel.image.x, y: panel.image.y }
  const { lines, marks } = panel
  const xs = [...lines.map((line) => line.x), marks.map((mark) => mark.x)]
  const ys = [
    ...lines.flatMap((line) => [line.y, ...(line.band ?? [])]),
    marks.map((mark) => mark.y),
  ]
  const isLog = panel.kind === "log"
  const [left, right] = extent(xs, isLog)
  const margin = isLog ? 0 : 0.02 * (right - left)
  const n = panel.categories?.length
  const x = n ? [-0.5, n - 0.5] : [left - margin, right + margin]
  if (panel.y_range?.[0] < panel.y_range?.[1]) return { x, y: panel.y_range }
  // The axis stays put while the data fit it and fill enough of it.
  const [low, high] = extent(ys)
  const span = high - low
  const [bottom, top] = before?.y ?? []
  const stillSuits = low >= bottom && high + 0.06 * span <= top && span > 0.55 * (top - bottom)
  return { x, y: stillSuits ? before.y : [low - 0.1 * span, high + 0.2 * span] }
}
