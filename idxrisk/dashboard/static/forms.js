// A preview holds for the options that it was made with. Once one is edited, it cannot be confirmed.
for (const form of document.querySelectorAll("form[data-outdates]")) {
  const confirm = document.querySelector(`#${form.dataset.outdates} button`);
  form.addEventListener("input", () => {
    if (confirm) Object.assign(confirm, { disabled: true, className: "button", textContent: "Preview again first" });
  });
}
