// Text reaches the page only as text nodes, so an ID, label or note can never become markup.

export const byId = (id) => document.getElementById(id)

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties)
  node.append(...children)
  return node
}

export const button = (name, value, text, className = "") =>
  element("button", { type: "button", name, value, className }, text)
export const option = (value, text = value) => element("option", { value }, text)
export const hint = (text) => element("p", { className: "hint" }, text)
export const signed = (status, text) => element("p", { className: `signed ${status}` }, text)

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text
}

export function showText(node, text) {
  node.hidden = !text
  setText(node, text ?? "")
}

// Leaves equal content alone, which keeps a selection or a click that is under way.
export function setChildren(node, children) {
  const same = (child, index) => child.isEqualNode(node.childNodes[index])
  if (children.length === node.childNodes.length && children.every(same)) return
  node.replaceChildren(...children)
}

const rootStyle = getComputedStyle(document.documentElement)
export const theme = Object.fromEntries(
  ["card", "raised", "rule", "ink", "muted", "good", "fair", "bad", "font"].map((name) => [
    name,
    rootStyle.getPropertyValue(`--${name}`).trim(),
  ]),
)
export const rem = () => parseFloat(rootStyle.fontSize)
