// Keeps the tooltip of a headline number within its row, and lets Escape close it. live.css opens it.
if (!window.spectralqTooltips) {
  window.spectralqTooltips = true;

  const place = (event) => {
    const help = event.target.closest?.(".sq-help");
    if (!help) return;
    const room = help.closest(".sq-cards").getBoundingClientRect().right - help.closest(".sq-number").getBoundingClientRect().left;
    help.style.setProperty("--room", `${room}px`);
    help.classList.remove("sq-dismissed");
  };
  for (const type of ["pointerover", "focusin", "click"]) document.addEventListener(type, place);

  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    for (const help of document.querySelectorAll(".sq-help")) help.classList.add("sq-dismissed");
  });
}
