// The page: which trait is shown, when charts are drawn, and tables that sort.

const data = JSON.parse(document.getElementById("data").textContent);
const PRINTED_WIDTH = 680;
const figures = document.querySelectorAll("[data-chart]");
const plots = new Map();

/** Charts are drawn when they first show, and again when their width changes. */
function fit(figure, width = figure.querySelector(".canvas").clientWidth) {
  if (figure.closest("[hidden]")) return;
  if (!plots.has(figure))
    plots.set(figure, new Plot(figure, data.charts[figure.dataset.chart], data));
  const plot = plots.get(figure);
  if (width && width !== plot.width) plot.draw(width);
}

function watchCharts() {
  const printed = (figure) => (figure.closest(".small") ? PRINTED_WIDTH / 2 - 20 : PRINTED_WIDTH);
  let isPrinting = false;
  const observer = new ResizeObserver((entries) => {
    if (!isPrinting) for (const { target } of entries) fit(target);
  });
  for (const figure of figures) observer.observe(figure);
  addEventListener("beforeprint", () => {
    isPrinting = true;
    for (const figure of figures) fit(figure, printed(figure));
  });
  addEventListener("afterprint", () => {
    isPrinting = false;
    for (const figure of figures) fit(figure);
  });
}

/** With several traits, the address says which view is shown, so that Back and links work. */
function followAddress() {
  const chooser = document.getElementById("chooser");
  if (!chooser) return;
  const views = [...document.querySelectorAll(".view")];
  function show() {
    const target = document.getElementById(location.hash.slice(1));
    const view = target?.closest(".view");
    if (!target) chooser.value = location.hash === "#everything" ? "everything" : "overview";
    else if (view && (view === target || chooser.value !== "everything")) chooser.value = view.id;
    for (const one of views) one.hidden = ![one.id, "everything"].includes(chooser.value);
    for (const figure of figures) fit(figure); // now, so that the target does not move later
    if (target && target !== view) target.scrollIntoView();
    else scrollTo(0, 0);
  }
  chooser.addEventListener("change", () => {
    history.pushState(null, "", `#${chooser.value}`); // unlike a jump, this leaves the focus here
    show();
  });
  addEventListener("hashchange", show);
  show();
}

/** A cell sorts by its `data-key` if it has one. Empty cells go last. */
function sortBy(header) {
  const table = header.closest("table");
  const { first } = header.dataset;
  const second = first === "ascending" ? "descending" : "ascending";
  const way = header.getAttribute("aria-sort") === first ? second : first;
  for (const other of table.querySelectorAll("[aria-sort]")) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", way);

  const words = new Intl.Collator("en", { numeric: true });
  const compare = header.classList.contains("number") ? (a, b) => a - b : words.compare;
  const keyOf = (row) => {
    const cell = row.cells[header.cellIndex];
    return cell.dataset.key ?? cell.textContent.trim();
  };
  const rows = [...table.tBodies[0].rows].map((row) => ({ row, key: keyOf(row) }));
  const sign = way === "ascending" ? 1 : -1;
  rows.sort((a, b) => !a.key - !b.key || sign * compare(a.key, b.key));
  table.tBodies[0].append(...rows.map(({ row }) => row));
}

document.documentElement.classList.add("scripted");
for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.closest("th")));
}
followAddress();
watchCharts();
