// The panel that shows one grid point: its note, its snapshot and its time series.

import { Chart } from "./chart.js";
import { element } from "./elements.js";
import { colourKeys, lineKeys } from "./legend.js";

const SERIES_HEIGHT = 260; // pixels
const MARKERS_ON_SERIES = 6;
const WHERE_TO_GET = " The run has it in full: see “Open this run in Python”.";

export class PointPanel {
  /** Fill `root`. `seriesChart` is Python's description of the chart of densities. */
  constructor(root, seriesChart) {
    Object.assign(this, { seriesChart, hiddenSpecies: new Set() });
    this.find = (selector) => root.querySelector(selector);
    const describe = (row) => ({ lines: [`${row.name}, at t = ${row.x}`, `density: ${row.y}`] });
    this.chart = new Chart(this.find(".series .chart"), describe);
  }

  /** Show a grid point. */
  show(point) {
    this.find("h3").textContent = point.label;
    this.find(".note").textContent = point.note;
    this.find(".code").textContent = point.code;
    for (const part of ["snapshot", "series"]) {
      const { caption, isReduced } = point[part];
      this.find(`.${part} figcaption`).textContent = caption + (isReduced ? WHERE_TO_GET : "");
    }
    this.showSnapshot(point.snapshot, point.label);
    return this.showSeries(point.series);
  }

  /** Show a picture in the true shape of its lattice, with the axes of a chain if it is one. */
  showSnapshot({ picture, keys = [], aspect, shear = 0, isSharp, isChain, times }, label) {
    this.find(".frame").hidden = !picture;
    this.find(".snapshot .legend").replaceChildren(...colourKeys(keys));
    this.find(".positions").hidden = !isChain;
    const timeLabels = times ? [times[0], "time t", times[1]] : [];
    this.find(".times").replaceChildren(...timeLabels.map((text) => element("span", {}, text)));
    const box = this.find(".picture");
    if (!picture) return box.replaceChildren();
    const image = element("img", { src: `data:image/webp;base64,${picture}` });
    image.alt = `Snapshot at ${label}`;
    image.style.width = `${100 * (1 - shear)}%`;
    image.style.transform = `skewX(${-Math.atan2(shear, aspect)}rad)`;
    // Enlarged sites stay sharp squares. A picture that must shrink is averaged instead.
    image.onload = () => {
      image.classList.toggle("sharp", isSharp && image.naturalWidth < image.width);
    };
    box.style.setProperty("--aspect", aspect);
    box.replaceChildren(image);
  }

  /** Draw a line for each species, and the checkboxes that hide them. */
  showSeries({ times, species = [], densities }) {
    this.chart.root.hidden = !times;
    const lines = species.map(({ name, line }) => ({ ...this.seriesChart.lines[line], name }));
    const rowsOf = (style, line) => {
      const spacing = Math.ceil(times.length / MARKERS_ON_SERIES);
      const firstMarked = Math.floor((spacing * line) / lines.length);
      const isMarked = (step) => step % spacing === firstMarked;
      return times.map((x, step) => {
        return { ...style, line, x, y: densities[line][step], isMarked: isMarked(step) };
      });
    };
    const draw = () => {
      const rows = lines.flatMap(rowsOf).filter((row) => !this.hiddenSpecies.has(row.name));
      this.chart.mark();
      return this.chart.show(this.seriesChart, this.seriesChart.spec, rows, SERIES_HEIGHT);
    };
    this.find(".series .legend").replaceChildren(...lineKeys(lines, this.hiddenSpecies, draw));
    return draw();
  }
}
