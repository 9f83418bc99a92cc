// A question that the page itself asks, before it does something that is hard to take back.

import { byId, element, setText } from "./dom.js"

const dialog = byId("dialog")
const input = byId("dialog-input")

byId("dialog-form").addEventListener("submit", (event) => {
  event.preventDefault()
  dialog.close(event.submitter.value)
})

dialog.addEventListener("close", () => dialog.open || setText(byId("dialog-text"), ""))

// Resolves to the key of the chosen label, or to "" for `cancel` or Escape.
export function choose(text, choices, cancel = "Cancel", wantsText = false) {
  setText(byId("dialog-text"), text)
  Object.assign(input, { value: "", hidden: !wantsText, required: wantsText })
  const buttons = Object.entries(choices).map(([value, label], index) =>
    element("button", { value, className: index ? "" : "primary" }, label),
  )
  const back = element("button", { type: "button", onclick: dismiss }, cancel)
  byId("dialog-choices").replaceChildren(...buttons, back)
  dialog.returnValue = ""
  dialog.showModal()
  if (!wantsText) back.focus() // so that a second Enter does nothing rash
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }),
  )
}

// Resolves to what was typed, or to "".
export const askForText = async (text, label) =>
  (await choose(text, { given: label }, "Cancel", true)) && input.value

export const dismiss = () => dialog.close("")
