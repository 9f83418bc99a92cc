// How the viewer wants to see the EEG. The browser keeps the choices over a reload.

import { element, setChildren } from "./dom.js"
import { highestHz } from "./scope-filter.js"

export const SCALES_UV = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
export const SPANS_S = [1, 2, 4, 8, 20]
// Each band with the span at which its waves are a few pixels wide.
const BANDS = {
  usual: { name: "", hz: [1, 40], spanS: 8 },
  wide: { name: "", hz: [0.1, 100], spanS: 8 },
  alpha: { name: "Alpha ", hz: [8, 13], spanS: 4 },
  "low-gamma": { name: "Gamma ", hz: [30, 48], spanS: 2 },
  gamma: { name: "Gamma ", hz: [30, 90], spanS: 2 },
}
const LINKED = [
  ["M1", "M2"],
  ["A1", "A2"],
  ["TP9", "TP10"],
]
const LABELS = { band: "Band", notch: "Notch", reference: "Ref.", span: "Span", scale: "Scale" }
const STORED_AS = "rtgamma-eeg-view"

// Storage may be switched off, or hold anything.
function stored() {
  try {
    return { ...JSON.parse(localStorage.getItem(STORED_AS)) }
  } catch {
    return {}
  }
}

export class ScopeControls {
  constructor(onChange) {
    this.wanted = stored()
    this.menus = {}
    this.nodes = Object.entries(LABELS).map(([key, text]) => {
      const menu = (this.menus[key] = element("select", { id: `scope-${key}` }))
      menu.addEventListener("change", () => {
        this.keep(key, menu.value)
        onChange()
      })
      const title = "Changes only this view, never the recording or a result"
      return element("label", { className: "hint", title }, text, menu)
    })
  }

  keep(key, value) {
    this.wanted[key] = value
    try {
      localStorage.setItem(STORED_AS, JSON.stringify(this.wanted))
    } catch {
      // The choice then lasts until the page is closed.
    }
  }

  // Offers what this EEG allows, and returns what is chosen. `mainsHz` is rtgamma's finding, or
  // both frequencies until it has one.
  choicesFor({ labels, sfreq, mainsHz }) {
    const top = highestHz(sfreq)
    const bands = Object.entries(BANDS)
      .filter(([key, { hz }]) => key === "usual" || hz[0] < top)
      .map(([key, band]) => [key, `${band.name}${band.hz[0]}–${Math.min(band.hz[1], top)} Hz`, band])
    const band = this.offer("band", bands)
    const pairs = LINKED.filter((pair) => pair.every((label) => labels.includes(label)))
    const channels = [...pairs, ...labels.map((label) => [label])].map((names) => {
      return [JSON.stringify(names), names.join(" + "), names.map((name) => labels.indexOf(name))]
    })
    const references = labels.length > 1 ? [["average", "Average", "average"], ...channels] : []
    const amounts = (values, unit) => values.map((n) => [String(n), `${n} ${unit}`, n])
    return {
      band: band.hz,
      mainsHz: this.offer("notch", [
        ["auto", mainsHz.length ? `Auto: ${mainsHz.join(", ")} Hz` : "Auto", mainsHz],
        ["50", "50 Hz", [50]],
        ["60", "60 Hz", [60]],
        ["off", "Off", []],
      ]),
      reference: this.offer("reference", [["recorded", "As recorded", []], ...references]),
      spanS: this.offer("span", [["auto", "Auto", band.spanS], ...amounts(SPANS_S, "s")]),
      scaleUv: this.offer("scale", [["auto", "Auto", null], ...amounts(SCALES_UV, "µV")]),
    }
  }

  // `entries` are [value, text, meaning]. The first stands in for a wish that is not among them.
  offer(key, entries) {
    const menu = this.menus[key]
    const options = entries.map(([value, text]) => element("option", { value }, text))
    setChildren(menu, options)
    const [value, , meaning] = entries.find(([each]) => each === this.wanted[key]) ?? entries[0]
    menu.value = value
    return meaning
  }
}
