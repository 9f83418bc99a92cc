// What is drawn on a plot. Each paintX adds its glyphs, and returns the function that fills them.

import { lineColour } from "./colours.js"
import { rem, theme } from "./dom.js"

const MAX_LABELLED_ELECTRODES = 8

// Adds a glyph whose `fields` come from rows; returns the function that sets the rows.
function layer(plot, glyph, fields, ...looks) {
  const columns = (rows) =>
    Object.fromEntries(fields.map((key) => [key, rows.map((row) => row[key])]))
  const source = new Bokeh.ColumnDataSource({ data: columns([]) })
  const specs = Object.fromEntries(fields.map((field) => [field, { field }]))
  for (const look of looks) plot[glyph]({ ...specs, ...look, source })
  return (rows) => {
    if (rows.length || source.data[fields[0]].length) source.data = columns(rows)
  }
}

export function paintImage(plot, color_mapper) {
  const setImage = layer(plot, "image", ["image", "x", "y", "dw", "dh"], { color_mapper })
  return ({ image }) => {
    if (!image) return setImage([])
    const { values, shape, x, y } = image
    const cells = Bokeh.require("core/util/ndarray").ndarray(values, { dtype: "float32", shape })
    setImage([{ image: cells, x: x[0], y: y[0], dw: x[1] - x[0], dh: y[1] - y[0] }])
  }
}

// The band as polygons, one for each stretch without holes.
function bandPatches({ x, band: [lower, upper], line_color }) {
  const stretches = [[]]
  x.forEach((at, i) => {
    if (Number.isFinite(at + lower[i] + upper[i])) stretches.at(-1).push(i)
    else if (stretches.at(-1).length) stretches.push([])
  })
  return stretches
    .filter((there) => there.length)
    .map((there) => {
      const back = [...there].reverse()
      return {
        xs: [...there, ...back].map((i) => x[i]),
        ys: [...there.map((i) => lower[i]), ...back.map((i) => upper[i])],
        fill_color: line_color,
      }
    })
}

const errorBars = ({ x, band: [lower, upper], line_color }) =>
  Array.from(x, (at, i) => ({ xs: [at, at], ys: [lower[i], upper[i]], line_color }))

export function paintLines(plot, isOnMap) {
  const width = rem() / (isOnMap ? 10 : 7)
  const strokes = (dashes) => {
    const look = { line_width: width, line_dash: { value: dashes }, line_join: "round" }
    const shadow = { line_width: width + 2, line_color: "#000000", line_alpha: 0.35 }
    return layer(plot, "multi_line", ["xs", "ys", "line_color"], ...(isOnMap ? [shadow] : []), look)
  }
  const shade = { fill_alpha: 0.18, line_color: null }
  const setBands = layer(plot, "patches", ["xs", "ys", "fill_color"], shade)
  const setDashed = strokes([6, 4])
  const setSolid = strokes([])
  const setDots = layer(plot, "scatter", ["x", "y", "fill_color"], { size: 6, line_color: null })
  return (panel) => {
    const lines = panel.lines.map((line, index) => {
      return { ...line, xs: line.x, ys: line.y, line_color: lineColour(panel, index) }
    })
    const styled = (style) => lines.filter((line) => line.style === style && line.x.length)
    const banded = lines.filter((line) => line.band)
    setBands(banded.filter((line) => line.style !== "dots").flatMap(bandPatches))
    const bars = banded.filter((line) => line.style === "dots").flatMap(errorBars)
    setDashed(styled("dashed"))
    setSolid([...styled("solid"), ...bars])
    setDots(
      styled("dots").flatMap(({ x, y, line_color }) =>
        Array.from(x, (at, i) => ({ x: at, y: y[i], fill_color: line_color })),
      ),
    )
  }
}

const labels = (plot) =>
  layer(plot, "text", ["x", "y", "text", "anchor", "x_offset", "y_offset"], {
    text_color: theme.ink,
    text_font: theme.font,
    text_font_size: `${0.85 * rem()}px`,
    background_fill_color: theme.card,
    background_fill_alpha: 0.7,
    padding: 2,
    border_radius: 3,
  })

export function paintMarks(plot, isOnMap) {
  const rule = { line_color: theme.ink, line_alpha: 0.6, line_dash: { value: [3, 4] } }
  const shadow = isOnMap ? [{ line_color: "#000000", line_alpha: 0.5 }] : [] // zero may be white
  const setRules = layer(plot, "segment", ["x0", "y0", "x1", "y1"], ...shadow, rule)
  const dot = { size: 9, fill_color: theme.ink, line_color: theme.card }
  const setPoints = layer(plot, "scatter", ["x", "y"], dot)
  const setLabels = labels(plot)
  return ({ marks }, { x: [left, right], y: [bottom, top] }) => {
    const has = (x, y) => marks.filter((mark) => (mark.x !== null) === x && (mark.y !== null) === y)
    const [points, verticals, horizontals] = [has(true, true), has(true, false), has(false, true)]
    const side = (x) => (x - left > 0.7 * (right - left) ? "right" : "left")
    const beside = (x) => (side(x) === "left" ? 3 : -3)
    setPoints(points)
    setRules([
      ...verticals.map(({ x }) => ({ x0: x, x1: x, y0: bottom, y1: top })),
      ...horizontals.map(({ y }) => ({ x0: left, x1: right, y0: y, y1: y })),
    ])
    const placed = [
      ...points.map(({ label, x, y }) => [label, x, y, `bottom_${side(x)}`, beside(x), -4]),
      ...verticals.map(({ label, x }, i) => [
        label,
        x,
        top,
        `top_${side(x)}`,
        beside(x),
        1.2 * rem() * (i % 3),
      ]),
      ...horizontals.map(({ label, y }) => [label, right, y, "bottom_right", -2, -2]),
    ]
    setLabels(
      placed
        .filter(([text]) => text)
        .map(([text, x, y, anchor, x_offset, y_offset]) => ({
          text,
          x,
          y,
          anchor,
          x_offset,
          y_offset,
        })),
    )
  }
}

export function paintScalp(plot, transform) {
  const stroke = { line_color: theme.muted, line_width: 1.5 }
  const setOutline = layer(plot, "multi_line", ["xs", "ys"], stroke)
  const fill = { fill_color: { field: "fill_color", transform }, line_color: "#3b4756" }
  const setElectrodes = layer(plot, "scatter", ["x", "y", "size", "fill_color"], fill)
  const setLabels = labels(plot)
  return ({ image, outline, positions, values, labels }) => {
    const electrodes = labels.map((text, i) => ({
      text,
      x: positions[0][i],
      y: positions[1][i],
      fill_color: values[i],
      size: image ? 4 : 1.6 * rem(),
      anchor: "bottom_center",
      x_offset: 0,
      y_offset: -0.9 * rem(),
    }))
    setOutline([{ xs: outline[0], ys: outline[1] }])
    setElectrodes(electrodes)
    setLabels(electrodes.length <= MAX_LABELLED_ELECTRODES ? electrodes : [])
  }
}
