// The top bar, and the banners under it: alarms, instructions and questions.

import { choose, dismiss } from "./dialog.js"
import { button, byId, element, setChildren, setText, showText } from "./dom.js"
import { ask, bind, bindButtons } from "./link.js"

const STATES = {
  idle: "No device",
  connecting: "Connecting",
  monitoring: "Not recording",
  starting: "Starting",
  running: "Recording",
  paused: "Paused",
  finishing: "Analysing",
  done: "Finished",
  stopped: "Stopped",
  failed: "Failed",
}
const TONES = { running: "good", paused: "fair", stopped: "fair", failed: "bad" }
const LINKS = {
  lost: "No connection to rtgamma, so this page is out of date. Trying again…",
  ended: "The run has ended. You can close this page.",
  stopped: "The run was stopped. You can close this page.",
  closed: "The console has been closed. You can close this page.",
}

let isAskingToStop = false

export function bindBar(page) {
  for (const control of ["pause", "resume"]) bind(control, () => ask(control))
  bind("stop", async () => (await confirmsStop(page)) && ask("stop"))
  bind("record", () => ask("record", { subject: byId("record-as").value }))
  bind("dismiss", () => {})
  bind("prompt", async () => {
    const count = byId("count")
    const number = count.hidden || count.value === "" ? null : count.valueAsNumber
    if (await ask("reply", { number })) count.value = ""
  })
  bindButtons("question", {
    answer: (choice) => ask("answer", { question: byId("question").firstChild.textContent, choice }),
  })
}

async function confirmsStop({ status }) {
  if (status.modality === "none" && status.left_s === null) return true // it has no other end
  isAskingToStop = true
  const text = "Stop the run? What has been recorded is kept and analysed."
  const answer = await choose(text, { stop: "Stop the run" }, "Keep going")
  isAskingToStop = false
  return answer
}

export function showAlarm({ status, estimate, link }) {
  const alarm = (link === "live" && status.alarm) || status.error
  showText(byId("alarm"), alarm)
  const words = [status.simulated && "SIMULATED", alarm ? "⚠ Alarm" : estimate?.headline, "rtgamma"]
  document.title = words.filter(Boolean).join(" · ")
}

function stateOf({ status, settingUp }) {
  if (status.state !== "done") return status.state
  return settingUp ? "monitoring" : status.error ? "failed" : status.stopped ? "stopped" : "done"
}

export function showBar(page) {
  const { status, link, estimate } = page
  const isRun = Boolean(status.protocol) && !page.settingUp
  const state = stateOf(page)
  const ending = state === "stopped" ? "Stopped" : "Ended"
  setText(byId("state"), { live: STATES[state], lost: "Offline", ended: ending }[link])
  byId("state").className = `pill ${(link === "live" && TONES[state]) || ""}`
  const isSimulated = status.simulated || (isRun && estimate?.simulated)
  showText(byId("origin"), isSimulated ? "SIMULATED" : status.replayed ? "REPLAY" : null)
  byId("sham-run").hidden = !(page.settingUp ? page.visit?.form.sham : status.sham)
  const about = isRun ? [status.subject, status.session, status.protocol] : []
  setText(byId("about"), [...about, status.device?.name].filter(Boolean).join("  ·  "))

  const offer = (id, when) => (byId(id).hidden = !(link === "live" && when))
  offer("tabs", page.console)
  byId("run-tab").ariaCurrent = page.inStudy ? null : "page"
  byId("study-tab").ariaCurrent = page.inStudy ? "page" : null
  offer("record", page.recordAs && status.device && !page.isBusy)
  byId("record-as").placeholder = page.recordAs ?? ""
  offer("pause", state === "running" && status.modality !== "none")
  offer("resume", state === "paused" && !status.alarm)
  offer("stop", page.isRunning)
  byId("report").hidden = !(isRun && page.reportUrl) || page.inStudy
  if (page.reportUrl) byId("report").href = page.reportUrl
  if (isAskingToStop && !page.isRunning) dismiss()

  const farewell = page.console ? "closed" : state === "stopped" ? "stopped" : "ended"
  showText(byId("link"), LINKS[link === "ended" ? farewell : link])
  document.body.classList.toggle("stale", link !== "live" || Boolean(status.alarm))
  showPrompt(link === "live" ? status.prompt : null)
  showQuestion(link === "live" ? status.question : null)
}

function showPrompt(prompt) {
  const isNew = prompt && (byId("prompt").hidden || byId("prompt-text").textContent !== prompt.text)
  byId("prompt").hidden = !prompt
  if (!isNew) return
  setText(byId("prompt-text"), prompt.text)
  byId("count").hidden = !prompt.wants_number
  if (prompt.wants_number && document.activeElement !== byId("note")) byId("count").focus()
}

function showQuestion(question) {
  byId("question").hidden = !question
  if (!question) return
  const choices = Object.entries(question.choices).map(([key, label], index) =>
    button("answer", key, label, index ? "" : "primary"),
  )
  setChildren(byId("question"), [element("span", {}, question.text), ...choices])
}
