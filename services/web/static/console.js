// Every page works without this file, but for the live log, the print button and the folding menu.
const MOST_LOG_ROWS = 500;

for (const select of document.querySelectorAll("[data-submits]")) {
  select.addEventListener("change", () => select.form.requestSubmit());
}

document.querySelector("[data-prints]")?.addEventListener("click", () => window.print());

// On a narrow screen the list of pages folds away behind a button.
const menu = document.querySelector("aside .menu");
if (menu) {
  const open = (state) => menu.setAttribute("aria-expanded", state);
  menu.hidden = false;
  open(false);
  menu.addEventListener("click", () => open(menu.getAttribute("aria-expanded") === "false"));
}

// There, too, a wide table's rows become blocks, in which each cell carries its column's name.
for (const table of document.querySelectorAll(".scrolling > table:not(.stacking):has(thead)")) {
  const names = [...table.tHead.rows[0].cells].map((cell) => (cell.querySelector(".unseen") ?? cell).textContent.trim());
  for (const row of table.tBodies[0].rows) {
    for (const cell of row.cells) cell.dataset.label = names[cell.cellIndex];
  }
  table.classList.add("stacking", "labelled");
}

const rows = document.querySelector("[data-stream]");
if (rows) {
  const stream = new EventSource(rows.dataset.stream);
  const say = (state) => Object.assign(document.querySelector("#live"), { textContent: state, className: `badge ${state}` });
  stream.onopen = () => say("live");
  stream.onerror = () => say(stream.readyState === EventSource.CLOSED ? "stopped" : "reconnecting");
  stream.onmessage = (message) => {
    // The server rendered and escaped this row, as it did the others.
    rows.insertAdjacentHTML("afterbegin", JSON.parse(message.data));
    rows.firstElementChild.classList.add("fresh");
    if (rows.children.length > MOST_LOG_ROWS) rows.lastElementChild.remove();
  };
}
