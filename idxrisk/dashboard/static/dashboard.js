// Sorting, searching, the theme switch and shortcuts. Every page can be read without it.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];

  function sortKey(cell) {
    const key = cell.dataset.key ?? cell.textContent;
    if (key === "") return null;
    return cell.classList.contains("num") ? Number(key) : key.toLowerCase();
  }

  function enliven(card) {
    const body = card.querySelector("tbody");
    const search = card.querySelector("input[type=search]");
    const more = card.querySelector("button.more");
    const tally = card.querySelector(".tally");
    let visible = Number(body.dataset.visible) || Infinity;

    function show() {
      const words = (search?.value ?? "").toLowerCase().split(/\s+/);
      let found = 0;
      for (const row of body.rows) {
        const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
        row.hidden = !words.every((word) => text.includes(word)) || ++found > visible;
      }
      if (more) more.hidden = found <= visible;
      if (tally) {
        tally.textContent = found ? `${Math.min(found, visible)} of ${found}` : "Nothing matches";
      }
    }

    function sortBy(heading) {
      const was = heading.getAttribute("aria-sort");
      const descending = was ? was === "ascending" : heading.classList.contains("num");
      for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const keyed = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex]), row]);
      keyed.sort(([a], [b]) => {
        if (a === null || b === null) return (a === null) - (b === null);
        return ((a > b) - (a < b)) * (descending ? -1 : 1);
      });
      body.append(...keyed.map(([, row]) => row));
      show();
    }

    search?.addEventListener("input", show);
    if (search?.value) show();
    more?.addEventListener("click", () => {
      visible = Infinity;
      show();
    });
    for (const button of all("th button", card)) {
      button.addEventListener("click", () => sortBy(button.parentElement));
    }
  }
  for (const body of all("tbody[data-visible]")) enliven(body.closest("details, .card"));

  // A typed date changes at every digit, so it waits for Enter; one that is picked does not.
  for (const form of all("form.choices")) {
    let typing = false;
    form.addEventListener("keydown", (event) => (typing = /^(\d|Arrow|Backsp)/.test(event.key)));
    form.addEventListener("pointerdown", () => (typing = false));
    form.addEventListener("change", (event) => {
      if (event.target.type !== "date" || !typing) form.requestSubmit();
    });
  }

  document.querySelector("#theme").addEventListener("click", () => {
    const root = document.documentElement;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    root.dataset.theme = (root.dataset.theme || system) === "dark" ? "light" : "dark";
    localStorage.setItem("idxrisk-theme", root.dataset.theme);
    dispatchEvent(new Event("themechange"));
  });

  addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.target.form?.requestSubmit();
    if (event.key === "/" && !event.target.matches("input, textarea, select")) {
      event.preventDefault();
      document.querySelector("#find").focus();
    }
  });

  // A page left open overnight says when a run has published newer figures.
  const newer = document.querySelector("#newer");
  setInterval(async () => {
    const reply = await fetch("/published").catch(() => null);
    if (reply?.ok) newer.hidden = (await reply.text()) === newer.dataset.published;
  }, 60_000);
})();
