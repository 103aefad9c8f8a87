// The viewer. It asks Python for the present state, draws the reply, and only then asks again.
import { DensityChart } from "./chart.js";
import { formatTime, MARKUP, makeColour, makeMenu, makeSlider } from "./controls.js";
import { drawPicture } from "./picture.js";

const FRAME_MILLISECONDS = 100;
const PAUSED_MILLISECONDS = 1000; // A paused simulation may still be changed from elsewhere.
const PATIENCE_MILLISECONDS = 1500;

/** Show a viewer in `element`, which talks to Python through `ask`. Return a function to end it. */
export function showViewer(element, ask) {
  const viewer = new Viewer(element, ask);
  viewer.keepAsking();
  return () => viewer.close();
}

class Viewer {
  constructor(element, ask) {
    this.ask = ask;
    this.root = element.appendChild(document.createElement("div"));
    this.root.className = "rpscore-viewer";
    // JupyterLab takes the keys for its shortcuts, unless the focused element itself forbids that.
    this.root.addEventListener("focusin", ({ target }) => {
      target.dataset.lmSuppressShortcuts = "true";
    });
    this.root.innerHTML = MARKUP;
    this.changes = {}; // what the user has changed since the last request
    this.known = { setup: 0, samples: 0 }; // what Python need not send again
    this.wake = () => {};
    this.connectButtons();

    this.visibility = new IntersectionObserver((entries) => {
      this.isOnScreen = entries.at(-1).isIntersecting;
      this.wake();
    });
    this.visibility.observe(this.root);
    this.size = new ResizeObserver(() => requestAnimationFrame(() => this.draw()));
    this.size.observe(this.find(".panels"));
  }

  find(selector) {
    return this.root.querySelector(selector);
  }

  connectButtons() {
    this.find(".play").onclick = () => {
      this.showPlaying(!this.playing);
      this.change({ playing: this.playing, steps: 0 });
    };
    this.find(".step").onclick = () => this.change({ steps: (this.changes.steps ?? 0) + 1 });
    this.find(".reset").onclick = () => this.change({ reset: true, steps: 0 });
    this.find(".speed").onchange = (event) => this.change({ speed: Number(event.target.value) });
    this.find(".config").ontoggle = () => this.change({});
    this.find(".copy").onclick = () => {
      this.find("textarea").select();
      document.execCommand("copy"); // Unlike navigator.clipboard, this needs no HTTPS.
    };
  }

  /** Note a change for the next request. A later value of the same control replaces it. */
  change(changes) {
    Object.assign(this.changes, changes);
    this.hasChanges = true;
    this.wake();
  }

  /** Ask and draw in turn, for as long as the viewer exists and somebody can see it. */
  async keepAsking() {
    let due = performance.now();
    while (!this.isClosed) {
      const isSeen = this.isOnScreen && !document.hidden;
      const isRunning = (isSeen || this.hasChanges) && (await this.askOnce());
      const interval = isRunning ? FRAME_MILLISECONDS : PAUSED_MILLISECONDS;
      const now = performance.now();
      due = Math.max(now, Math.min(due, now) + interval);
      if (this.hasChanges) continue;
      await new Promise((resolve) => {
        this.wake = resolve;
        setTimeout(resolve, due - now);
      });
    }
  }

  /** Send the user's changes, and show the reply. Return whether the simulation is running. */
  async askOnce() {
    const pixels = Math.round(this.find("canvas").clientWidth) || 600;
    const request = { ...this.changes, ...this.known, config: this.find(".config").open };
    request.pixels = Math.max(16, Math.min(8192, pixels));
    [this.changes, this.hasChanges] = [{}, false];
    const status = this.find(".waiting");
    const patience = setTimeout(() => {
      status.textContent = "Waiting for Python…";
    }, PATIENCE_MILLISECONDS);
    const bytes = await this.ask(request).catch(() => null);
    clearTimeout(patience);
    setText(status, bytes ? "" : "Python does not answer. Run the cell or command again.");
    if (!bytes) return false;

    const endOfLine = bytes.indexOf(10);
    const reply = JSON.parse(new TextDecoder().decode(bytes.subarray(0, endOfLine)));
    const file = bytes.subarray(endOfLine + 1);
    if (file.length) {
      const image = await createImageBitmap(new Blob([file]));
      this.image?.close();
      this.image = image;
    }
    await this.show(reply);
    return reply.running;
  }

  /** Build the controls and the chart of a new simulation. */
  describe(description) {
    const { root } = this;
    const focused = root.contains(document.activeElement) && document.activeElement.ariaLabel;
    this.geometry = description.picture;
    this.menus = description.menus.map((menu) =>
      makeMenu(root, menu, (position) => this.change({ choose: [menu.name, position] })),
    );
    this.sliders = description.sliders.map((slider) =>
      makeSlider(root, slider, (rate) =>
        this.change({ rates: { ...this.changes.rates, [slider.name]: rate } }),
      ),
    );
    this.find(".title").textContent = description.title;
    this.find(".picture").hidden = !this.geometry;
    this.find(".menus").replaceChildren(...this.menus.map(({ element }) => element));
    this.find(".sliders").replaceChildren(...this.sliders.map(({ element }) => element));
    this.find(".colours").replaceChildren(...description.colours.map((c) => makeColour(root, c)));
    [...root.querySelectorAll(".menus select")].find((menu) => menu.ariaLabel === focused)?.focus();
    this.chart?.view?.finalize();
    this.chart = new DensityChart(root, description);
  }

  /** Show a reply. The controls stay as they are if the user has moved one since the request. */
  async show(reply) {
    if (reply.description) this.describe(reply.description);
    this.known = { setup: reply.setup, samples: reply.samples };
    await this.chart.ready;
    this.chart.add(reply.newSamples, reply.keptSamples);
    if (reply.newSamples.length) await this.draw();
    setText(this.find(".clock"), `t = ${formatTime(reply.time)}`);
    setText(this.find(".message"), reply.message);
    const config = this.find("textarea");
    if (reply.config && config.value !== reply.config) config.value = reply.config;
    if (this.hasChanges) return;
    this.showPlaying(reply.playing);
    const speed = this.find(".speed");
    if (Number(speed.value) !== reply.speed) speed.value = reply.speed;
    for (const menu of this.menus) menu.show();
    for (const [index, slider] of this.sliders.entries()) slider.show(reply.rates[index]);
  }

  showPlaying(playing) {
    this.playing = playing;
    setText(this.find(".play"), playing ? "Pause" : "Play");
  }

  /** Draw the latest image and the densities. */
  async draw() {
    if (!this.chart?.samples.length) return;
    if (this.geometry) {
      drawPicture(this.find("canvas"), this.geometry, this.image);
      const [first, last] = [0, -1].map((index) => formatTime(this.chart.samples.at(index)[0]));
      const axes = `position →, time ↑ from ${first} to ${last}`;
      setText(this.find(".caption"), this.geometry.kind === "chain" ? axes : this.geometry.caption);
    }
    await this.chart.draw();
  }

  close() {
    this.isClosed = true;
    this.visibility.disconnect();
    this.size.disconnect();
    this.chart?.view?.finalize();
  }
}

/** Change an element's text only if it differs, so that a screen reader does not repeat it. */
function setText(element, text = "") {
  if (element.textContent !== text) element.textContent = text;
}
