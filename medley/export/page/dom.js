// Make elements, and update them in place. Users' text enters the page only as text nodes and attributes.

const byId = (id) => document.getElementById(id);
const dispatch = (event) => event.currentTarget.handlers[event.type]?.(event);

function listen(node, handlers = {}) {
  node.handlers = handlers;
  for (const type of Object.keys(handlers)) node.addEventListener(type, dispatch);
}

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  const handlers = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") handlers[name] = value;
    else if (value !== false && value !== undefined) made.setAttribute(name, value === true ? "" : value);
  }
  listen(made, handlers);
  made.append(...children.filter(Boolean));
  return made;
}

function action(label, key, click, more = {}) {
  return element("button", { type: "button", class: "action", "data-key": key ?? label, "aria-keyshortcuts": key, click, ...more }, label);
}

// A draft is text that was typed into a field and is not yet applied.
const isDraft = (field) => Boolean(field) && field.value !== field.defaultValue;
const keyOf = (node) => `${node.nodeName} ${node.id || node.dataset?.key || node.dataset?.row || node.className || ""}`;

// Make the parent's children like `wanted`. Nodes that stay are kept, with their focus and their drafts.
function patch(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) spare.get(keyOf(node))?.push(node) ?? spare.set(keyOf(node), [node]);
  const nodes = wanted.filter(Boolean).map((node) => updated(spare.get(keyOf(node))?.shift(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    // A node loses the focus when it is moved, so the others move around it.
    while (node.parentNode === parent && node !== next && node.contains(document.activeElement)) {
      next = next.nextSibling;
      next.previousSibling.remove();
    }
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function updated(old, wanted) {
  if (!old) return wanted;
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== wanted.data) old.data = wanted.data;
    return old;
  }
  const followsValue = old.nodeName === "INPUT" && !isDraft(old);
  for (const { name } of [...old.attributes]) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (followsValue && old.value !== wanted.value) old.value = wanted.value;
  listen(old, wanted.handlers);
  patch(old, [...wanted.childNodes]);
  return old;
}
