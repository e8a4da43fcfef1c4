// What style.css cannot do alone: enlarge a figure, name a download, and make a page ready for paper.
(() => {
  const PHRASE = 28; // characters, past which a table's cell is prose and may wrap
  const all = (selector) => [...document.querySelectorAll(selector)];

  function enlarge(image) {
    const dialog = document.createElement("dialog");
    const close = Object.assign(document.createElement("button"), { textContent: "Close" });
    const copy = Object.assign(new Image(), { src: image.src, alt: image.alt });
    dialog.className = "enlarged";
    dialog.setAttribute("aria-label", "Enlarged figure");
    dialog.append(close, copy);
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => dialog.remove());
    document.body.append(dialog);
    dialog.showModal();
    dialog.tabIndex = -1;
    dialog.focus(); // so that the arrow keys move over the figure
  }

  for (const image of all("main img")) {
    let control = image.closest("a");
    if (control && control.href !== image.src) continue; // a link to somewhere else
    if (!control) {
      control = document.createElement("button");
      image.replaceWith(control);
      control.append(image);
    }
    control.classList.add("enlarge");
    control.setAttribute("aria-label", `Enlarge: ${image.alt}`);
    control.addEventListener("click", (event) => {
      event.preventDefault();
      enlarge(image);
    });
  }

  // A browser ignores the name that a link gives to a file on disk, and a scenario's two CSV files
  // have the same one. So the users' table downloads from a copy in the page.
  for (const copy of all("script#users-csv")) {
    const file = new Blob([JSON.parse(copy.textContent)], { type: "text/csv" });
    for (const link of all("a.users-csv")) link.href = URL.createObjectURL(file);
  }

  for (const cell of all(".dataframe td")) {
    cell.classList.toggle("phrase", cell.textContent.length > PHRASE);
  }

  function tableWidth(table) {
    const { width } = table.style;
    table.style.width = "min-content";
    const least = table.scrollWidth;
    table.style.width = width;
    return least;
  }

  // A numbered equation fills its line, and states the least that it needs.
  function equationWidth(equation) {
    const drawing = equation.querySelector("svg");
    const numbered = drawing.getAttribute("width") === "100%";
    return parseFloat(getComputedStyle(drawing)[numbered ? "minWidth" : "width"]);
  }

  function noteWidth(element, width) {
    element.style.setProperty("--ems", width / parseFloat(getComputedStyle(element).fontSize) || 1);
  }

  // Every fold is printed open, except code, which is printed as the reader left it.
  const opened = [];
  addEventListener("beforeprint", () => {
    opened.push(...all("main details:not([open], .code, .equation)"));
    for (const fold of opened) fold.open = true;
    for (const table of all("main table")) noteWidth(table, tableWidth(table));
    for (const equation of all("mjx-container[display]")) noteWidth(equation, equationWidth(equation));
  });
  addEventListener("afterprint", () => {
    for (const fold of opened.splice(0)) fold.open = false;
  });
})();
