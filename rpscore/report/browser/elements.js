// Builds elements of the page. Text is only ever added as text, so no name can become HTML.

/** Return a new element with these properties, holding these elements or texts. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return a labelled menu, which calls `onChange` with the index of the chosen label. */
export function menu(name, labels, index, onChange) {
  const select = element("select", {}, ...labels.map((label) => element("option", {}, label)));
  select.selectedIndex = index;
  select.onchange = () => onChange(select.selectedIndex);
  return element("label", {}, element("span", { className: "control-name" }, name), select);
}

/** Return a labelled slider with a step for each label, which calls `onChange` like a menu. */
export function slider(name, labels, index, onChange) {
  const input = element("input", { type: "range", max: labels.length - 1, value: index });
  const shown = element("span", { className: "value", ariaHidden: "true" });
  const showValue = () => {
    shown.textContent = labels[input.valueAsNumber];
    input.ariaValueText = shown.textContent;
  };
  showValue();
  input.oninput = () => {
    showValue();
    onChange(input.valueAsNumber);
  };
  return element("label", {}, element("span", { className: "control-name" }, name), input, shown);
}

/** Return a checkbox with a label made of `children`, which calls `onChange` with its state. */
export function checkbox(checked, onChange, ...children) {
  const input = element("input", { type: "checkbox", checked });
  input.onchange = () => onChange(input.checked);
  return element("label", {}, input, ...children);
}
