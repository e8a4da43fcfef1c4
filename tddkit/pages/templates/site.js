
// The contents beside the page, and a mark on each link to a page that is not built.
(() => {
  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };
  const main = document.querySelector("main");
  const headings = [...main.querySelectorAll("h1, h2, h3")];
  headings.forEach((heading, n) => (heading.id ||= `section-${n}`));

  // Typesetting and pictures move the text, and the target may lie in a fold.
  function land() {
    const target = document.querySelector(":target");
    for (let part = target; part; part = part.parentElement) {
      if (part.tagName === "DETAILS") part.open = true;
    }
    target?.scrollIntoView();
  }
  addEventListener("hashchange", land);
  addEventListener("load", async () => {
    if ([...main.querySelectorAll('img[src^="figures/"]')].some((image) => !image.naturalWidth)) {
      const lack = "This page lacks figures, which belong in a folder beside it.";
      const remedy = "Ask for the whole reports folder, or for a PDF.";
      main.prepend(make("p", { className: "notice" }, `${lack} ${remedy}`));
    }
    await window.MathJax?.startup?.promise;
    if (performance.getEntriesByType("navigation")[0]?.type === "navigate") land();
  });
  if (!window.tddlibContents) return; // the page was sent on alone

  const root = document.body.dataset.root;
  const parts = tddlibContents;
  parts.Reference.push(...(window.tddlibManual ?? [{ path: "manual/index.html", title: "The manual" }]));
  const file = (address) => unescape(new URL(address, location).pathname);
  const byFile = (page) => [file(root + page.path), page];
  const pages = new Map(Object.values(parts).flat().map(byFile));
  // A web host may leave out the end of a page's name.
  const here = ["", "index.html", ".html"].map((end) => pages.get(file(location) + end)).find(Boolean);

  function fold(title, open, items) {
    return make("details", { open }, make("summary", {}, title), make("ul", {}, ...items));
  }
  function pageItem(page) {
    const link = make("a", { href: root + page.path }, page.title);
    if (page.path === here?.path) link.setAttribute("aria-current", "page");
    return make("li", { className: "mathjax_ignore" }, link);
  }
  function sectionItem(heading) {
    const link = make("a", { href: `#${heading.id}` }, heading.textContent);
    return make("li", { className: heading.tagName === "H3" ? "deeper" : "" }, link);
  }
  const sections = headings.filter((h) => h.tagName !== "H1" && !h.closest("details"));
  const folds = Object.entries(parts)
    .filter(([, own]) => own.length)
    .map(([title, own]) => fold(title, own.includes(here), own.map(pageItem)));
  if (sections.length) folds.push(fold("On this page", true, sections.map(sectionItem)));

  const nav = make("nav", { ariaLabel: "Contents" }, ...folds);
  const contents = make("details", {}, make("summary", {}, "Contents"), nav);
  const wide = matchMedia("(min-width: 70rem)");
  (wide.onchange = () => (contents.open = wide.matches))();
  const search = tddlibSearch([...pages.values()].filter((page) => page.words), root);
  const skip = make("a", { className: "skip", href: `#${headings[0]?.id ?? ""}` }, "Skip to the text");
  search.classList.add("mathjax_ignore");
  main.before(make("aside", { className: "site" }, skip, search, contents));

  // A file that a notebook wrote is no page of ours, whatever its name.
  const ours = /^(\.\.\/)?(\d\d[^/]*|(manual|scenarios)\/[^/]*)\.html(#|$)/;
  for (const link of document.querySelectorAll("a[href]")) {
    if (!ours.test(link.getAttribute("href"))) continue;
    const page = pages.get(file(link.href));
    if (page?.words && (!page.mark || link.closest(".pages"))) continue;
    if (!page?.words) link.removeAttribute("href");
    link.after(make("span", { className: "absent" }, ` (${page?.mark || "not built"})`));
  }
})();
