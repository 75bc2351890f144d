// Builds elements. Text goes in as text, never as markup.

export function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

export function addSvg(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

export function addIcon(parent, name) {
  const icon = addSvg(parent, "svg", { class: "icon", "aria-hidden": true });
  addSvg(icon, "use", { href: `/static/icons.svg#${name}` });
  return icon;
}
