// Colour-blind-safe colours for lines and maps, and the legend that explains them.

import { element } from "./dom.js"

// Okabe and Ito's set, in the report's order, lightened for a dark page.
const LINE_COLOURS = ["#56b4e9", "#ff9248", "#35c99a", "#e69bc5", "#f0e442", "#9aa7ff", "#d5dde5"]
const { Viridis256, RdBu11, interp_palette } = Bokeh.Palettes
// interp_palette leaves its last colour transparent, which would punch a hole in every peak.
const [SEQUENTIAL, DIVERGING] = [Viridis256, RdBu11].map((colours) =>
  interp_palette(colours, 256).slice(0, -1),
)

export const paletteOf = (panel) => (panel.diverging ? DIVERGING : SEQUENTIAL)

export const lineColour = (panel, index) =>
  panel.kind === "map" ? "#ffffff" : LINE_COLOURS[(panel.lines[index].colour ?? index) % LINE_COLOURS.length]

export function legendOf(panel) {
  const keys = (panel.lines ?? []).flatMap(({ label, style }, index) => {
    const key = element("span", { className: `key ${style}` }, label)
    key.style.setProperty("--colour", lineColour(panel, index))
    return label ? [key] : []
  })
  return panel.value_range ? [colourScale(panel), ...keys] : keys
}

// Bokeh's own colour bar is a plot within the plot, and takes a fifth of a small figure's width.
function colourScale(panel) {
  const stops = paletteOf(panel).filter((_, index) => index % 14 === 1)
  const ramp = element("i")
  const colours = stops.map(([red, green, blue]) => `rgb(${red} ${green} ${blue})`)
  ramp.style.background = `linear-gradient(to right, ${colours})`
  const step = 10 ** (Math.floor(Math.log10(panel.value_range[1] - panel.value_range[0])) - 1)
  const rounded = (value) => Number((Math.round(value / step) * step).toPrecision(6))
  const [low, high] = panel.value_range.map((value) => element("b", {}, rounded(value)))
  return element("span", { className: "scale" }, panel.value_label, low, ramp, high)
}
