// One sweep: its chart, the controls that choose what the chart shows, and the selected point.

import { Chart, cheapest, placeOf } from "./chart.js";
import { checkbox, element, menu, slider } from "./elements.js";
import { colourBar, colourKeys, lineKeys } from "./legend.js";
import { PointPanel } from "./point.js";

const CHART_HEIGHT = 380; // pixels

export class Explorer {
  /** Fill `root` with what report/explorer/ has written. `onSelect` gets a point's number. */
  constructor(root, { charts, points, seriesChart }, onSelect) {
    Object.assign(this, { charts, onSelect, isLogTime: false });
    this.points = points.sort((a, b) => a.number - b.number);
    this.find = (selector) => root.querySelector(`.measured ${selector}`);
    this.panel = new PointPanel(root.querySelector(".point"), seriesChart);
    const onPick = (row) => this.showPoint(row.point);
    this.chart = new Chart(this.find(".chart"), (row) => this.tooltipOf(row), onPick);
    root.querySelector(".measured").hidden = charts.length === 0;
    if (charts.length > 1) {
      const names = charts.map((chart) => chart.name);
      this.find(".choice").append(menu("Show", names, 0, (index) => this.showChart(index)));
    }
  }

  /** Show the first chart and the first point. */
  async start() {
    await this.showPoint(0);
    if (this.charts.length) await this.showChart(0);
  }

  /** Return the lines of a row's tooltip, and the note that follows them. */
  tooltipOf({ point, subject, text }) {
    const { label, notes } = this.shown;
    return { lines: [this.points[point].label, subject, `${label}: ${text}`], note: notes[point] };
  }

  /** Show the chart with this index, with its legend and its caption. */
  showChart(index) {
    this.shown = this.charts[index];
    this.hiddenLines = new Set();
    this.settings = this.shown.controls.map(() => 0);
    const { label, caption, remarks, lines, keys, colourBar: bar } = this.shown;
    const legend = lines ? [] : [element("span", {}, label), ...colourKeys(keys ?? [])];
    if (bar) legend.push(colourBar(bar));
    if (lines?.[0].name) legend.push(...lineKeys(lines, this.hiddenLines, () => this.draw()));
    this.find(".legend").replaceChildren(...legend);
    this.find(".remarks").textContent = remarks.join(" ");
    this.find(".caption").textContent = caption;
    this.chart.root.ariaLabel = `Chart of ${label}. The arrow keys go from point to point.`;
    this.chart.mark();
    return this.turnTo(this.selected);
  }

  /** Select a point from outside the chart, as a row of the table does. */
  select(point) {
    this.showPoint(point);
    if (this.shown) this.turnTo(point);
  }

  /** Show a point's snapshot and time series. */
  showPoint(point) {
    this.selected = point;
    this.onSelect(point);
    return this.panel.show(this.points[point]);
  }

  /** Set the controls so that the chart has this point in it, if it can, and draw the chart. */
  turnTo(point) {
    const { columns, controls, logSpec } = this.shown;
    const changes = (row) => controls.filter(({ steps }, k) => steps[row] !== this.settings[k]);
    const rows = [...columns.point.keys()].filter((row) => columns.point[row] === point);
    const nearest = cheapest(rows, (row) => changes(row).length);
    if (nearest !== undefined) this.settings = controls.map(({ steps }) => steps[nearest]);
    const inputs = controls.map(({ name, labels, isSlider }, k) =>
      (isSlider ? slider : menu)(name, labels, this.settings[k], (step) => this.adjust(k, step)),
    );
    const setLogTime = (isOn) => {
      this.isLogTime = isOn;
      this.draw();
    };
    if (logSpec) inputs.push(checkbox(this.isLogTime, setLogTime, "logarithmic time"));
    this.find(".settings").replaceChildren(...inputs);
    return this.draw();
  }

  /** Follow a move of the control `k`. The point at the selected place in the chart is selected. */
  adjust(k, step) {
    const place = this.chart.picked && placeOf(this.chart.picked);
    this.settings[k] = step;
    const rows = this.rowsToShow();
    const distance = (row) => {
      const [x, other] = placeOf(row);
      return place ? Math.hypot(x - place[0], other - place[1]) : 0;
    };
    const successor = cheapest(rows, distance);
    if (successor && successor.point !== this.selected) this.showPoint(successor.point);
    this.draw(rows, successor);
  }

  /** Return the rows of data that suit the controls and are not hidden, with their lines' styles. */
  rowsToShow() {
    const { columns, controls, lines, logSpec } = this.shown;
    const rows = [];
    for (const index of columns.point.keys()) {
      if (controls.some(({ steps }, k) => steps[index] !== this.settings[k])) continue;
      const row = { ...lines?.[columns.line[index]] };
      for (const name in columns) row[name] = columns[name][index];
      const isOffAxis = logSpec && this.isLogTime && row.x <= 0;
      if (!isOffAxis && !this.hiddenLines.has(row.name)) rows.push(row);
    }
    return rows;
  }

  /** Draw the rows, with a ring round `picked`, or else round a row of the selected point. */
  draw(rows = this.rowsToShow(), picked = rows.find((row) => row.point === this.selected)) {
    const spec = (this.isLogTime && this.shown.logSpec) || this.shown.spec;
    this.chart.picked = picked;
    return this.chart.show(this.shown, spec, rows, CHART_HEIGHT);
  }
}
