// The connection to rtgamma. Addresses are relative, so they keep the token if there is one.

import { byId, setText } from "./dom.js"

function unpacked(_key, value) {
  if (typeof value?.f32 !== "string") return value
  const text = atob(value.f32)
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return new Float32Array(bytes.buffer)
}

const SILENCE_MS = 4000 // the server speaks at least twice a second
const RECONNECT_MS = 15000 // a link that died silently, as Wi-Fi does, raises no error

// Calls handlers[topic](payload); handlers.heard() before each, and handlers.lost() in silence.
export function listen(handlers) {
  const events = new EventSource("events")
  let watchdog
  const reconnect = () => {
    events.close()
    listen(handlers)
  }
  const watch = () => {
    clearTimeout(watchdog)
    watchdog = setTimeout(() => {
      handlers.lost()
      watchdog = setTimeout(reconnect, RECONNECT_MS)
    }, SILENCE_MS)
  }
  watch()
  events.onerror = handlers.lost
  for (const topic of ["hello", "heartbeat", "status", "scope", "quality", "estimate", "report"]) {
    events.addEventListener(topic, (event) => {
      watch()
      handlers.heard()
      handlers[topic]?.(JSON.parse(event.data, unpacked))
    })
  }
  events.addEventListener("end", () => {
    clearTimeout(watchdog)
    events.close()
    handlers.end()
  })
}

// Resolves to the answer, or to null once the page shows why there is none.
export async function ask(control, request = {}) {
  let refusal
  try {
    const response = await fetch(control, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(request),
    })
    if (response.ok) return await response.json()
    refusal = await response.text()
  } catch {
    refusal = "rtgamma did not answer. Look at the terminal in which it was started."
  }
  setText(byId("refusal-text"), refusal)
  byId("refusal").hidden = false
  return null
}

// Makes a button or form do `action`, once at a time.
export function bind(id, action) {
  const node = byId(id)
  const type = node.tagName === "FORM" ? "submit" : "click"
  node.addEventListener(type, onceAtATime(action))
}

// Makes the buttons that come and go inside a node do `actions[name](value)`.
export function bindButtons(id, actions) {
  const act = onceAtATime(({ target }) => actions[target.name](target.value))
  byId(id).addEventListener("click", (event) => event.target.matches("button") && act(event))
}

function onceAtATime(action) {
  let busy = false
  return async (event) => {
    event.preventDefault()
    if (busy) return
    busy = true
    byId("refusal").hidden = true
    try {
      await action(event)
    } finally {
      busy = false
    }
  }
}
