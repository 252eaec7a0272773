// Keeps what the session sends for as long as this tab lives. Its Python side is ui/state/memory.py.

const KEY = "spectralq.memory";
// A link that was followed or pasted opens afresh.
const isReloaded = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
let owner; // the session that last wrote; after a lost connection there may be another

// Inside another site's frame the browser may refuse its storage.
function stored(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

export class Memory {
  update({ kept, isRestored, session }) {
    const isNewSession = owner ? owner !== session : isReloaded;
    const earlier = isNewSession && !isRestored && stored((storage) => storage.getItem(KEY));
    if (earlier) return this.setStateValue("kept", earlier);
    owner = session;
    stored((storage) => storage.setItem(KEY, kept));
  }

  close() {}
}
