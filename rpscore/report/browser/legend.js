// The legends below charts and snapshots. They are HTML, so they wrap in a narrow window.

import { checkbox, element } from "./elements.js";

/** Return an SVG element with these attributes. */
function svgElement(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/** Return a checkbox for each line, with its colour, dashes and marker, that shows or hides it. */
export function lineKeys(lines, hiddenNames, onChange) {
  return lines.map(({ name, colour, dashes, shape }) => {
    const sample = svgElement("svg", { viewBox: "-17 -7 34 14", width: 34, "aria-hidden": true });
    sample.append(
      svgElement("path", { d: "M-17,0H17", stroke: colour, "stroke-dasharray": dashes }),
      svgElement("path", { d: shape, fill: colour, transform: "scale(4)" }),
    );
    const toggle = (isShown) => {
      if (isShown) hiddenNames.delete(name);
      else hiddenNames.add(name);
      onChange();
    };
    return checkbox(!hiddenNames.has(name), toggle, sample, name);
  });
}

/** Return a patch of colour with its name, for each key. */
export function colourKeys(keys) {
  return keys.map(({ name, colour }) => {
    const patch = element("span", { className: "patch" });
    patch.style.background = colour;
    return element("span", { className: "key" }, patch, name);
  });
}

/** Return the colour bar of a heat map. Each tick is its share of the bar's length, and a text. */
export function colourBar({ colours, ticks }) {
  const bar = element("span", { className: "colour-bar" });
  bar.style.background = `linear-gradient(to right, ${colours})`;
  for (const [share, text] of ticks) {
    bar.appendChild(element("span", {}, text)).style.left = `${100 * share}%`;
  }
  return bar;
}
