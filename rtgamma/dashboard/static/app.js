// Keeps the latest of everything that rtgamma says, and shows it at the next frame.

import { bindBar, showAlarm, showBar } from "./bar.js"
import { bindDevice, loadDevices, showDevice } from "./device.js"
import { byId } from "./dom.js"
import { listen } from "./link.js"
import { showPanels } from "./panels.js"
import { showQuality } from "./quality.js"
import { bindRun, showRun } from "./run.js"
import { Scope } from "./scope.js"
import { bindSetup, loadProtocols, showSetup } from "./setup.js"
import { showSignal } from "./signal.js"
import { bindStudy, loadStudy, showStudy } from "./study.js"
import { bindVisit, loadVisit, showVisit } from "./visit.js"

const page = {
  console: false,
  recordAs: null, // the ID that the Record button takes, if there is that button
  link: "lost", // or "live", or "ended" once rtgamma has said goodbye
  status: null,
  quality: null,
  estimate: null,
  reportUrl: null,
  visit: null, // the console's form, the battery's place and what is on offer
  study: null,

  // Whether the next run is being prepared, while the session still holds the last result.
  get preparing() {
    const { state, recording } = this.status
    return ["done", "starting"].includes(state) && sessionStorage.preparingAfter === recording
  },
  set preparing(isPreparing) {
    sessionStorage.preparingAfter = isPreparing ? this.status.recording : ""
  },

  get settingUp() {
    return this.console && this.link !== "ended" && (!this.status.protocol || this.preparing)
  },
  get isRunning() {
    return ["running", "paused"].includes(this.status.state)
  },
  get isBusy() {
    return this.isRunning || ["starting", "finishing"].includes(this.status.state)
  },
  get inStudy() {
    return this.console && this.link !== "ended" && location.hash === "#runs"
  },

  update(changes = {}) {
    Object.assign(this, changes)
    if (!this.status) return
    showAlarm(this) // at once, for a tab in the background gets no frames
    frame ??= requestAnimationFrame(show)
  },

  // Asks again for what the output folder decides.
  refresh() {
    return this.console && Promise.all([loadVisit(this), this.inStudy && loadStudy(this)])
  },
}

const scope = new Scope(byId("scope"))
let frame = null
let stage = null

function show() {
  frame = null
  const estimate = page.settingUp ? null : page.estimate
  byId("live").hidden = page.inStudy
  showBar(page)
  showRun(page)
  showSetup(page)
  showDevice(page)
  showVisit(page)
  showStudy(page)
  showPanels(estimate)
  showQuality(page)
  showSignal(page)
  scope.setRoomy(!estimate?.panels.length)
  scope.setStatuses(page.quality?.channels ?? {}, page.status.marked_bad)
}

for (const bindPart of [bindBar, bindRun, bindSetup, bindDevice, bindVisit, bindStudy]) {
  bindPart(page)
}
addEventListener("hashchange", () => {
  page.update()
  page.refresh()
})
listen({
  hello({ console, record_as: recordAs }) {
    scope.clear()
    stage = null
    page.update({ console, recordAs })
    if (console) loadProtocols(page).then(() => loadDevices(page))
  },
  status(status) {
    if (!status.device) scope.clear()
    page.update({ status, quality: status.device ? page.quality : null })
    const before = stage
    stage = JSON.stringify([page.isBusy, status.recording, status.device?.spec])
    if (stage !== before) page.refresh()
  },
  scope: (chunk) => scope.push(chunk),
  quality: (quality) => page.update({ quality }),
  estimate: (estimate) => page.update({ estimate }),
  report(html) {
    if (page.reportUrl) URL.revokeObjectURL(page.reportUrl)
    const file = html && new Blob([html], { type: "text/html" })
    page.update({ reportUrl: file && URL.createObjectURL(file) })
  },
  heard: () => page.link === "live" || page.update({ link: "live" }),
  lost: () => page.update({ link: "lost" }),
  end: () => page.update({ link: "ended" }),
})
