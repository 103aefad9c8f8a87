// One chart. Vega-Lite draws it, and this file finds the row of data that the reader points at.

import { element } from "./elements.js";

const REACH = 24; // the mouse finds a marker that is at most so many pixels away
const MAX_SVG_ROWS = 2000; // more rows are drawn faster on a canvas
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };

/** Return the item with the smallest cost, or undefined if no cost is below the limit. */
export function cheapest(items, costOf, limit = Infinity) {
  let [best, lowest] = [undefined, limit];
  for (const item of items) {
    const cost = costOf(item);
    if (cost < lowest) [best, lowest] = [item, cost];
  }
  return best;
}

/** Return a row's place in its chart: its x, and its line or else its y. */
export const placeOf = (row) => [row.x, row.line ?? row.y];

export class Chart {
  /** Draw in `root`. `describe` gives a row's tooltip, and `onPick` gets the chosen row. */
  constructor(root, describe, onPick = () => {}) {
    Object.assign(this, { root, describe, onPick, drawing: Promise.resolve(), rows: [] });
    this.plot = root.appendChild(element("div"));
    this.pickedRing = root.appendChild(element("div", { className: "ring picked", hidden: true }));
    this.hoverRing = root.appendChild(element("div", { className: "ring", hidden: true }));
    this.tooltip = element("div", { className: "tooltip", role: "status", hidden: true });
    root.append(this.tooltip);
    root.onpointermove = (event) => {
      const rows = this.rowsAt(event);
      this.hover(rows.includes(this.picked) ? this.picked : rows[0], rows.length);
    };
    root.onpointerleave = () => this.hover();
    root.onblur = () => this.hover();
    root.onclick = (event) => {
      const rows = this.rowsAt(event); // Further clicks go through the rows that coincide.
      this.pick(rows[(rows.indexOf(this.picked) + 1) % rows.length], rows.length);
    };
    root.onkeydown = (event) => {
      if (event.key === "Escape") this.hover();
      if (!Object.hasOwn(ARROWS, event.key)) return;
      event.preventDefault();
      this.pick(this.neighbour(...ARROWS[event.key]));
    };
    new ResizeObserver(() => this.spec && this.refresh()).observe(root);
  }

  /** Show these rows, in the chart that Python has described. */
  show({ kind, aspect }, spec, rows, height) {
    Object.assign(this, { kind, aspect, spec, rows, height });
    this.hover();
    return this.refresh();
  }

  /** Draw what has changed, once any earlier drawing has ended. */
  refresh() {
    this.drawing = this.drawing.then(() => this.draw()).catch(reportError);
    return this.drawing;
  }

  /** Give Vega the rows, after building a new view if the chart or its width is another. */
  async draw() {
    const { spec, rows, drawn } = this;
    const width = this.root.clientWidth;
    const isSameView = drawn?.spec === spec && drawn.width === width;
    if (!width || (isSameView && drawn.rows === rows)) return;
    if (isSameView) {
      await this.view.data("rows", rows).resize().runAsync();
    } else {
      const height = this.aspect ? this.aspect * width : Math.min(this.height, width);
      this.root.style.height = `${height}px`;
      this.view?.finalize();
      this.view = undefined;
      // With `ast`, Vega interprets its expressions, so the page needs no `eval`.
      const options = { actions: false, tooltip: false, hover: false, ast: true };
      options.renderer = rows.length > MAX_SVG_ROWS ? "canvas" : "svg";
      const filled = { ...spec, width, height, datasets: { rows } };
      this.view = (await window.vegaEmbed(this.plot, filled, options)).view;
    }
    this.drawn = { spec, rows, width };
    this.mark(this.picked);
  }

  /** Return the pixel of a place in the data. A missing or too low value is on the lower edge. */
  pixelOf({ x, y }) {
    const [view, [left, top]] = [this.view, this.view.origin()];
    const down = y === null ? view.height() : Math.min(view.height(), view.scale("y")(y));
    return [view.padding().left + left + view.scale("x")(x), view.padding().top + top + down];
  }

  /** Return the row whose cell is under the mouse, or else the rows of the nearest marker. */
  rowsAt({ clientX, clientY }) {
    if (!this.view) return [];
    const box = this.root.getBoundingClientRect();
    const [across, down] = [clientX - box.left, clientY - box.top];
    if (this.kind === "cells") {
      const [view, [left, top]] = [this.view, this.view.origin()];
      const x = view.scale("x").invert(across - left - view.padding().left);
      const y = view.scale("y").invert(down - top - view.padding().top);
      return this.rows.filter(
        (row) => row.xFrom <= x && x < row.xTo && row.yFrom <= y && y < row.yTo,
      );
    }
    const distance = (row, [fromX, fromY]) => {
      const [x, y] = this.pixelOf(row);
      return Math.hypot(x - fromX, y - fromY);
    };
    const nearest = cheapest(this.rows, (row) => distance(row, [across, down]), REACH);
    const pixel = nearest && this.pixelOf(nearest);
    return pixel ? this.rows.filter((row) => distance(row, pixel) < 0.1) : [];
  }

  /** Return the next row from the picked one along the axis 0 or 1, in the direction 1 or -1. */
  neighbour(axis, direction) {
    if (!this.picked) return this.rows[0];
    const from = placeOf(this.picked);
    const ahead = (row) => direction * (placeOf(row)[axis] - from[axis]);
    const aside = (row) => Math.abs(placeOf(row)[1 - axis] - from[1 - axis]);
    const candidates = this.rows.filter((row) => ahead(row) > 0 && (axis === 1 || !aside(row)));
    const nearest = cheapest(candidates, ahead);
    const level = candidates.filter((row) => ahead(row) === ahead(nearest));
    return cheapest(level, aside) ?? this.picked;
  }

  /** Choose a row, as a click or an arrow key does. */
  pick(row, coinciding) {
    if (!row) return;
    this.mark(row);
    this.hover(row, coinciding);
    this.onPick(row);
  }

  /** Put the lasting ring round a row, or take it away. */
  mark(row) {
    this.picked = row;
    this.moveRing(this.pickedRing, row);
  }

  /** Put a ring round a row, or hide it. Return its pixel, if it is shown. */
  moveRing(ring, row) {
    const pixel = row && this.view && this.pixelOf(row);
    ring.hidden = !pixel?.every(Number.isFinite);
    if (ring.hidden) return undefined;
    ring.style.translate = `${pixel[0]}px ${pixel[1]}px`;
    return pixel;
  }

  /** Show a row's tooltip beside it and within the chart's width, or hide the tooltip. */
  hover(row, coinciding = 1) {
    const pixel = this.moveRing(this.hoverRing, row);
    this.tooltip.hidden = !pixel;
    if (!pixel) return;
    const { lines, note } = this.describe(row);
    const hint = coinciding > 1 ? `${coinciding} values lie here. Click to go through them.` : "";
    this.tooltip.replaceChildren(
      ...lines.map((line) => element("div", {}, line)),
      ...[note ?? "", hint].map((line) => element("small", {}, line)),
    );
    const { offsetWidth, offsetHeight } = this.tooltip;
    const left = Math.min(pixel[0] - offsetWidth / 2, this.root.clientWidth - offsetWidth);
    const top = pixel[1] > offsetHeight + 14 ? pixel[1] - offsetHeight - 14 : pixel[1] + 14;
    this.tooltip.style.translate = `${Math.max(0, left)}px ${top}px`;
  }
}
