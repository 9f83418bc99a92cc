// The study: every participant's runs and reports, and the group analysis.

import { askForText, choose } from "./dialog.js"
import { button, byId, element, hint, option, setChildren, setText, signed } from "./dom.js"
import { ask, bind, bindButtons } from "./link.js"
import { continueRun, goOn, outcomeOf, setAside, takeBack } from "./visit.js"

const JOB_POLL_MS = 1000
const OPEN_AT_FIRST = 4 // participants; the others' runs are drawn when they are opened
const COLUMNS = ["Started", "Session", "Protocol", "Run", "Result", ""]
const TONES = { finished: "good", recording: "good", failed: "bad", unreadable: "bad" }
const DATE = new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle: "short" })

const opened = new Map() // by ID, what the user has opened or closed
let shown = null
let polling = null

export async function loadStudy(page) {
  page.update({ study: (await ask("study")) ?? page.study })
  followJob(page)
}

const isUnderWay = (job) => ["waiting", "working"].includes(job?.state)

function followJob(page) {
  clearTimeout(polling)
  if (!isUnderWay(page.study?.job) || page.link === "ended") return
  polling = setTimeout(async () => {
    const job = await ask("job")
    if (!isUnderWay(job)) return job && loadStudy(page)
    page.study.job = job
    page.update()
    followJob(page)
  }, JOB_POLL_MS)
}

export function bindStudy(page) {
  const act = async (control, request) => (await ask(control, request)) && page.refresh()
  bindButtons("participants", {
    "go-on": (run) => goOn(page, run),
    "set-aside": (run) => setAside(page, run),
    "take-back": (run) => takeBack(page, run),
    analyze: (run) => act("analyze", { run }),
    async continue(run) {
      const { subject } = page.study.participants.find((p) => p.runs.some((r) => r.run === run))
      const text = `Continue this run, with its own settings and level? ${subject} must be ready.`
      if (await choose(text, { continue: "Continue run" })) await continueRun(page, run)
    },
    async note(run) {
      const text = await askForText("A note on this run:", "Add note")
      if (text) await act("run-note", { run, text })
    },
  })
  bindButtons("job", { cancel: () => act("cancel-job") })
  bind("group-form", () => act("group", { between: byId("between").value }))
  byId("find").addEventListener("input", () => page.update())
  byId("participants").addEventListener("click", (event) => {
    const entry = event.target.closest("summary")?.parentNode
    if (!entry) return
    event.preventDefault()
    opened.set(entry.dataset.subject, !entry.open)
    shown = null
    page.update()
  })
}

