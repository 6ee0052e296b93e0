"use strict";

const figures = JSON.parse(document.getElementById("figures").textContent);
const colour = document.getElementById("pca-colour");
colour?.addEventListener("change", () => draw(colour.closest("figure")));

function draw(within = document) {
  const touch = matchMedia("(pointer: coarse)").matches; // there, a drag must scroll the page
  for (const plot of within.querySelectorAll(".plot:not(details:not([open]) *)")) {
    const { colourings, layout, data: byClass } = figures[plot.dataset.figure];
    const data = colourings?.[colour?.selectedIndex - 1] ?? byClass;
    if (!plot.clientWidth) continue;
    const sized = { ...structuredClone(layout), width: plot.clientWidth, dragmode: touch ? false : "zoom" };
    Plotly.react(plot, data, sized, {
      displaylogo: false,
      displayModeBar: touch ? false : "hover",
      modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { format: "svg", filename: plot.dataset.figure },
    });
  }
}

function sortBy(heading) {
  const table = heading.closest("table");
  const rows = [...table.tBodies[0].rows];
  const numeric = "value" in rows[0].cells[heading.cellIndex].dataset;
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : !numeric;
  const compare = (a, b) =>
    numeric ? a.dataset.value - b.dataset.value : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  rows.sort((a, b) => (ascending ? 1 : -1) * compare(a.cells[heading.cellIndex], b.cells[heading.cellIndex]));
  table.tBodies[0].append(...rows);
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll(".sortable thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}

// A folded figure is drawn when it is opened, and a link opens the folds around its target.
for (const details of document.querySelectorAll("details:has(.plot)")) details.addEventListener("toggle", () => draw(details));
for (const link of document.querySelectorAll('a[href^="#"]')) {
  link.addEventListener("click", () => {
    let around = document.querySelector(link.hash);
    while ((around = around.parentNode.closest("details"))) around.open = true;
  });
}

let width = innerWidth;
let redraw;
addEventListener("resize", () => {
  if (innerWidth === width) return; // a phone's address bar changes only the height
  width = innerWidth;
  clearTimeout(redraw);
  redraw = setTimeout(() => draw(), 100);
});

// Paper gets the answer, the main figures and the methods, and any fold that the reader has opened.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details.printed:not([open])")];
  for (const details of folded) details.open = true;
  document.body.classList.add("printing");
  draw();
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
  document.body.classList.remove("printing");
  draw();
});

draw();
