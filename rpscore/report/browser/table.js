// A table that sorts and filters all its rows, and shows them one page at a time.

import { element } from "./elements.js";

const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  "=": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  ">=": (a, b) => a >= b,
  ">": (a, b) => a > b,
};
const SIGNS = { "==": "=", "≤": "<=", "≥": ">=", "≠": "!=" };
const alphabet = new Intl.Collator("en", { numeric: true });
const simplified = (text) => text.toLowerCase().replaceAll("−", "-");

/** Read a number or a fraction, such as 1/2. Any other text gives NaN. */
function numberOf(text) {
  const [above, below = 1, ...rest] = simplified(text).split("/");
  return rest.length ? Number.NaN : Number(above) / Number(below);
}

/** Turn one condition of a filter, such as "L > 20" or any text, into a test of a row's number.
 * A comparison that cannot be made adds the reason to `problems`. */
function rowTest(condition, columns, problems) {
  const [, name, sign, wanted] = condition.match(/^(.+?)\s*([<>!=]=|[<=>≤≥≠])\s*(.+)$/) ?? [];
  const column = columns.find((candidate) => candidate.name === name);
  if (!column) {
    if (name) problems.push(`. There is no column “${name}”`);
    const contains = (text) => simplified(text ?? "").includes(simplified(condition));
    const shown = columns.filter(({ isHidden }) => !isHidden);
    return (row) => shown.some(({ texts, asides }) => [texts[row], asides?.[row]].some(contains));
  }
  const [compare, number] = [COMPARISONS[SIGNS[sign] ?? sign], numberOf(wanted)];
  if (column.numbers && Number.isNaN(number)) problems.push(`. “${wanted}” is not a number`);
  if (!column.numbers || Number.isNaN(number)) return (row) => compare(column.texts[row], wanted);
  // A cell that shows just what was typed counts as equal to it, although it may be rounded.
  const numberIn = (row) => (column.texts[row] === wanted ? number : Number(column.numbers[row]));
  return (row) => column.numbers[row] !== null && compare(numberIn(row), number);
}

/** Return the function that sorts rows by a column. Cells without a number come last. */
function rowOrder({ texts, numbers }, direction) {
  return (a, b) => {
    const [first, second] = [numbers?.[a] ?? null, numbers?.[b] ?? null];
    if (first !== null && second !== null) return direction * (Number(first) - Number(second) || 0);
    if (first !== second) return first === null ? 1 : -1;
    return direction * alphabet.compare(texts[a], texts[b]);
  };
}

export class Table {
  /** Bring the table in `root` to life. With `onSelect`, a row can be chosen by its number. */
  constructor(root, { columns, constants, pageRows }, onSelect) {
    Object.assign(this, { root, columns, pageRows, onSelect, first: 0, selected: null });
    // A filter may also name a column that is not shown, since it is the same in every row.
    const repeated = (cells) => cells && Array(columns[0].texts.length).fill(cells[0]);
    const hidden = constants.map(({ name, texts, numbers }) => {
      return { name, texts: repeated(texts), numbers: repeated(numbers), isHidden: true };
    });
    this.filtered = [...columns, ...hidden];
    this.filter = root.querySelector("input");
    this.filter.oninput = () => this.arrange();
    root.querySelector(".previous").onclick = () => this.showFrom(this.first - pageRows);
    root.querySelector(".next").onclick = () => this.showFrom(this.first + pageRows);
    const headers = [...root.querySelectorAll("th")];
    headers.forEach((header, index) => {
      header.onclick = () => {
        const ascends = header.ariaSort !== "ascending";
        for (const other of headers) other.ariaSort = null;
        header.ariaSort = ascends ? "ascending" : "descending";
        this.order = rowOrder(columns[index], ascends ? 1 : -1);
        this.arrange();
      };
    });
    this.arrange();
  }

  /** Filter and sort all rows, and show the first page. Commas separate a filter's conditions. */
  arrange() {
    const conditions = this.filter.value.split(",").map((condition) => condition.trim());
    this.problems = [];
    const tests = conditions
      .filter(Boolean)
      .map((one) => rowTest(one, this.filtered, this.problems));
    this.rows = [...this.columns[0].texts.keys()].filter((row) => tests.every((test) => test(row)));
    if (this.order) this.rows.sort(this.order);
    this.showFrom(0);
  }

  /** Show the page that begins at this place among the arranged rows, if there is one. */
  showFrom(first) {
    if (first < 0 || (first > 0 && first >= this.rows.length)) return;
    this.first = first;
    const shown = this.rows.slice(first, first + this.pageRows);
    const [count, all] = [this.rows.length, this.columns[0].texts.length];
    const range = count > shown.length ? `${first + 1} to ${first + shown.length} of ` : "";
    const find = (selector) => this.root.querySelector(selector);
    find(".count").textContent =
      `${range}${count} row${count === 1 ? "" : "s"}${count < all ? `, out of ${all}` : ""}`;
    if (!count) find(".count").append(...this.problems);
    find(".pager").hidden = all <= this.pageRows;
    find(".previous").ariaDisabled = first === 0;
    find(".next").ariaDisabled = first + shown.length >= count;
    find("tbody").replaceChildren(...shown.map((row) => this.rowElement(row)));
    this.markSelected();
  }

  /** Return the element of the row with this number. */
  rowElement(row) {
    const cells = this.columns.map(({ name, texts, asides, isVerdict }) => {
      const text = element("span", { className: isVerdict ? texts[row] : "" }, texts[row]);
      const aside = asides?.[row]
        ? [" ", element("span", { className: "aside" }, asides[row])]
        : [];
      return element("td", { className: name === "note" ? "long" : "" }, text, ...aside);
    });
    const line = element("tr", {}, ...cells);
    if (this.onSelect) {
      line.tabIndex = 0;
      line.onclick = () => this.onSelect(row);
      line.onkeydown = (event) => {
        if (event.key === "Enter" || event.key === " ") this.onSelect(row);
        else if (event.key === "ArrowDown") line.nextSibling?.focus();
        else if (event.key === "ArrowUp") line.previousSibling?.focus();
        else return;
        event.preventDefault();
      };
    }
    return line;
  }

  /** Mark the row with this number, and turn to its page unless the filter hides it. */
  select(row) {
    this.selected = row;
    const first = this.pageRows * Math.floor(this.rows.indexOf(row) / this.pageRows);
    if (first !== this.first) this.showFrom(first);
    this.markSelected();
  }

  /** Highlight the selected row, if it is on this page. */
  markSelected() {
    this.root.querySelectorAll("tbody tr").forEach((line, place) => {
      line.ariaCurrent = this.rows[this.first + place] === this.selected ? "true" : null;
    });
  }
}
