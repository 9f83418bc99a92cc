// A participant's visit: the battery's steps, and what can come next.

import { suggestDevice } from "./device.js"
import { askForText, choose } from "./dialog.js"
import { button, byId, element, hint, setChildren, setText } from "./dom.js"
import { ask, bind, bindButtons } from "./link.js"

let queue = Promise.resolve(true)
let nQueued = 0
let wantsOpenVisit = true // until this page has seen a visit, or been told to leave the last

export const editsSettled = () => !nQueued

// Sends `changesTo(form)` after the edits before it. Resolves to whether they were all taken.
export function editVisit(page, changesTo) {
  const earlier = nQueued++ ? queue : Promise.resolve(true)
  queue = earlier.then(async (wereTaken) => {
    const answer = await ask("visit", changesTo(page.visit?.form ?? { details: {} }))
    nQueued--
    page.update({ visit: answer ?? page.visit })
    return wereTaken && Boolean(answer)
  })
  return queue
}

export const loadVisit = (page) => editVisit(page, () => ({}))

export async function continueRun(page, run) {
  if (await ask("continue", { run })) location.hash = ""
}

export async function goOn(page, run) {
  if (!(await ask("go-on", { run }))) return
  await loadVisit(page)
  suggestDevice(page.visit.last_run)
  page.update({ preparing: true })
  location.hash = ""
}

export async function setAside(page, run) {
  const text = "Why is this run set aside? It stays on disk, and out of group analyses."
  const reason = await askForText(text, "Set aside")
  if (reason && (await ask("set-aside", { run, reason }))) await page.refresh()
}

export const takeBack = async (page, run) => (await ask("take-back", { run })) && page.refresh()

async function nextParticipant(page) {
  const { steps, form } = page.visit
  const left = steps.filter(({ run }) => run?.outcome !== "finished").length
  const text = `${form.subject} has not finished ${left} of ${steps.length} steps. Go on all the same?`
  if (left && !(await choose(text, { next: "Next participant" }))) return
  if (!(await ask("next-participant"))) return
  await loadVisit(page)
  requestAnimationFrame(() => byId("subject").focus())
}

export function bindVisit(page) {
  const actions = {
    async step(protocol) {
      await editVisit(page, () => ({ protocol, step_is_chosen: true }))
      page.update({ preparing: true })
    },
    continue: (run) => continueRun(page, run),
    "follow-up": (name) => ask("follow-up", { name, subject: page.visit.form.subject }),
    "go-on": (run) => goOn(page, run),
    "set-aside": (run) => setAside(page, run),
    "take-back": (run) => takeBack(page, run),
    leave() {
      wantsOpenVisit = false
      page.update()
    },
  }
  for (const id of ["visit", "step-choice", "setup-offers", "open-visit"]) bindButtons(id, actions)
  bind("back", () => page.update({ preparing: false }))
  bind("continue-run", () => continueRun(page, page.visit.to_continue.run))
  bind("next", () => nextParticipant(page))
  bind("again", () => {
    page.update({ preparing: true })
    requestAnimationFrame(() => byId("start").focus())
  })
}

export function outcomeOf({ outcome, presented, planned }) {
  return presented < planned && outcome !== "finished"
    ? `${outcome} at ${presented} of ${planned}`
    : outcome
}

function stepButtons({ visit, status, isBusy, settingUp }) {
  // While a run starts, this_run is still the one before it.
  const underWay = isBusy && status.state !== "starting" && visit.this_run?.run
  return visit.steps.map(({ value, name, run, is_next: isNext }, index) => {
    const isUnderWay = underWay && run?.run === underWay
    const standing = isUnderWay ? "under way" : run ? outcomeOf(run) : ""
    const isDone = standing === "finished"
    const node = button("step", value, `${isDone ? "✓" : index + 1} ${name}`)
    const isCurrent = settingUp ? value === visit.step : isBusy ? isUnderWay : isNext
    node.append(element("span", { className: "hint" }, standing || (isNext && !isBusy ? "next" : "")))
    return Object.assign(node, { disabled: isBusy, ariaPressed: String(Boolean(isCurrent)) })
  })
}

const followUpButtons = (visit) =>
  Object.entries(visit.follow_ups).map(([name, label]) => button("follow-up", name, label))

export function showVisit(page) {
  const { visit, status, settingUp } = page
  const isLive = Boolean(visit) && page.link === "live"
  const isDone = isLive && status.state === "done" && !page.inStudy
  showActions(page, isDone)
  byId("visit").hidden = !isLive || settingUp || !(isDone || visit.steps.length)
  showOpenVisit(page, isLive)
  if (!isLive) return

  if (settingUp) {
    setChildren(byId("step-choice"), stepButtons(page))
    const stopped = visit.to_continue
    const label = stopped && `Continue ${stopped.protocol}, ${outcomeOf(stopped)}`
    const continuing = stopped ? [button("continue", stopped.run, label, "primary")] : []
    return setChildren(byId("setup-offers"), [...continuing, ...followUpButtons(visit)])
  }
  const isOver = visit.steps.length && !visit.steps.some((step) => step.is_next) && isDone
  setText(byId("visit-title"), isOver ? "The battery is over" : isDone ? "Next" : "Battery")
  setChildren(byId("steps"), stepButtons(page))
  setChildren(byId("offers"), isDone ? [...followUpButtons(visit), ...aboutRun(visit.this_run)] : [])
}

function aboutRun(stored) {
  if (!stored) return []
  return stored.set_aside
    ? [hint(`Set aside: ${stored.set_aside}`), button("take-back", stored.run, "Take back", "quiet")]
    : [button("set-aside", stored.run, "Set this run aside…", "quiet")]
}

// The top bar's buttons after a run. One is highlighted: the one that the visit calls for.
function showActions({ visit, preparing }, isDone) {
  const isResult = isDone && !preparing && editsSettled()
  const next = isResult && !visit.to_continue && visit.steps.findIndex((step) => step.is_next) + 1
  const highlighted = visit?.to_continue ? "continue-run" : next ? "again" : "next"
  const offered = {
    back: isDone && preparing,
    "continue-run": isResult && visit.to_continue,
    again: isResult,
    next: isResult || (isDone && preparing),
  }
  for (const [id, isOffered] of Object.entries(offered)) {
    byId(id).hidden = !isOffered
    byId(id).classList.toggle("primary", isResult && id === highlighted)
  }
  const step = next && `Next: ${visit.steps[next - 1].name} (${next} of ${visit.steps.length})`
  setText(byId("again"), step || "Same participant")
}

// After a restart, the visit that was under way.
function showOpenVisit({ visit, settingUp, inStudy }, isLive) {
  wantsOpenVisit &&= !visit?.form.subject
  const last = visit?.last_run
  byId("open-visit").hidden = !(isLive && wantsOpenVisit && settingUp && !inStudy && last?.is_open)
  if (byId("open-visit").hidden) return
  const { battery, subject } = last
  const step = battery ? `, step ${battery.number} of ${battery.n_steps} in ${battery.file}` : ""
  setChildren(byId("open-visit"), [
    element("span", {}, `The last run was ${subject}'s ${last.protocol}${step}: ${outcomeOf(last)}.`),
    button("go-on", last.run, `Go on with ${subject}`, "primary"),
    button("leave", "", "Not now"),
  ])
}
