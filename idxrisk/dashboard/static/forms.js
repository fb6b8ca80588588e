// A preview takes some seconds on a large warehouse, so its button says that work has begun.
addEventListener("submit", ({ submitter }) => {
  if (!submitter?.dataset.busy) return;
  const label = submitter.textContent;
  submitter.textContent = submitter.dataset.busy;
  addEventListener("pagehide", () => (submitter.textContent = label), { once: true });
});

// A preview holds for the options that it was made with. Once one is edited, it cannot be confirmed.
for (const form of document.querySelectorAll("form[data-outdates]")) {
  const confirm = document.querySelector(`#${form.dataset.outdates} button`);
  form.addEventListener("input", () => {
    if (confirm) Object.assign(confirm, { disabled: true, className: "button", textContent: "Preview again first" });
  });
}
