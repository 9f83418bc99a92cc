// A run's headline, progress, warnings and notes.

import { byId, element, setChildren, setText, showText } from "./dom.js"
import { ask, bind } from "./link.js"
import { contactSummary } from "./quality.js"

const LONG_HEADLINE = 22

export function bindRun(page) {
  bind("note-form", async () => {
    const text = byId("note").value
    const request = page.isRunning
      ? ask("note", { text })
      : ask("run-note", { run: page.visit.this_run.run, text })
    if (!(await request)) return
    byId("note").value = ""
    if (!page.isRunning) await page.refresh()
  })
}

export function showRun(page) {
  const { status } = page
  const isRun = Boolean(status.protocol) && !page.settingUp
  byId("result").hidden = page.settingUp
  byId("trials").hidden = byId("log").hidden = !isRun
  if (isRun) {
    showResult(page)
    showProgress(page)
    showLog(page)
  } else showVerdict("Signal quality", contactSummary(page).text)

  // While the next run is prepared, the last one's warnings are no longer of interest.
  const ofStatus = page.preparing ? [] : status.warnings
  const warnings = new Set([...ofStatus, ...((isRun && page.estimate?.warnings) || [])])
  byId("warnings").hidden = !warnings.size
  setChildren(byId("warnings"), listItems([...warnings]))
}

const listItems = (texts) => texts.map((text) => element("li", {}, text))

function showLog({ status, link, visit, isRunning }) {
  const stored = visit?.this_run
  const canNote = isRunning || (status.state === "done" && stored)
  byId("note-form").hidden = link !== "live" || !canNote
  const [before, after] = [false, true].map((isLater) =>
    (stored?.notes ?? []).filter(({ at }) => Boolean(at) === isLater).map(({ text }) => text),
  )
  setChildren(byId("notes"), listItems([...before, ...status.notes, ...after].reverse()))
  const files = Object.entries({ Recording: status.recording, Report: status.report })
  const known = files.filter(([, path]) => path)
  setText(byId("files"), known.map((file) => file.join(": ")).join("\n"))
}

function showResult({ status, estimate, link }) {
  if (estimate) {
    const final = status.stopped ? "Result of a stopped run" : "Final result"
    showVerdict(estimate.final ? final : "Provisional", estimate.headline, estimate.caveats ?? [])
  } else {
    const isOver = status.state === "done" || link === "ended"
    showVerdict(status.title ?? "", isOver ? "No result" : "Waiting for the first trial")
  }
}

function showVerdict(standing, headline, caveats = []) {
  setText(byId("standing"), standing)
  setText(byId("headline"), headline)
  byId("headline").classList.toggle("long", headline.length > LONG_HEADLINE)
  setText(byId("caveats"), caveats.map((text) => `◆ ${text}`).join("\n"))
}

function clock(seconds) {
  const [h, m, s] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor)
  const padded = (n) => String(n).padStart(2, "0")
  return h ? `${h}:${padded(m)}:${padded(s)}` : `${m}:${padded(s)}`
}

function showProgress({ status, estimate }) {
  const { presented, planned, elapsed_s: elapsed, left_s: left } = status
  const hasTrials = status.modality !== "none"
  const [units, parts] = estimate?.segment_s ? ["blocks", " segments"] : ["trials", ""]
  setText(byId("presented"), hasTrials ? String(presented) : clock(elapsed))
  setText(byId("planned"), hasTrials ? `${planned ? `of ${planned} ` : ""}${units}` : "")
  Object.assign(byId("progress"), { hidden: !planned, max: planned || 1, value: presented })
  const times = [
    hasTrials && `${clock(elapsed)} elapsed`,
    left !== null && `${status.may_end_early ? "up to " : ""}${clock(left)} left`,
  ]
  setText(byId("time"), times.filter(Boolean).join(", "))
  const counted = hasTrials ? estimate : null
  const kept = counted && `${counted.n_trials}${parts} kept, ${counted.n_rejected} rejected`
  showText(byId("kept"), kept)
  const reasons = Object.entries(counted?.rejections ?? {})
  setText(byId("rejections"), reasons.map(([reason, n]) => `${reason} ${n}`).join(" · "))
}
