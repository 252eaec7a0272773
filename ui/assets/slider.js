// The slider of the load or of a parameter, built on the browser's own. Its Python side is ui/components/live_slider.py.
// Streamlit loads this file from memory, so it can import nothing.

export const MOVED = "spectralq-slider-moved"; // event: the slider's name, and the value under its thumb
export const RELEASED = "spectralq-slider-released"; // event: its name, its last move, and promises that its report waits for

const PAUSE = 200; // milliseconds of rest that count as a release, since a screen reader lets go of nothing
const LONGEST_HOLD = 250; // milliseconds for which a report waits, so that the preview's last frame comes first
const MOST_DIGITS = 7; // which tell apart the million steps that a slider may have
const MARKUP = `
  <span class="sq-load" aria-hidden="true"></span>
  <input type="range">`;
const NOTE = '<span class="sq-mean" data-live="mean" aria-hidden="true"></span>';

// A move that was made for an earlier session will never be taken, so nothing waits for it.
export const isAwaited = (move, taken) => move?.session === taken.session && move.number > taken.number;

const announce = (type, detail) => window.dispatchEvent(new CustomEvent(type, { detail }));

class Slider {
  constructor(root, { hasNote }) {
    root.className = "sq-slider";
    root.innerHTML = hasNote ? MARKUP + NOTE : MARKUP;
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
    Object.assign(this.input, { ariaLabel: data.label, disabled: Boolean(data.disabled) });
    this.draw();
  }

  // The thumb stays where the user has put it until Python has taken that move.
  draw() {
    const { input, data } = this;
    const isAhead = Boolean(this.isMoving || this.unsent || isAwaited(this.move, data.taken));
    if (!this.isMoving) Object.assign(input, { min: data.least, max: data.most, step: data.step });
    if (!isAhead) input.value = data.value;
    const value = isAhead ? input.valueAsNumber : data.value; // one that was typed may lie between two steps
    const shown = data.decimals ? input.valueAsNumber.toFixed(data.decimals) : `${Number(value.toPrecision(MOST_DIGITS))}`;
    this.label.textContent = shown;
    input.setAttribute("aria-valuetext", shown);
    this.root.style.setProperty("--share", (input.value - input.min) / (input.max - input.min));
    this.root.classList.toggle("sq-ahead", isAhead);
  }

  follow() {
    this.isMoving = true;
    this.draw();
    announce(MOVED, { name: this.data.name, value: this.input.valueAsNumber });
    clearTimeout(this.pause);
    if (!this.isHeld) this.pause = setTimeout(() => this.release(), PAUSE);
  }

  letGo() {
    if (!this.isHeld) return;
    this.isHeld = false;
    this.release();
  }

  // A thumb that has come back to where it was is no edit, so a value that was typed keeps all its digits.
  release() {
    if (!this.isMoving) return;
    this.isMoving = false;
    const { taken } = this.data;
    const value = this.input.valueAsNumber;
    const last = isAwaited(this.move, taken) ? this.move : { ...taken, value: this.data.value };
    if (value !== last.value) {
      this.move = { session: last.session, number: last.number + 1, value };
      this.unsent = this.move;
    }
    const holds = [];
    announce(RELEASED, { name: this.data.name, move: this.move, holds });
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
  const content = JSON.parse(data.json);
  root.slider ??= new Slider(root, content);
  root.slider.setStateValue = setStateValue;
  root.slider.update(content);
  // Streamlit may call this between updates too, so only a root that has left the page is closed.
  return () => setTimeout(() => root.isConnected || root.slider.close());
}
