// Names come from outside, so everything reaches the page as text nodes and never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a selection survives and screen readers do not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setPressed(id, pressed) {
  byId(id).setAttribute("aria-pressed", pressed);
}

const offered = new WeakMap();

/** `options` are [value, label]. An open list is not disturbed unless they change. */
export function setOptions(select, options, chosen) {
  const signature = JSON.stringify([options, chosen]);
  if (offered.get(select) === signature) return;
  offered.set(select, signature);
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  select.value = chosen;
}

/** Reuses the children that are there, so that focus and clicks survive an update. */
export function setChildren(parent, items, make, update) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  while (parent.children.length < items.length) parent.append(make());
  items.forEach((item, index) => update(parent.children[index], item));
}
