// The estimate's figures, a card each. A card is reused from trial to trial, so nothing flickers.

import { Chart } from "./chart.js"
import { byId, element, setChildren, setText, showText } from "./dom.js"

const NARROW_TABLE_COLUMNS = 3
const OPENING_CHARACTERS = 360 // of caveats and sentences: about five lines under the headline

const moreSentences = element("p", { id: "more-sentences", className: "card", hidden: true })
byId("panels").append(moreSentences)

const cards = []
let shown = null

class Table {
  constructor(parent) {
    this.table = element("table")
    parent.append(element("div", { className: "sheet" }, this.table))
  }

  show({ columns, rows }) {
    const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)))
    setChildren(this.table, [row("th", columns), ...rows.map((cells) => row("td", cells))])
  }
}

function newCard(kind) {
  const title = element("button", { title: "Enlarge or shrink" })
  const figure = element("figure", { className: `card ${kind}` }, element("figcaption", {}, title))
  title.addEventListener("click", () => figure.classList.toggle("enlarged"))
  const content = kind === "table" ? new Table(figure) : new Chart(figure)
  const caption = figure.appendChild(element("p", { className: "caption hint" }))
  return { kind, figure, title, content, caption }
}

function discard(card) {
  card.content.remove?.()
  card.figure.remove()
}

// The opening sentences stand under the headline, and the rest where they push no figure down.
function showSentences(sentences, caveats) {
  const room = OPENING_CHARACTERS - caveats.join("").length
  const opening = sentences.filter((_, i) => sentences.slice(0, i + 1).join(" ").length <= room)
  setText(byId("sentences"), opening.join(" "))
  showText(moreSentences, sentences.slice(opening.length).join("\n"))
}

export function showPanels(estimate) {
  showSentences(estimate?.sentences ?? [], estimate?.caveats ?? [])
  if (estimate === shown) return
  shown = estimate
  const panels = estimate?.panels ?? []
  const nCharts = panels.filter((panel) => panel.kind !== "table").length
  const nColumns = nCharts === 4 ? 2 : Math.min(nCharts, 3) // not three and a stray one
  byId("panels").style.setProperty("--columns", nColumns || 1)
  cards.splice(panels.length).forEach(discard)
  const drawings = panels.map((panel, index) => {
    if (cards[index]?.kind !== panel.kind) {
      if (cards[index]) discard(cards[index])
      cards[index] = newCard(panel.kind)
      byId("panels").insertBefore(cards[index].figure, cards[index + 1]?.figure ?? null)
    }
    const { figure, title, content, caption } = cards[index]
    figure.classList.toggle("later", index >= nColumns)
    figure.classList.toggle("broad", panel.columns?.length > NARROW_TABLE_COLUMNS)
    setText(title, panel.title)
    setText(caption, panel.caption)
    return content.show(panel, estimate.final)
  })
  // Says which estimate the figures in view show, for measuring how long that took.
  Promise.all(drawings).then(() => (byId("panels").dataset.computedAt = estimate?.computed_at))
}
