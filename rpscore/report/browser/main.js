// Brings the report to life, section by section. Python has embedded each one's data beside it.

import { Explorer } from "./explorer.js";
import { Table } from "./table.js";

/** Read the compressed JSON that an element of the page holds, in base 64. */
function unpack(holder) {
  const text = atob(holder.querySelector(":scope > script").textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Start a section's tables and any explorer. A sweep's first table shares its selected point. */
async function startSection(section) {
  let explorer;
  let tableOfPoints;
  const selectRow = (row) => {
    explorer?.select(row);
    section.querySelector(".snapshot").scrollIntoView({ block: "nearest" });
  };
  for (const root of section.querySelectorAll(".table:has(table)")) {
    const isOfPoints = root.classList.contains("of-points");
    const table = new Table(root, await unpack(root), isOfPoints ? selectRow : undefined);
    if (isOfPoints) tableOfPoints = table;
  }
  const root = section.querySelector(".explorer");
  if (root) {
    explorer = new Explorer(root, await unpack(root), (point) => tableOfPoints?.select(point));
    await explorer.start();
  }
}

for (const section of document.querySelectorAll("section")) {
  await startSection(section).catch(reportError);
}
document.body.classList.add("ready");
