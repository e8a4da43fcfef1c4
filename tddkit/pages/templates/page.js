// What style.css cannot do alone: enlarge a figure, name a download, show what scrolls, and make a
// page ready for paper.
(() => {
  const PHRASE = 28; // characters, past which a table's cell is prose and may wrap
  const MATRIX = /^.*\[\[(?!.*\]\]).*\n(?: .*\n)*? .*\]\].*\n?/m; // as NumPy prints one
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

  for (const cell of all(".dataframe td, .manual td")) {
    cell.classList.toggle("phrase", cell.textContent.length > PHRASE);
  }

  // Printed text wraps, but a matrix would lose its columns. So it gets a box of its own.
  const printed = all(".output_text pre, .output_html details > pre");
  for (let text of printed.flatMap((pre) => [...pre.childNodes])) {
    for (let found; text instanceof Text && (found = MATRIX.exec(text.data)); ) {
      const rows = text.splitText(found.index);
      const box = Object.assign(document.createElement("span"), { className: "matrix" });
      text = rows.splitText(found[0].length);
      rows.replaceWith(box);
      box.append(rows);
    }
  }

  const overflows = (box) => box.scrollWidth > box.clientWidth + 1;
  const unfolded = (box) => !box.closest("details:not([open])");

  // A table of sentences is no use if it scrolls. Where it does not fit, each row becomes a list.
  const worded = all(".advice > table, .manual table:has(td + .phrase)");
  const judgedAt = new Map();
  for (const table of worded) {
    const heads = [...table.rows[0].cells].map((head) => head.textContent.trim());
    for (const cell of table.querySelectorAll("td")) cell.dataset.head = heads[cell.cellIndex] ?? "";
  }
  function stack(table) {
    const room = table.parentElement.clientWidth;
    if (judgedAt.get(table) === room) return; // trying it unstacked could move the reader's place
    judgedAt.set(table, room);
    table.classList.remove("stacked");
    table.classList.toggle("stacked", overflows(table.closest(".wide") ?? table));
  }

  // While a box scrolls, it has a sign, a name, and a place in the order of the Tab key.
  const KINDS = {
    ".wide, :not(.wide) > table": "Table",
    "mjx-container[display]": "Equation",
    ".matrix": "Matrix",
    pre: "Code",
  };
  function mark({ box, kind, scrolls }) {
    if (scrolls === box.classList.contains("scrolls")) return;
    box.classList.toggle("scrolls", scrolls);
    const attributes = { tabindex: 0, "aria-label": `${kind} that scrolls sideways` };
    if (box.localName !== "table") attributes.role = "group";
    for (const [name, value] of Object.entries(attributes)) {
      if (scrolls) box.setAttribute(name, value);
      else box.removeAttribute(name);
    }
  }
  function fit() {
    worded.filter(unfolded).forEach(stack);
    const measured = Object.entries(KINDS).flatMap(([selector, kind]) =>
      all(selector)
        .filter(unfolded)
        .map((box) => ({ box, kind, scrolls: overflows(box) })),
    );
    measured.forEach(mark);
  }
  // A new width, typesetting and an opened fold all change the body's size. So does a sign, which
  // an observer may not do in its own turn.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.body);
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    fit(); // before site.js goes to a link's target
  });

  function tableWidth(table) {
    const { width } = table.style;
    const stacked = table.classList.contains("stacked");
    table.classList.remove("stacked");
    table.style.width = "min-content";
    const least = table.scrollWidth;
    table.style.width = width;
    table.classList.toggle("stacked", stacked);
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
