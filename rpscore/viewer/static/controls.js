// The viewer's elements. Text from Python only ever goes into `textContent` or `value`.

const SPEEDS = [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 10000];

export const MARKUP = `
  <h1 class="title"></h1>
  <div class="toolbar">
    <button type="button" class="play">Pause</button>
    <button type="button" class="step" title="Advance by one unit of time">Step</button>
    <button type="button" class="reset" title="Go back to t = 0, at the present rates">Reset</button>
    <label title="Units of simulated time in a second">Speed
      <select class="speed">
        ${SPEEDS.map((speed) => `<option value="${speed}">${speed} / s</option>`).join("")}
        <option value="0">fastest</option>
      </select>
    </label>
    <span class="clock" role="timer"></span>
    <span class="waiting" role="status"></span>
  </div>
  <div class="panels">
    <figure class="picture">
      <canvas role="img" aria-label="The sites, in the colours of their species"></canvas>
      <figcaption><ul class="colours"></ul><span class="caption"></span></figcaption>
    </figure>
    <div class="side">
      <div class="menus"></div>
      <div class="sliders"></div>
      <p class="message" role="alert"></p>
      <div class="chart" role="img" aria-label="The densities against time"></div>
      <div class="moment"></div>
      <ul class="lines"></ul>
    </div>
  </div>
  <details class="config">
    <summary>Config of this simulation</summary>
    <textarea readonly rows="14" wrap="off" aria-label="Config in YAML"></textarea>
    <button type="button" class="copy">Copy</button>
  </details>
  <template data-for="menu"><label><span class="name"></span><select></select></label></template>
  <template data-for="slider">
    <div class="slider">
      <span class="name"></span><input type="range" min="0"><input type="text" spellcheck="false">
    </div>
  </template>
  <template data-for="colour"><li><span class="swatch"></span><span class="name"></span></li></template>
  <template data-for="line">
    <li>
      <svg width="30" height="10" aria-hidden="true"><line x2="30" y1="5" y2="5" /></svg>
      <span class="name"></span><span class="density"></span>
    </li>
  </template>`;

/** Return a new element from one of the templates above. */
export function copyOf(root, template) {
  const { content } = root.querySelector(`template[data-for="${template}"]`);
  return document.importNode(content.firstElementChild, true);
}

/** Write a time with two decimals, or with three digits if it is small. */
export function formatTime(time) {
  return time > 0 && time < 1 ? time.toPrecision(3) : time.toFixed(2);
}

/** Write a rate briefly, as in 0.25 or 3e-6. */
function formatRate(rate) {
  const rounded = Number(rate.toPrecision(6));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

/** Make one entry of the picture's legend. */
export function makeColour(root, { name, colour }) {
  const entry = copyOf(root, "colour");
  entry.querySelector(".swatch").style.background = colour;
  entry.querySelector(".name").textContent = name;
  return entry;
}

/** Make a menu, which calls `choose` with a position. `show` goes back to Python's choice. */
export function makeMenu(root, { name, labels, chosen }, choose) {
  const element = copyOf(root, "menu");
  const select = element.querySelector("select");
  element.querySelector(".name").textContent = name;
  select.ariaLabel = name;
  select.append(...labels.map((label) => new Option(label)));
  select.onchange = () => choose(select.selectedIndex);
  function show() {
    if (select.selectedIndex !== chosen) select.selectedIndex = chosen;
  }
  show();
  return { element, show };
}

/** Make a slider with a box to type in, which call `set` with a rate. `show` gives Python's. */
export function makeSlider(root, { name, values }, set) {
  const element = copyOf(root, "slider");
  const [slider, box] = element.querySelectorAll("input");
  let isTyping = false;
  element.querySelector(".name").textContent = name;
  slider.ariaLabel = name;
  box.ariaLabel = `value of ${name}`;
  slider.max = values.length - 1;
  slider.oninput = () => {
    box.value = formatRate(values[slider.value]);
    set(values[slider.value]);
  };
  box.oninput = () => {
    isTyping = true;
    box.setCustomValidity("");
  };
  box.onblur = () => {
    isTyping = false;
    box.setCustomValidity("");
  };
  box.onchange = () => {
    if (!isTyping) return;
    const rate = box.value.trim() === "" ? Number.NaN : Number(box.value);
    isTyping = !Number.isFinite(rate);
    if (isTyping) {
      box.setCustomValidity("Type a number, such as 0.5 or 3e-6.");
      box.reportValidity();
    } else set(rate);
  };
  // In JupyterLab, Enter brings no change event.
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    box.onchange();
  };
  function show(rate) {
    if (rate === null) return;
    const distances = values.map((value) => Math.abs(value - rate));
    slider.value = distances.indexOf(Math.min(...distances));
    slider.ariaValueText = formatRate(rate);
    if (!isTyping && box.value !== formatRate(rate)) box.value = formatRate(rate);
  }
  return { element, show };
}
