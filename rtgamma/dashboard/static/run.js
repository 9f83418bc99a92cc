// The top bar, the banners, the headline and the controls of a run.

import { byId, element, setChildren, setText, showText } from "./dom.js"
import { ask, bind } from "./link.js"
import { contactSummary } from "./quality.js"

const STATES = {
  idle: "No device",
  connecting: "Connecting",
  monitoring: "Not recording",
  starting: "Starting",
  running: "Recording",
  paused: "Paused",
  finishing: "Analysing",
  done: "Finished",
}
const LINKS = {
  lost: "No connection to rtgamma, so this page is out of date. Trying again…",
  ended: "The run has ended. You can close this page.",
}
const LONG_HEADLINE = 22
const FLOWING_SENTENCES = 4 // more are a list, one for each condition

export function bindRunControls() {
  for (const control of ["pause", "resume", "stop"]) bind(control, () => ask(control))
  bind("dismiss", () => {})
  bind("prompt", async () => {
    const count = byId("count")
    const number = count.hidden || count.value === "" ? null : count.valueAsNumber
    if (await ask("reply", { number })) count.value = ""
  })
  bind("note-form", async () => {
    const text = byId("note").value
    if (!(await ask("note", { text }))) return
    const time = new Date().toLocaleTimeString([], { timeStyle: "short" })
    byId("notes").prepend(
      element("li", {}, element("span", { className: "hint" }, time), " ", text),
    )
    byId("note").value = ""
  })
}

export function showAlarm({ status, estimate, link }) {
  const alarm = (link === "live" && status.alarm) || status.error
  showText(byId("alarm"), alarm)
  const words = [status.simulated && "SIMULATED", alarm ? "⚠ Alarm" : estimate?.headline, "rtgamma"]
  document.title = words.filter(Boolean).join(" · ")
}

export function showRun(page) {
  const { status, link } = page
  const isRun = Boolean(status.protocol) && !page.settingUp
  showBar(page, isRun)
  showText(byId("link"), LINKS[link])
  document.body.classList.toggle("stale", link !== "live" || Boolean(status.alarm))
  showPrompt(link === "live" ? status.prompt : null)

  byId("result").hidden = page.settingUp
  byId("trials").hidden = !isRun
  if (isRun) showResult(page)
  else showVerdict("Signal quality", contactSummary(page).text, [])

  const warnings = new Set([...status.warnings, ...((isRun && page.estimate?.warnings) || [])])
  byId("warnings").hidden = !warnings.size
  setChildren(
    byId("warnings"),
    [...warnings].map((text) => element("li", {}, text)),
  )

  byId("log").hidden = !isRun
  byId("note-form").hidden = link !== "live" || !["running", "paused"].includes(status.state)
  if (!isRun || status.state === "starting") setChildren(byId("notes"), [])
  const files = [
    ["Recording", status.recording],
    ["Report", status.report],
  ]
  const known = files.filter(([, path]) => path)
  setText(byId("files"), known.map((file) => file.join(": ")).join("\n"))
}

function showBar(page, isRun) {
  const { status, link, estimate } = page
  const state = page.settingUp && status.state === "done" ? "monitoring" : status.state
  setText(byId("state"), { live: STATES[state], lost: "Offline", ended: "Ended" }[link])
  const tone = link === "live" && { running: "good", paused: "fair" }[state]
  byId("state").className = `pill ${tone || ""}`
  const isSimulated = status.simulated || (isRun && estimate?.simulated)
  showText(byId("origin"), isSimulated ? "SIMULATED" : status.replayed ? "REPLAY" : null)
  const about = [isRun && status.subject, isRun && status.protocol, status.device?.name]
  setText(byId("about"), about.filter(Boolean).join("  ·  "))

  const offer = (id, when) => (byId(id).hidden = !(link === "live" && when))
  offer("pause", state === "running")
  offer("resume", state === "paused")
  offer("stop", ["starting", "running", "paused"].includes(state))
  offer("again", page.console && state === "done")
  offer("next", page.console && state === "done")
  offer("back", page.preparing)
  byId("report").hidden = !(isRun && page.reportUrl)
  if (page.reportUrl) byId("report").href = page.reportUrl
}

function showPrompt(prompt) {
  const isNew = prompt && (byId("prompt").hidden || byId("prompt-text").textContent !== prompt.text)
  byId("prompt").hidden = !prompt
  if (!isNew) return
  setText(byId("prompt-text"), prompt.text)
  byId("count").hidden = !prompt.wants_number
  if (prompt.wants_number && document.activeElement !== byId("note")) byId("count").focus()
}

function showResult({ status, estimate, link }) {
  if (estimate) {
    const standing = estimate.final ? "Final result" : "Provisional"
    showVerdict(standing, estimate.headline, estimate.sentences, estimate.caveats ?? [])
  } else {
    const isOver = status.state === "done" || link === "ended"
    showVerdict(status.title ?? "", isOver ? "No result" : "Waiting for the first trial", [], [])
  }
  setText(byId("presented"), String(status.presented ?? 0))
  setText(byId("planned"), status.planned ? `of ${status.planned}` : "")
  Object.assign(byId("progress"), {
    hidden: !status.planned,
    max: status.planned || 1,
    value: status.presented ?? 0,
  })
  setText(
    byId("kept"),
    estimate ? `${estimate.n_trials} kept, ${estimate.n_rejected} rejected` : "",
  )
  const reasons = Object.entries(estimate?.rejections ?? {})
  setText(byId("rejections"), reasons.map(([reason, n]) => `${reason} ${n}`).join(" · "))
}

function showVerdict(standing, headline, sentences, caveats) {
  setText(byId("standing"), standing)
  setText(byId("headline"), headline)
  byId("headline").classList.toggle("long", headline.length > LONG_HEADLINE)
  setText(byId("caveats"), caveats.map((text) => `◆ ${text}`).join("\n"))
  setText(byId("sentences"), sentences.join(sentences.length > FLOWING_SENTENCES ? "\n" : " "))
}
