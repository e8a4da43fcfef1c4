// A search box over the words of all pages. Each page's words are a script, loaded on first use.
function tddlibSearch(pages, root) {
  const MOST = 30; // results
  const AROUND = 70; // characters on each side of the word that was found
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const box = make("input", { type: "search", placeholder: "Search all pages (/)" });
  const status = make("p");
  const list = make("ul", { className: "found" });
  const form = make("form");
  box.setAttribute("aria-label", "Search all pages");
  status.setAttribute("role", "status");
  form.setAttribute("role", "search");
  form.append(box, status, list);

  // One character for each of the original's, so that a place in one is the same in the other.
  const plain = (text) =>
    text
      .replace(/[^ -~]/g, (c) => c.normalize("NFD")[0])
      .replace(/[-–−_]/g, " ")
      .replace(/[‘’]/g, "'")
      .toLowerCase();

  let loading;
  function sections() {
    window.tddlibWords ??= {};
    const fetched = (page) =>
      new Promise((done) => {
        const src = `${root}assets/search/${page.words}`;
        document.head.append(make("script", { src, onload: done, onerror: done }));
      });
    loading ??= Promise.all(pages.map(fetched)).then(() =>
      pages.flatMap((page) =>
        (tddlibWords[page.words] ?? []).map(([anchor, heading, text]) => {
          return { page, anchor, heading, text, head: plain(heading), body: plain(text) };
        }),
      ),
    );
    return loading;
  }

  // Every word must be there. They count most as one phrase, and more in a heading.
  function score({ head, body }, words) {
    if (!words.every((word) => head.includes(word) || body.includes(word))) return 0;
    const phrase = words.join(" ");
    const inHeading = words.filter((word) => head.includes(word)).length / words.length;
    const times = body.split(phrase).length - 1;
    const asPhrase = 5 * (head === phrase) + 10 * head.includes(phrase) + 6 * Math.min(times, 1);
    return 1 + asPhrase + 5 * inHeading + Math.log1p(times);
  }

  function result({ page, anchor, heading, text, body }, words) {
    const places = [words.join(" "), ...words].map((word) => body.indexOf(word));
    const at = places.find((place) => place >= 0) ?? 0;
    const from = Math.max(at - AROUND, 0);
    const item = make("li");
    item.append(
      make("a", { href: `${root}${page.path}#${anchor}`, textContent: heading }),
      make("small", { textContent: page.mark ? `${page.title} (${page.mark})` : page.title }),
      make("small", { textContent: `${from ? "…" : ""}${text.slice(from, at + AROUND)}…` }),
    );
    return item;
  }

  async function search() {
    const all = await sections();
    const words = plain(box.value).split(/\s+/).filter(Boolean);
    const scored = words.length ? all.map((one) => [score(one, words), one]) : [];
    const found = scored.filter(([points]) => points).sort((a, b) => b[0] - a[0]);
    list.replaceChildren(...found.slice(0, MOST).map(([, one]) => result(one, words)));
    const cut = found.length > MOST ? `; the first ${MOST} are shown` : "";
    const unread = pages.filter((page) => !tddlibWords[page.words]).length;
    const gap = unread ? `. Pages that could not be searched: ${unread}` : "";
    status.textContent = words.length ? `Sections found: ${found.length}${cut}${gap}` : "";
  }

  box.addEventListener("input", search);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    search().then(() => list.querySelector("a")?.click());
  });
  form.addEventListener("keydown", (event) => {
    const stops = [box, ...list.querySelectorAll("a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(document.activeElement) + step]?.focus();
    if (step) event.preventDefault();
    if (event.key === "Escape") {
      box.value = "";
      box.focus();
      search();
    }
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches?.(":read-write, select")) return;
    event.preventDefault();
    box.focus();
  });
  return form;
}
