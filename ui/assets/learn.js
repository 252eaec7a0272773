// Keeps what a student has just asked for in view, on the Lessons and Papers pages. It is installed once for each tab.
if (!window.spectralqLearn) {
  window.spectralqLearn = true;

  // On a phone the sidebar is a drawer over the page, so a choice from its menu closes it.
  document.addEventListener("click", (event) => {
    if (!event.target.closest?.(".st-key-contents button")) return;
    const drawer = document.querySelector("[data-testid=stSidebar]");
    const page = document.querySelector("[data-testid=stMain]");
    const covers = drawer.getBoundingClientRect().right > page.getBoundingClientRect().left + 50;
    if (covers) drawer.querySelector("[data-testid=stSidebarCollapseButton] button")?.click();
  });

  // A verdict is scrolled into view when an answer or an experiment brings it, but not when its lesson is reopened.
  const ANSWERS = ".st-key-predicting, .st-key-trying, .st-key-exercise";
  const VERDICTS = ":is(.st-key-lesson, .st-key-exercise) [data-testid=stAlert]";
  const verdicts = () => [...document.querySelectorAll(VERDICTS)];
  let known = new Set();
  const watcher = new MutationObserver(() => {
    const fresh = verdicts().find((verdict) => verdict.textContent && !known.has(verdict.textContent));
    if (!fresh) return;
    known.add(fresh.textContent);
    fresh.scrollIntoView({ block: "nearest", behavior: "smooth" });
  });
  const watch = (event) => {
    watcher.disconnect();
    if (!event.target.closest?.(ANSWERS)) return;
    known = new Set(verdicts().map((verdict) => verdict.textContent));
    watcher.observe(document.querySelector("[data-testid=stMain]"), { childList: true, characterData: true, subtree: true });
  };
  for (const type of ["click", "pointerup", "keydown"]) document.addEventListener(type, watch, true);
}
