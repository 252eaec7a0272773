// The slider of the load, built on the browser's own. Its Python side is ui/components/load_slider.py.
// Streamlit loads this file from memory, so it can import nothing.

export const MOVED = "spectralq-slider-moved"; // event: the load under the thumb
export const RELEASED = "spectralq-slider-released"; // event: the last move, and promises that its report waits for

const PAUSE = 200; // milliseconds of rest that count as a release, since a screen reader lets go of nothing
const LONGEST_HOLD = 250; // milliseconds for which a report waits, so that the preview's last frame comes first
const MARKUP = `
  <span class="sq-load" aria-hidden="true"></span>
  <input type="range" step="0.001" aria-label="Load ρ">
  <span class="sq-mean" data-live="mean" aria-hidden="true"></span>`;

// A move that was made for an earlier session will never be taken, so nothing waits for it.
export const isAwaited = (move, taken) => move?.session === taken.session && move.number > taken.number;

const announce = (type, detail) => window.dispatchEvent(new CustomEvent(type, { detail }));

class Slider {
  constructor(root) {
    root.className = "sq-slider";
    root.innerHTML = MARKUP;
    this.root = root;
    this.input = root.querySelector("input");
    this.label = root.querySelector(".sq-load");
    this.closing = new AbortController();
    const listen = (target, type, handler) => target.addEventListener(type, handler, { capture: true, signal: this.closing.signal });
    listen(this.input, "input", () => this.follow());
    listen(this.input, "pointerdown", (event) => (this.isHeld = event.button === 0));
    listen(window, "pointerup", () => this.letGo());
    listen(window, "pointercancel", () => this.letGo());
    listen(this.input, "keyup", () => this.isHeld || this.release());
    // A move is reported before whatever the user does next.
    listen(window, "pointerdown", () => this.finish());
    listen(this.input, "blur", () => this.finish());
  }

  update(data) {
    this.data = data;
    this.draw();
  }

  // The thumb stays where the user has put it until Python has taken that move.
  draw() {
    const { input, data } = this;
    const isAhead = Boolean(this.isMoving || this.unsent || isAwaited(this.move, data.taken));
    if (!this.isMoving) Object.assign(input, { min: data.least, max: data.most });
    if (!isAhead) input.value = data.load;
    const shown = input.valueAsNumber.toFixed(3);
    this.label.textContent = shown;
    input.setAttribute("aria-valuetext", shown);
    this.root.style.setProperty("--share", (input.value - input.min) / (input.max - input.min));
    this.root.classList.toggle("sq-ahead", isAhead);
  }

  follow() {
    this.isMoving = true;
    this.draw();
    announce(MOVED, this.input.valueAsNumber);
    clearTimeout(this.pause);
    if (!this.isHeld) this.pause = setTimeout(() => this.release(), PAUSE);
  }

  letGo() {
    if (!this.isHeld) return;
    this.isHeld = false;
    this.release();
  }

  // A thumb that has come back to where it was is no edit, so a load that was typed keeps all its digits.
  release() {
    if (!this.isMoving) return;
    this.isMoving = false;
    const { taken } = this.data;
    const load = this.input.valueAsNumber;
    const last = isAwaited(this.move, taken) ? this.move : { ...taken, load: this.data.load };
    if (load !== last.load) {
      this.move = { session: last.session, number: last.number + 1, load };
      this.unsent = this.move;
    }
    const holds = [];
    announce(RELEASED, { move: this.move, holds });
    const limit = new Promise((resolve) => setTimeout(resolve, LONGEST_HOLD));
    Promise.race([Promise.all(holds), limit]).then(() => this.report());
    this.draw();
  }

  report() {
    if (this.unsent) this.setStateValue("move", this.unsent);
    this.unsent = undefined;
  }

  finish() {
    this.release();
    this.report();
  }

  close() {
    this.closing.abort();
    clearTimeout(this.pause);
  }
}

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".sq-slider") ?? parentElement.appendChild(document.createElement("div"));
  root.slider ??= new Slider(root);
  root.slider.setStateValue = setStateValue;
  root.slider.update(JSON.parse(data.json));
  // Streamlit may call this between updates too, so only a root that has left the page is closed.
  return () => setTimeout(() => root.isConnected || root.slider.close());
}
