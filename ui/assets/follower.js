// Shows the zeros at each load while the slider is dragged: Streamlit itself hears only of its release.
// Its other half is ui/following.py.

import { PREVIEW } from "./chart.js";

const PAUSE = 40; // milliseconds between looks at the slider

export class Follower {
  constructor() {
    this.leaving = new AbortController();
    const begin = (event) => this.follow(event.target.closest?.(".st-key-load")?.querySelector("input[type=range]"));
    window.addEventListener("pointerdown", begin, { capture: true, signal: this.leaving.signal });
  }

  update(data) {
    this.url = data.url;
    document.body.classList.remove("sq-following"); // each chart keeps its preview until its own update comes
  }

  // What does not follow is dimmed, since it belongs to another load.
  show(figures) {
    document.body.classList.toggle("sq-following", Boolean(figures));
    window.dispatchEvent(new CustomEvent(PREVIEW, { detail: figures ?? {} }));
  }

  // One request is on its way at a time, and none is shown after the release.
  async follow(slider) {
    if (!slider) return;
    const released = new AbortController(), signal = AbortSignal.any([released.signal, this.leaving.signal]);
    const first = slider.value, release = () => (released.abort(), slider.value === first && this.show(null));
    for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, release, { capture: true, signal });
    for (let shown = first; !signal.aborted; await new Promise((resolve) => setTimeout(resolve, PAUSE))) {
      if (slider.value === shown) continue;
      shown = slider.value;
      const reply = await fetch(`${this.url}/${shown}`, { signal }).then((response) => response.json()).catch(() => null);
      if (reply && !signal.aborted) this.show(reply);
    }
  }

  close() {
    this.leaving.abort();
    this.show(null);
  }
}
