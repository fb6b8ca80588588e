// The controls, the theme switch and shortcuts. Every page can be used without it.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];

  // A control never names a choice that the figures are not for. A typed date changes at every
  // digit, so it is applied on Enter or on leaving it, and until then the figures are dimmed.
  document.documentElement.classList.add("scripted");
  for (const form of all("form.choices")) {
    let typing = false;
    const restore = () => {
      form.reset();
      document.body.classList.remove("unapplied");
    };
    const apply = () => (form.checkValidity() ? form.requestSubmit() : restore());
    form.addEventListener("keydown", (event) => (typing = /^(\d|Arrow|Backsp)/.test(event.key)));
    form.addEventListener("pointerdown", () => (typing = false));
    form.addEventListener("change", (event) => {
      document.body.classList.add("unapplied");
      if (event.target.type !== "date" || !typing) apply();
    });
    form.addEventListener("focusout", (event) => {
      if (event.target.type === "date" && event.target.value !== event.target.defaultValue) apply();
    });
    addEventListener("pageshow", restore);
  }
  addEventListener("pageshow", () => all("form.period").forEach((form) => form.reset()));
  for (const form of all("form.search")) {
    const box = form.querySelector("[type=search]");
    box.addEventListener("search", () => box.value || !box.defaultValue || form.requestSubmit());
    addEventListener("pageshow", () => form.reset());
  }

  // A table that is wider than its card says so.
  const mark = (table) =>
    table.classList.toggle("cut", table.scrollWidth - table.scrollLeft - table.clientWidth > 4);
  const sizes = new ResizeObserver((changes) => changes.forEach((change) => mark(change.target)));
  for (const table of all(".scroll")) {
    sizes.observe(table);
    table.addEventListener("scroll", () => mark(table), { passive: true });
    const sorted = table.querySelector("[aria-sort]");
    if (sorted) table.scrollLeft = sorted.offsetLeft + sorted.offsetWidth - table.clientWidth + 40;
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
