// Live preview of the page while a slider is moved. Its Python side is ui/server/preview.py.
// It writes only into the elements that have a name in `data-live`, beside the page's own text, which is then hidden.

import { add, PREVIEW } from "./chart.js";
import { isAwaited, MOVED, RELEASED } from "./slider.js";

const QUICK = 400; // milliseconds for a request
const BRISK = 40; // milliseconds; a drag that passes round values this often is previewed only at those
const NOTHING = { figures: {}, texts: {} };

const all = (selector) => document.querySelectorAll(selector);
const nextFrame = () => new Promise(requestAnimationFrame);

export class Preview {
  constructor() {
    this.moves = new Map(); // the last of each slider
    this.closing = new AbortController();
    const { signal } = this.closing;
    window.addEventListener(MOVED, (event) => this.follow(event.detail), { signal });
    window.addEventListener(RELEASED, (event) => this.release(event.detail), { signal });
    // The run of an earlier release may replace a text while a later value is previewed.
    this.newTexts = new MutationObserver(() => this.write("[data-live]:not([data-written])"));
  }

  // `sliders` has the address of each slider's frames and the last move that the page has taken, by its name.
  // A slider may also have the number of `parts` into which round values divide 1.
  // A new `basis` is an edit that arrived during the drag, so the frame is requested again.
  update({ sliders, basis }) {
    this.sliders = sliders;
    if (this.drag && basis !== this.basis) this.drag.asked = undefined;
    this.basis = basis;
    if (this.hasCaughtUp) this.clear();
  }

  get awaited() {
    return Object.keys(this.sliders).filter((name) => isAwaited(this.moves.get(name), this.sliders[name].taken));
  }

  // The preview stays until the page has caught up with the sliders.
  get hasCaughtUp() {
    return !this.drag?.isMoving && !this.awaited.length;
  }

  follow({ name, value }) {
    if (this.drag?.isMoving && this.drag.name === name) this.move(this.drag, value);
    else this.track({ name, value, isMoving: true, sent: 0, waiting: 0, latest: 0, took: Infinity });
  }

  // Notes the last round value that the slider has passed. The server has often made that frame before, for anyone.
  move(drag, value) {
    const parts = this.sliders[drag.name]?.parts;
    const round = (value > drag.value ? Math.floor : Math.ceil)(value * parts) / parts;
    if ((round - drag.value) * (value - round) > 0 || round === value) drag.passed = { round, at: performance.now() };
    drag.value = value;
  }

  // A second request is kept in flight while frames are quick, so that the server never waits for the browser.
  async track(drag) {
    this.drag = drag;
    while (drag.isMoving && this.drag === drag) {
      const hasRoom = drag.waiting === 1 && drag.took < QUICK && performance.now() - drag.sentAt > drag.took / 3;
      const wanted = performance.now() - drag.passed?.at < BRISK ? drag.passed.round : drag.value;
      if (wanted !== drag.asked && (!drag.waiting || hasRoom)) this.ask(drag, wanted, "");
      await nextFrame();
    }
  }

  release({ name, move, holds }) {
    const { drag } = this;
    this.moves.set(name, move);
    if (drag?.name !== name) return;
    drag.isMoving = false;
    if (this.hasCaughtUp) return this.clear();
    if (drag.value !== drag.asked) this.ask(drag, drag.value, "?released");
    holds.push(drag.shown);
  }

  // Requests the frame at a value. `drag.shown` is then a promise that it has been shown or overtaken.
  ask(drag, value, query) {
    const number = ++drag.sent;
    const began = performance.now();
    const take = async (frame) => {
      drag.took = performance.now() - began;
      drag.waiting -= 1;
      const isOvertaken = number < drag.latest || (number < drag.sent && !(frame && drag.isMoving));
      if (isOvertaken) return;
      drag.latest = number;
      await nextFrame();
      if (this.drag === drag && drag.latest === number) this.show(frame ?? NOTHING);
      await nextFrame();
    };
    drag.asked = value;
    drag.sentAt = began;
    drag.waiting += 1;
    drag.shown = this.request(drag, query).catch(() => null).then(take);
  }

  // Until the page has taken the moves of the other sliders, a frame would be made with their old values.
  async request({ name, asked }, query) {
    if (this.awaited.some((other) => other !== name)) return null;
    const response = await fetch(`${this.sliders[name].url}/${asked}${query}`);
    return response.json();
  }

  show(frame) {
    this.frame = frame;
    document.body.classList.add("sq-previewing");
    window.dispatchEvent(new CustomEvent(PREVIEW, { detail: frame.figures }));
    this.write("[data-live]");
    this.newTexts.observe(document.body, { childList: true, subtree: true });
  }

  // A text that the frame lacks is dimmed, since it still belongs to an earlier value.
  // The exception is the caption of a figure that the frame has, which is then the same at every value.
  write(selector) {
    const { figures, texts } = this.frame;
    const captions = Object.keys(figures).map((name) => `caption:${name}`);
    for (const place of all(selector)) {
      const name = place.dataset.live;
      const previewed = place.querySelector(".sq-previewed");
      if (name in texts) (previewed ?? add(place, "span", { className: "sq-previewed" })).innerHTML = texts[name];
      else previewed?.remove();
      place.dataset.written = name in texts ? "previewed" : "kept";
      place.toggleAttribute("data-behind", !(name in texts || captions.includes(name)));
    }
    this.newTexts.takeRecords();
  }

  clear() {
    this.newTexts.disconnect();
    this.drag = undefined;
    document.body.classList.remove("sq-previewing");
    window.dispatchEvent(new CustomEvent(PREVIEW, { detail: null }));
    for (const place of all("[data-written]")) {
      place.querySelector(".sq-previewed")?.remove();
      place.removeAttribute("data-written");
      place.removeAttribute("data-behind");
    }
  }

  close() {
    this.closing.abort();
    this.clear();
  }
}
