// The chart of densities against time. Its legend gives the densities now, or under the pointer.
import { copyOf, formatTime } from "./controls.js";

export class DensityChart {
  /** Draw the chart that Python has described into the viewer's element `root`. */
  constructor(root, { chart, lines }) {
    this.box = root.querySelector(".chart");
    this.moment = root.querySelector(".moment");
    this.samples = []; // Each is a time, followed by the density of each species.
    this.pointer = null; // the pointer's distance from the chart's left edge, in pixels
    const options = { renderer: "svg", actions: false, tooltip: false, defaultStyle: false };
    this.ready = vegaEmbed(this.box, chart, options).then(({ view }) => {
      this.view = view;
    });

    const entries = lines.map(({ name, colour, dashes }) => {
      const entry = copyOf(root, "line");
      entry.querySelector(".name").textContent = name;
      Object.assign(entry.querySelector("line").style, { stroke: colour, strokeDasharray: dashes });
      return entry;
    });
    root.querySelector(".lines").replaceChildren(...entries);
    this.numbers = entries.map((entry) => entry.querySelector(".density"));

    this.box.onpointermove = (event) => this.point(event.clientX);
    this.box.onpointerleave = () => this.point(null);
  }

  /** Add new samples, and keep only as many as Python has kept. */
  add(newSamples, kept) {
    this.samples = [...this.samples, ...newSamples].slice(-kept);
  }

  /** Draw the samples, at the present size of the chart's box. */
  async draw() {
    const rows = this.samples.flatMap(([time, ...densities]) =>
      densities.map((density, species) => ({ time, density, species })),
    );
    const { left, right, top, bottom } = this.view.padding();
    this.view.width(Math.max(1, this.box.clientWidth - left - right));
    this.view.height(Math.max(1, this.box.clientHeight - top - bottom));
    await this.view.data("densities", rows).runAsync();
    this.showNumbers();
  }

  /** Note where the pointer is in the window, or that it has left the chart. */
  point(x) {
    this.pointer = x === null ? null : x - this.box.getBoundingClientRect().left;
    this.showNumbers();
  }

  /** Write the densities into the legend: the latest, or those nearest to the pointer. */
  showNumbers() {
    let sample = this.samples.at(-1);
    if (!sample) return;
    if (this.pointer !== null) {
      const time = this.view.scale("x").invert(this.pointer - this.view.padding().left);
      const distance = ([sampleTime]) => Math.abs(sampleTime - time);
      sample = this.samples.reduce((best, next) => (distance(next) < distance(best) ? next : best));
    }
    this.moment.textContent = `Densities at t = ${formatTime(sample[0])}`;
    this.numbers.forEach((number, species) => {
      number.textContent = sample[species + 1]?.toFixed(3) ?? "–";
    });
  }
}
