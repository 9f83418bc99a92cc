// The head map: each channel's status by shape and colour, what to do about it, and marking.

import { byId, element, setChildren, setText } from "./dom.js"
import { ask, bind } from "./link.js"

const HEAD_RADIUS = 100 // in the SVG's units
const SMALLEST_LABELLED = 6.5 // radius of an electrode that still has room for its name
const TROUBLES = ["bad", "fair", "marked"]
const MAX_NAMES = 16 // in one piece of advice; the head map shows the others

let layout = null
let nodes = new Map()
let chosen = null
let shownPage = null

bind("mark", () =>
  ask("mark", { label: chosen, bad: !shownPage.status.marked_bad.includes(chosen) }),
)

function channelsOf({ quality, status }) {
  return Object.entries(quality?.channels ?? {}).map(([label, channel]) =>
    status.marked_bad.includes(label)
      ? { ...channel, label, status: "marked", advice: "marked as bad, and left out" }
      : { ...channel, label },
  )
}

export function contactSummary(page) {
  const channels = channelsOf(page)
  if (!channels.length) {
    return { status: "marked", text: page.status.device ? "Waiting for data" : "No device yet" }
  }
  if (page.status.alarm) return { status: "bad", text: "Contacts unknown" }
  const count = (status) => channels.filter((channel) => channel.status === status).length
  const status = ["bad", "fair"].find(count) ?? "good"
  return { status, text: `${count("good")} of ${channels.length} contacts good` }
}

export function showQuality(page) {
  shownPage = page
  const channels = channelsOf(page)
  const labels = channels.map((channel) => channel.label)
  const positions = page.quality?.positions ?? {}
  const wanted = JSON.stringify([labels, positions])
  if (wanted !== layout) place(labels, positions)
  layout = wanted

  for (const { label, status } of channels) {
    const node = nodes.get(label)
    const kind = node instanceof SVGElement ? "electrode" : "signed"
    const classes = `${kind} ${status}${label === chosen ? " chosen" : ""}`
    if (node.getAttribute("class") === classes) continue
    node.setAttribute("class", classes)
    node.setAttribute("aria-label", `${label}: ${status}`)
    node.querySelector("rect")?.setAttribute("rx", ["good", "marked"].includes(status) ? 1 : 0.15)
  }
  const counts = ["good", "fair", "bad"].map((status) => {
    const n = channels.filter((channel) => channel.status === status).length
    return element("span", { className: n ? `signed ${status}` : "hint" }, `${n} ${status}`)
  })
  setChildren(byId("counts"), channels.length ? counts : [])
  setChildren(byId("advice"), adviceLines(channels))
  showChosen(
    page,
    channels.find((channel) => channel.label === chosen),
  )
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS(byId("head").namespaceURI, tag)
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value)
  node.append(...children)
  return node
}

// As large as lets most electrodes clear their nearest neighbour.
function electrodeRadius(points) {
  const nearest = points.map((a) =>
    Math.min(...points.filter((b) => b !== a).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1]))),
  )
  const tight = nearest.sort((a, b) => a - b)[Math.floor(points.length / 5)] ?? Infinity
  return Math.min(Math.max(0.49 * tight, 3), 16)
}

function place(labels, positions) {
  const placed = labels.filter((label) => Object.hasOwn(positions, label))
  const points = placed
    .map((label) => positions[label])
    .map(([x, y]) => [x * HEAD_RADIUS, -y * HEAD_RADIUS])
  const radius = electrodeRadius(points)
  const reach = Math.max(115, ...points.flat().map((at) => Math.abs(at) + 1.3 * radius))
  byId("head").setAttribute("viewBox", [-reach, -reach, 2 * reach, 2 * reach].join(" "))
  byId("head").toggleAttribute("hidden", labels.length > 0 && !placed.length)

  const electrodes = placed.map((label, index) => {
    const transform = `translate(${points[index]}) scale(${radius})`
    const shape = svg("rect", { x: -1, y: -1, width: 2, height: 2 })
    const node = svg(
      "g",
      { transform, role: "button", tabindex: 0 },
      svg("title", {}, label),
      shape,
    )
    const size = Math.min(0.85, 2.9 / label.length)
    if (radius >= SMALLEST_LABELLED) node.append(svg("text", { "font-size": size }, label))
    node.addEventListener("keydown", (event) => event.key === "Enter" && choose(label))
    return [label, node]
  })
  const others = labels.filter((label) => !placed.includes(label))
  const chips = others.map((label) => [label, element("button", {}, label)])
  byId("electrodes").replaceChildren(...electrodes.map(([, node]) => node))
  byId("unplaced").replaceChildren(...chips.map(([, node]) => node))
  nodes = new Map([...electrodes, ...chips])
  for (const [label, node] of nodes) node.addEventListener("click", () => choose(label))
}

function choose(label) {
  chosen = label === chosen ? null : label
  shownPage.update()
}

// Channels with the same trouble share a line, the worst first.
function adviceLines(channels) {
  const lines = []
  for (const status of TROUBLES) {
    const labelsByAdvice = new Map()
    for (const { advice, label } of channels.filter((channel) => channel.status === status)) {
      labelsByAdvice.set(advice, [...(labelsByAdvice.get(advice) ?? []), label])
    }
    for (const [advice, labels] of labelsByAdvice) {
      const more = labels.length > MAX_NAMES ? ` and ${labels.length - MAX_NAMES} more` : ""
      const names = labels.slice(0, MAX_NAMES).join(", ") + more
      lines.push(
        element("p", {}, element("b", { className: `signed ${status}` }, names), `: ${advice}`),
      )
    }
  }
  if (lines.length || !channels.length) return lines
  return [element("p", { className: "hint" }, "Choose an electrode to see or mark it.")]
}

function showChosen(page, channel) {
  byId("channel").hidden = !channel
  if (!channel) return
  setText(byId("channel-name"), [channel.label, ...channel.reasons].join(" · "))
  byId("channel-name").className = `signed ${channel.status}`
  const impedance = page.quality.impedance_kohm?.[channel.label]
  const facts = [
    `noise ${channel.noise_uv.toFixed(1)} µV`,
    `mains ${channel.mains_uv} µV`,
    Number.isFinite(impedance) && `${impedance.toFixed(0)} kΩ`,
  ]
  setText(byId("channel-facts"), facts.filter(Boolean).join(" · "))
  setText(byId("mark"), channel.status === "marked" ? "Use again" : "Mark bad")
  byId("mark").hidden = page.link !== "live"
}
