// Corrections to Streamlit's behaviour in the browser. They are installed once for each tab.
if (!window.spectralqShell) {
  window.spectralqShell = true;

  // The first page has the styles, unless something other than this server has delivered it.
  if (!document.getElementById("sq-styles")) {
    document.body.append(Object.assign(document.createElement("style"), { textContent: window.spectralqStyles }));
  }

  // A number field drops a typed comma, so that 0,5 would become 5. Where decimals are allowed, type a point.
  document.addEventListener("keydown", (event) => {
    const field = event.target;
    if (event.key === "," && field.type === "number" && !Number.isInteger(Number(field.step))) {
      event.preventDefault();
      document.execCommand("insertText", false, ".");
    }
  }, true);

  // The address holds the model, so Back should undo an edit. An address without a model is only an
  // intermediate state, and going back to another model reloads the page. Another lesson opens at its top.
  // A change of the view's settings adds nothing to the history, or every step of a drag would.
  const withoutView = (search) => new URLSearchParams([...new URLSearchParams(search)].filter(([name]) => name !== "view"));
  const push = history.pushState.bind(history);
  let shown = location.search, passing = false;
  // On a busy computer the next page's parameters may reach the address before its path does. The entry that is being
  // left is then put back as it was.
  let leaving;
  document.addEventListener("click", (event) => {
    const link = event.target.closest?.("a[data-testid*=Nav][data-testid$=Link]");
    const opensHere = !(event.ctrlKey || event.metaKey || event.shiftKey);
    if (link && opensHere && link.pathname !== location.pathname) leaving = location.href;
  }, true);
  history.pushState = (state, title, url) => {
    const next = new URL(url ?? location.href, location.href), now = withoutView(location.search);
    if (leaving && next.pathname === location.pathname) return history.replaceState(state, title, url);
    if (leaving) history.replaceState(state, title, leaving);
    leaving = undefined;
    const firstTyped = now.size > 0 && !now.has("typed") && next.searchParams.has("typed");
    const completes = !firstTyped && [...now].every(([name, value]) => next.searchParams.get(name) === value);
    const turned = (name) => now.has(name) && next.searchParams.has(name) && now.get(name) !== next.searchParams.get(name);
    if (["lesson", "exhibit"].some(turned)) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
    const samePage = next.pathname === location.pathname;
    // A button that leads to another page empties the address, may fill it again, and only then changes the page.
    if (completes && (samePage || passing)) history.replaceState(state, title, url);
    else push(state, title, url);
    passing = samePage && (!next.search || (passing && completes));
    shown = location.search || shown;
  };
  window.addEventListener("popstate", (event) => {
    if (location.search && `${withoutView(location.search)}` !== `${withoutView(shown)}`) {
      event.stopImmediatePropagation();
      location.reload();
    }
  }, true);

  // A tab that reconnects may have a new session, which Streamlit does not run until the next edit. That edit would be
  // lost, and previews and downloads would fail until then. So run the page at once, with Streamlit's shortcut R.
  // A new session then reads its model from the address, and a session that has survived loses nothing.
  const app = document.querySelector("[data-testid=stApp]");
  new MutationObserver(() => {
    if (app.dataset.testConnectionState !== "CONNECTED") return;
    for (const type of ["keydown", "keyup"]) {
      document.body.dispatchEvent(new KeyboardEvent(type, { key: "r", bubbles: true }));
    }
  }).observe(app, { attributeFilter: ["data-test-connection-state"] });
}
