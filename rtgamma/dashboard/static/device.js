// The console's first step: the device, its port and its montage.

import { byId, option, setChildren, setText } from "./dom.js"
import { ask, bind } from "./link.js"
import { fillMenu, loadProtocols } from "./setup.js"

const PORT_OPTION = /,\s*serial_port\s*=\s*([^,]*)/

let devices = []
let ports = []
let shownMontage = null // the server's, as it was last put in the field

export async function loadDevices(page) {
  const hardware = await ask("hardware")
  if (!hardware) return
  const options = (entries) => entries.map(({ value, label }) => option(value, label))
  ports = hardware.ports
  setChildren(byId("montages"), options(hardware.montages))
  setChildren(byId("output"), [option("", "Usual"), ...options(hardware.outputs)])
  page.update()
  devices = (await ask("devices"))?.entries ?? devices
  fillMenu("device-menu", devices, option("", "Choose…"))
  const usual = devices.find((entry) => entry.usual)
  if (usual && !byId("device").value) byId("device").value = usual.value
  page.update()
}

// Puts in the device of an earlier run, unless one is chosen.
export function suggestDevice({ device, montage }) {
  if (byId("device").value) return
  byId("device").value = device ?? ""
  byId("montage").value = montage
}

export function bindDevice(page) {
  const device = byId("device")
  byId("device-menu").addEventListener("change", ({ target }) => (device.value = target.value))
  byId("port").addEventListener("change", ({ target: { value } }) => {
    device.value = device.value.replace(PORT_OPTION, "") + (value && `,serial_port=${value}`)
  })
  for (const type of ["input", "change"]) {
    byId("device-step").addEventListener(type, ({ target }) => {
      if (type === "change" || target.tagName === "INPUT") page.update()
    })
  }
  bind("rescan", () => loadProtocols(page).then(() => loadDevices(page)))
  bind("device-step", async () => {
    await ask("connect", { device: device.value, montage: byId("montage").value })
    shownMontage = null
    await page.refresh()
  })
  bind("disconnect", () => ask("disconnect"))
}

export function showDevice({ status: { device, state }, visit, settingUp }) {
  if (!settingUp) return
  const isConnecting = state === "connecting"
  const isConnected = Boolean(device) && !isConnecting
  if (isConnected) byId("device").value = device.spec
  const spec = byId("device").value
  const entry =
    devices.find(({ value }) => value === spec) ??
    devices.find(({ value }) => value === spec.split(",")[0].replace(/^(replay:).*/, "$1"))
  byId("device-menu").value = entry?.value ?? ""
  if (visit && visit.montage !== shownMontage) byId("montage").value = shownMontage = visit.montage
  const hasNewMontage = Boolean(visit) && byId("montage").value !== visit.montage

  for (const id of ["device-menu", "device", "port"]) {
    byId(id).disabled = isConnected || isConnecting
  }
  byId("montage-choice").hidden = spec.startsWith("sim:")
  showPorts(spec)
  byId("connect").disabled = isConnecting
  byId("connect").hidden = isConnected && !hasNewMontage
  setText(byId("connect"), isConnecting ? "Connecting…" : isConnected ? "Apply" : "Connect")
  byId("rescan").hidden = isConnected
  byId("disconnect").hidden = !isConnected
  const connection = isConnected && `${device.channels.length} channels at ${device.sfreq} Hz.`
  setText(byId("device-hint"), connection || (entry?.hint ?? ""))
}

// The device's text decides; the menu only writes into it.
function showPorts(spec) {
  byId("port-choice").hidden = !spec.startsWith("brainflow:")
  const typed = spec.match(PORT_OPTION)?.[1].trim() ?? ""
  const isListed = !typed || ports.some(({ value }) => value === typed)
  setChildren(byId("port"), [
    option("", ports.length ? "None" : "None found"),
    ...ports.map(({ value, label }) => option(value, label === "n/a" ? value : `${value}: ${label}`)),
    ...(isListed ? [] : [option(typed)]),
  ])
  byId("port").value = typed
}
