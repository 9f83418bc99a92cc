// The console's form for the next run. The server holds what is entered, and this only edits it.

import { choose } from "./dialog.js"
import { byId, element, option, setChildren, setText, signed } from "./dom.js"
import { ask, bind } from "./link.js"
import { contactSummary } from "./quality.js"
import { continueRun, editVisit, editsSettled } from "./visit.js"

// Each input's key in the server's form.
const KEYS = {
  subject: "subject",
  session: "session",
  before: "notes",
  protocol: "protocol",
  settings: "settings",
  sham: "sham",
  "accept-flicker": "accept_flicker",
  output: "output",
  level: "level",
}
const DETAILS = ["age", "sex", "group"] // which have an input of their own
const INPUTS = [...Object.keys(KEYS), ...DETAILS, "other-details"]

const unsent = new Set() // inputs in which someone is typing
let isStarting = false

export function fillMenu(id, entries, ...first) {
  const groups = new Map()
  for (const { group, value, label } of entries) {
    if (!groups.has(group)) groups.set(group, element("optgroup", { label: group }))
    groups.get(group).append(option(value, label))
  }
  byId(id).replaceChildren(...first, ...groups.values())
}

export async function loadProtocols(page) {
  const entries = (await ask("protocols"))?.entries ?? []
  const whole = entries.filter(({ value, first }) => !first || value === first)
  fillMenu(
    "protocol",
    whole.map((entry) => ({ ...entry, label: entry.file ?? entry.label })),
  )
  page.update()
}

const entriesOf = (details, areOwn) =>
  Object.entries(details).filter(([name]) => DETAILS.includes(name) === areOwn)

function send(page, id) {
  const input = byId(id)
  unsent.delete(id)
  if (id === "level" && input.value === "") return page.update()
  if (id in KEYS) {
    const value = { checkbox: input.checked, number: input.valueAsNumber }[input.type] ?? input.value
    return editVisit(page, () => ({ [KEYS[id]]: value }))
  }
  if (!input.reportValidity()) return unsent.add(id)
  const { value } = input
  const others = [...value.matchAll(/([^=;]+)=([^;]*)/g)].map(([, name, text]) => [name, text])
  return editVisit(page, ({ details }) => ({
    details: DETAILS.includes(id)
      ? { ...details, [id]: value }
      : Object.fromEntries([...entriesOf(details, true), ...others]),
  }))
}

// Resolves to whether the server has taken all that is entered.
function sendAll(page) {
  for (const id of new Set(unsent)) send(page, id)
  return editVisit(page, () => ({}))
}

export function bindSetup(page) {
  for (const id of INPUTS) {
    byId(id).addEventListener("input", () => unsent.add(id))
    byId(id).addEventListener("change", () => send(page, id))
  }
  bind("test-sound", async () => {
    if (!(await sendAll(page))) return
    await ask("test-sound", { protocol: page.visit.step, settings: page.visit.form.settings })
  })
  bind("start-step", async () => {
    if (!(await sendAll(page))) return
    showSetup(page) // another ID clears what was ticked for the last one
    if (!byId("start-step").reportValidity()) return
    const { form, step, modality, repeat, repeated } = page.visit
    const choices = { ...(repeated && { continue: "Continue that run" }), start: "Record another" }
    const answer = repeat ? await choose(`${repeat} Is the ID right?`, choices) : "start"
    if (answer === "continue") await continueRun(page, repeated.run)
    if (answer !== "start") return
    isStarting = true
    page.update()
    const sham = modality === "sound" && form.sham
    await ask("start", { ...form, protocol: step ?? form.protocol, sham })
    isStarting = false
    page.update()
  })
}

function fillInputs({ form, level }) {
  const others = entriesOf(form.details, false).map((pair) => pair.join("="))
  const values = { ...form.details, "other-details": others.join("; ") }
  for (const [id, key] of Object.entries(KEYS)) values[id] = key === "level" ? level : form[key]
  for (const id of INPUTS.filter((each) => !unsent.has(each))) {
    const input = byId(id)
    const value = String(values[id] ?? "")
    if (input.type === "checkbox") input.checked = values[id]
    else if (input.value !== value) input.value = value
  }
}

export function showSetup(page) {
  const { visit, status } = page
  byId("setup").hidden = !page.settingUp
  byId("start").disabled = true
  if (!page.settingUp || !visit) return
  if (editsSettled()) fillInputs(visit)
  for (const id of ["subjects", "sessions"]) {
    setChildren(
      byId(id),
      visit[id].filter(Boolean).map((value) => option(value)),
    )
  }
  setText(byId("known"), visit.known)
  setText(byId("protocol-hint"), visit.summary ?? "")
  if (visit.form.settings || visit.form.sham) byId("more").open = true

  byId("sound-check").hidden = !visit.level_unit
  byId("sham-choice").hidden = visit.modality !== "sound"
  setText(byId("level-label"), `Level (${visit.level_unit})`)
  setText(byId("sound-hint"), `It should be clear in ${visit.ears}, and comfortable.`)
  byId("flicker-check").hidden = visit.modality !== "screen"
  byId("accept-flicker").required = visit.modality === "screen"

  const contacts = contactSummary(page)
  setText(byId("contact-check"), contacts.text)
  byId("contact-check").className = `signed ${contacts.status}`
  setChildren(byId("cautions"), [
    ...(visit.problem ? [signed("bad", visit.problem)] : []),
    ...visit.warnings.map((text) => signed("fair", text)),
  ])
  const isWaiting = isStarting || status.state === "starting"
  byId("start").disabled = !status.device || isWaiting || page.link !== "live"
  byId("start").classList.toggle("primary", Boolean(status.device) && !visit.to_continue)
  setText(byId("start"), isWaiting ? "Starting…" : "Start")
}
