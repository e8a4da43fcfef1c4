// Measurements of a page's layout. Each list names what is at fault, and so should be empty.
(() => {
  const WIDE_THINGS = "mjx-container[display], pre, .matrix, table, .wide";
  const shown = (selector) => [...document.querySelectorAll(selector)].filter((one) => one.checkVisibility());
  // MathJax's hidden copy for screen readers, and the parts of a drawing, are not laid out as text.
  const boxes = () => shown("main, main *:not(svg *, mjx-assistive-mml, mjx-assistive-mml *)");
  const overflows = (box) => box.clientWidth > 0 && box.scrollWidth > box.clientWidth + 1;
  const clips = (box) => getComputedStyle(box).overflowX !== "visible";
  const scrolls = (box) => clips(box) && overflows(box);
  const signed = (box) => getComputedStyle(box, "::before").content.includes("Scroll");
  const frame = () => new Promise(requestAnimationFrame);

  function named(box) {
    const equation = [...(window.MathJax?.startup.document.math ?? [])].find((m) => m.typesetRoot === box);
    const text = (equation?.math ?? box.textContent).trim().replace(/\s+/g, " ").slice(0, 80);
    return `${box.localName}.${box.classList} needs ${box.scrollWidth} px of ${box.clientWidth}: ${text}`;
  }

  // A wrapped line starts again at the margin, so its indentation is lost.
  function wraps(code) {
    const height = code.offsetHeight;
    code.style.whiteSpace = "pre";
    const unwrapped = code.offsetHeight;
    code.style.whiteSpace = "";
    return height !== unwrapped;
  }

  // The sign, the name and the Tab stop must each be there exactly when the box scrolls.
  const mismarked = (box) =>
    [signed(box), Boolean(box.ariaLabel), box.getAttribute("tabindex") === "0"].some((has) => has !== scrolls(box));

  function endsHidden(output) {
    const range = document.createRange();
    const texts = document.createTreeWalker(output, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      range.selectNode(texts.currentNode);
      const beyond = range.getBoundingClientRect().right > output.getBoundingClientRect().right + 1;
      if (beyond && !texts.currentNode.parentElement.matches(".matrix")) return true;
    }
    return false;
  }

  function squeezed(cell) {
    return cell.textContent.length > 60 && cell.clientWidth < 11 * parseFloat(getComputedStyle(cell).fontSize);
  }

  // What a reader is looking for: the paragraph that an empty anchor begins, or the picture below it.
  function sought(target) {
    if (target.id.startsWith("figure-")) {
      return shown("main img").find((image) => target.compareDocumentPosition(image) & Node.DOCUMENT_POSITION_FOLLOWING);
    }
    return target.textContent ? target : target.parentElement;
  }

  window.measure = {
    settled: async () => {
      await window.MathJax?.startup?.promise;
      for (let n = 0; n < 3; n++) await frame();
    },
    landing: () => {
      const target = document.querySelector(":target");
      if (!target || !sought(target).checkVisibility()) return null;
      return sought(target).getBoundingClientRect().top - (document.querySelector(".quick")?.offsetHeight ?? 0);
    },
    mismarked: () => shown(WIDE_THINGS).filter(mismarked).map(named),
    signs: () => shown(WIDE_THINGS).filter(signed).map(named),
    hiddenEnds: () => shown(".output_subarea pre:not(.highlight *, .output_markdown *)").filter(endsHidden).map(named),
    squeezed: () => shown("main td").filter(squeezed).map(named),
    setFolds: (open, which = "details") => document.querySelectorAll(which).forEach((fold) => (fold.open = open)),
    sideways: () => document.documentElement.scrollWidth - document.documentElement.clientWidth,
    draggedAlong: () => boxes().filter((box) => scrolls(box) && !box.matches(WIDE_THINGS)).map(named),
    wrappedCode: () => shown(".highlight pre").filter(wraps).map(named),
    wideEquations: () =>
      shown("mjx-container[display]")
        .filter((box) => overflows(box) || box.getBoundingClientRect().right > innerWidth)
        .map(named),
    badTex: () => shown("[data-mjx-error]").map((error) => error.dataset.mjxError),
    cut: () =>
      boxes()
        .filter((box) => scrolls(box) || box.getBoundingClientRect().right > innerWidth + 1)
        .map(named),
    smallerThan: (points) =>
      shown("mjx-container[display], table, pre")
        .filter((box) => 0.75 * parseFloat(getComputedStyle(box).fontSize) < points)
        .map(named),
    closedFolds: () => [...document.querySelectorAll("main details:not([open], .code, .equation)")].map(named),
  };
})();