const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`
const link = (href, text) => element("a", { href, target: "_blank", className: "button" }, text)
const marked = (simulated, text) => (simulated ? `SIMULATED: ${text}` : text)

export function showStudy(page) {
  const { study, isBusy } = page
  byId("study").hidden = !page.inStudy
  if (!page.inStudy || !study) return
  showJob(study.job)
  const wanted = byId("find").value.trim().toLowerCase()
  if (shown?.study === study && shown.wanted === wanted && shown.isBusy === isBusy) return
  shown = { study, wanted, isBusy }

  const people = study.participants.filter(({ subject }) => subject)
  const nRuns = people.flatMap(({ runs }) => runs).filter(({ counts }) => counts).length
  setText(byId("study-title"), `${counted(people.length, "participant")}, ${counted(nRuns, "run")}`)
  setText(byId("folder"), study.folder)
  const found = study.participants.filter(({ subject, details }) =>
    [subject, ...Object.values(details)].some((text) => text.toLowerCase().includes(wanted)),
  )
  const entries = found.map((each, index) => participantEntry(each, index, isBusy))
  const none = wanted ? "Nobody matches." : "No run has been recorded in this folder yet."
  setChildren(byId("participants"), entries.length ? entries : [hint(none)])

  const before = byId("between").value
  const names = [...new Set(people.flatMap(({ details }) => Object.keys(details)))].sort()
  setChildren(byId("between"), [option("", "Group, or else sex"), ...names.map((n) => option(n))])
  byId("between").value = names.includes(before) ? before : ""
  setChildren(byId("group-reports"), study.groups.map(groupEntry))
}

function participantEntry({ subject, details, runs }, index, isBusy) {
  const open = opened.get(subject) ?? index < OPEN_AT_FIRST
  const counting = runs.filter(({ counts }) => counts)
  const facts = [
    ...Object.entries(details).map((pair) => pair.join(" ")),
    [...new Set(counting.map(({ protocol }) => protocol))].join(", "),
    subject ? counted(counting.length, "run") : counted(runs.length, "file"),
  ]
  const name = element("b", {}, subject || "Without an ID")
  const about = element("span", { className: "hint" }, facts.filter(Boolean).join("  ·  "))
  const entry = element("details", { open }, element("summary", {}, name, about))
  entry.dataset.subject = subject
  if (!open) return entry
  const head = element("tr", {}, ...COLUMNS.map((column) => element("th", {}, column)))
  entry.append(element("table", {}, head, ...runs.map((run) => runRow(run, isBusy))))
  const latest = counting.at(-1) ?? runs.at(-1)
  if (subject && !isBusy) entry.append(button("go-on", latest.run, `Go on with ${subject}`))
  return entry
}

function runRow(run, isBusy) {
  const isRead = run.outcome !== "unreadable"
  const headline = run.headline ? marked(run.simulated, run.headline) : isRead ? "No result" : run.name
  const result = [
    element("p", {}, element("b", {}, headline)),
    ...run.cautions.map((text) => signed("fair", text)),
    run.set_aside && signed("marked", `Set aside: ${run.set_aside}`),
    run.continued_in && signed("marked", `Continued in ${run.continued_in}`),
    ...run.notes.map(({ text }) => hint(`Note: ${text}`)),
  ]
  const actions = [
    ...run.reports.map((href, index) => link(href, index ? `Report ${index + 1}` : "Report")),
    run.can_continue && !isBusy && button("continue", run.run, "Continue"),
    run.can_analyze && button("analyze", run.run, "Analyse"),
    button("note", run.run, "Note"),
    run.set_aside && button("take-back", run.run, "Take back"),
    !run.set_aside && !run.continued_in && button("set-aside", run.run, "Set aside"),
  ]
  const cells = [
    [isRead && DATE.format(1000 * run.started)],
    [run.session],
    [run.protocol + (run.sham ? " (sham)" : "")],
    [
      signed(TONES[run.outcome] ?? "fair", outcomeOf(run)),
      run.n_trials !== null && hint(`${run.n_trials} kept`),
    ],
    result,
    [element("div", { className: "row" }, ...actions.filter(Boolean))],
  ]
  const row = { className: run.counts ? "" : "left-out", title: run.name }
  return element("tr", row, ...cells.map((parts) => element("td", {}, ...parts.filter(Boolean))))
}

function showJob(job) {
  byId("start-group").disabled = isUnderWay(job)
  const lines = {
    waiting: () => hint(`${job.title} starts when the run is over.`),
    working: () => hint(`${job.title}: ${job.percent}%`),
    done: () => signed("good", `${job.title} is done.`),
    failed: () => signed("bad", `${job.title} failed. ${job.error}`),
  }
  const cancel = isUnderWay(job) ? [button("cancel", "", "Cancel")] : []
  setChildren(byId("job"), job ? [lines[job.state](), ...cancel] : [])
}

function groupEntry({ protocol, headline, simulated, cautions, made, report, tables }) {
  const links = Object.entries(tables).map(([name, href]) => link(href, name))
  return element(
    "article",
    {},
    hint(`${protocol}  ·  ${DATE.format(1000 * made)}`),
    element("p", {}, element("b", {}, marked(simulated, headline))),
    ...cautions.map((text) => signed("fair", text)),
    element("div", { className: "row" }, link(report, "Group report"), ...links),
  )
}
