"use strict";
const { plans, chosen } = JSON.parse(document.getElementById("plans")?.textContent ?? "{}");
const table = document.getElementById("schools");
const slider = document.getElementById("budget");
const filter = document.getElementById("filter");
const showing = document.getElementById("showing");
const showAll = document.getElementById("show-all");
const ROWS_AT_FIRST = 25;
let isUnfolded = false;
const rows = Array.from(table.tBodies[0].rows);
const headings = Array.from(table.tHead.rows[0].cells);
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

function showPlan() {
  const plan = plans[slider.value];
  const isChosen = Number(slider.value) === chosen;
  rows.forEach((row, index) => {
    for (const cell of row.querySelectorAll("[data-key]")) cell.textContent = plan[cell.dataset.key][index];
  });
  showing.className = isChosen ? "" : "other";
  table.classList.toggle("other", !isChosen);
  showing.textContent = isChosen
    ? `This budget: ${plan.budget}.`
    : `Not this plan: the table now shows ${plan.budget}. ${plan.outcome}`;
  slider.setAttribute("aria-valuetext", plan.budget);
  sortRows();
}

function numberIn(cell) {
  return parseFloat(cell.textContent.replaceAll(",", ""));
}

function sortRows() {
  const column = headings.findIndex((heading) => heading.hasAttribute("aria-sort"));
  if (column < 0) return;
  const sign = headings[column].getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const isText = headings[column].classList.contains("text");
  const compare = isText ? collator.compare : (a, b) => a - b;
  const key = ({ cells }) => {
    if (headings[column].classList.contains("often")) return numberIn(cells[2]) / numberIn(cells[1]);
    return isText ? cells[column].textContent : numberIn(cells[column]);
  };
  const keyed = rows.map((row) => [key(row), row]);
  table.tBodies[0].replaceChildren(...keyed.sort((a, b) => sign * compare(a[0], b[0])).map((pair) => pair[1]));
  showRows();
}

// A long table is folded, as one that scrolls inside the page traps a thumb. A print has every row that was found.
function showRows() {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const wanted = plain(filter.value.trim());
  let found = 0;
  for (const row of table.tBodies[0].rows) {
    row.hidden = !plain(row.cells[0].textContent).includes(wanted);
    row.classList.toggle("folded", !row.hidden && ++found > ROWS_AT_FIRST && !isUnfolded);
  }
  showAll.hidden = found <= ROWS_AT_FIRST || isUnfolded;
  showAll.textContent = `Show all ${found.toLocaleString("en")} schools`;
}

for (const heading of headings) {
  heading.addEventListener("click", () => {
    const before = heading.getAttribute("aria-sort");
    const first = heading.classList.contains("text") ? "ascending" : "descending";
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", before === null ? first : before === "ascending" ? "descending" : "ascending");
    sortRows();
  });
}

filter.addEventListener("input", showRows);
showAll.addEventListener("click", () => {
  isUnfolded = true;
  showRows();
});

document.querySelector(".controls").hidden = false;
showRows();
if (slider) {
  slider.addEventListener("input", showPlan);
  showPlan();
}
