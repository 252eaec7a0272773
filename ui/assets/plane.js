// A square chart of the complex plane, with zoom, pan and starting points. Its Python side is ui/views/laboratory/plane.py.
// A window is [centre x, centre y, half-width].

import { add, byFinger, Chart } from "./chart.js";
import { save } from "./export.js";
import { Player } from "./player.js";

const MARGIN = { l: 56, r: 8, t: 6, b: 42 };
const TOOLS = { place: "Start", zoom: "Zoom", pan: "Pan" };
const SAME_VIEW = 1e-6; // windows that differ by less than this fraction of their half-width look identical
const DEEPEST_ZOOM = 1e-12; // half-width relative to the centre; below it, doubles barely resolve the pixels
const QUICK_IMAGE = 500; // milliseconds; an image that takes no longer needs no coarse one before it
const REPLY_TIMEOUT = 1000; // milliseconds to wait for the server before sending the next message

function same(a, b) {
  return a && b && a.every((value, i) => Math.abs(value - b[i]) <= SAME_VIEW * a[2]);
}

function windowOf([left, right], [bottom, top]) {
  const half = (right - left) / 2, y = (bottom + top) / 2;
  return [(left + right) / 2, Math.abs(y) < 1e-9 * half ? 0 : y, half];
}

export class Plane extends Chart {
  constructor(root) {
    super(root);
    root.classList.add("sq-square");
    this.toolbar = Object.assign(document.createElement("div"), { className: "sq-bar sq-tools" });
    root.prepend(this.toolbar);
    this.canvas = add(this.stage, "canvas");
    this.grips = add(this.stage, "div");
    this.busy = add(this.stage, "div", { className: "sq-busy", role: "status" });
    this.sent = [];
    // A finger that comes down may be about to scroll, and then the browser reports no lifting of it.
    this.stage.addEventListener("pointerdown", (event) => event.pointerType === "touch" || this.place(event));
    this.stage.addEventListener("pointerup", (event) => event.pointerType === "touch" && !this.dragging && this.place(event));
  }

  async update(data) {
    const { xaxis, yaxis } = data.figure.layout;
    const asked = windowOf(xaxis.range, yaxis.range);
    // The server's reply to an earlier zoom must not undo a later one.
    if (!this.sent.some((earlier) => same(earlier, asked)) || same(this.sent.at(-1), asked)) {
      [this.view, this.sent] = [asked, []];
    }
    if (data.placing !== this.data?.placing) this.tool = data.placing ? "place" : byFinger() ? null : "zoom";
    if (data.backdrop?.url !== this.data?.backdrop?.url) this.fetchBackdrop(data.backdrop);
    this.data = data;
    this.root.classList.toggle("sq-pictured", Boolean(data.backdrop));
    this.buildToolbar();
    if (data.animation) (this.player ??= new Player(this, MARGIN)).load(data.animation);
    await super.update(data);
    this.answered();
  }

  get side() {
    return this.width - MARGIN.l - MARGIN.r;
  }

  toPixels(x, y) {
    const [cx, cy, half] = this.view;
    return [(((x - cx) / half + 1) * this.side) / 2, (((cy - y) / half + 1) * this.side) / 2];
  }

  fromEvent(event) {
    const box = this.stage.getBoundingClientRect(), [cx, cy, half] = this.view;
    const across = (2 * (event.clientX - box.left - MARGIN.l)) / this.side - 1;
    const down = (2 * (event.clientY - box.top - MARGIN.t)) / this.side - 1;
    // Round to the resolution of one pixel.
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(half / this.side)), 0), 100);
    const point = [cx + across * half, cy - down * half].map((value) => Number(value.toFixed(decimals)));
    return Math.max(Math.abs(across), Math.abs(down)) <= 1 ? point : null;
  }

  config() {
    return { ...super.config(), displayModeBar: false };
  }

  layout() {
    const base = super.layout(), [cx, cy, half] = this.view;
    const fixed = { automargin: false, showgrid: !this.data.backdrop, zeroline: !this.data.backdrop };
    return {
      ...base,
      height: this.side + MARGIN.t + MARGIN.b,
      margin: { ...MARGIN, autoexpand: false },
      xaxis: { ...base.xaxis, ...fixed, range: [cx - half, cx + half] },
      yaxis: { ...base.yaxis, ...fixed, range: [cy - half, cy + half] },
      dragmode: this.tool === "place" || !this.tool ? false : this.tool, // without a tool, a finger scrolls the page
      images: this.image ? [this.image] : [],
    };
  }

  // An animation is painted on a canvas, so its whole paths are added. The plane stays square.
  forExport() {
    const { data, layout } = super.forExport(), { x, y, colours = [] } = this.data.animation ?? {};
    const column = (rows, i) => rows.map((row) => row[i]);
    const paths = colours.map((color, i) => ({ x: column(x, i), y: column(y, i), mode: "lines", line: { color } }));
    Object.assign(layout.xaxis, { constrain: "domain" });
    Object.assign(layout.yaxis, { constrain: "domain", scaleanchor: "x" });
    return { data: [...paths, ...data], layout };
  }

  async draw() {
    await super.draw();
    if (!this.plot.on) return;
    if (!this.listening) {
      this.listening = true;
      this.plot.on("plotly_relayout", () => this.zoomTo(windowOf(this.plot.layout.xaxis.range, this.plot.layout.yaxis.range)));
      this.plot.on("plotly_relayouting", () => (this.canvas.hidden = this.grips.hidden = this.tool === "pan"));
    }
    this.canvas.hidden = this.grips.hidden = false;
    this.buildHandles();
    this.player?.paint();
  }

  buildToolbar() {
    this.root.classList.toggle("sq-placing", this.tool === "place");
    this.toolbar.replaceChildren();
    const button = (textContent, onclick, more) => add(this.toolbar, "button", { textContent, onclick, ...more });
    for (const [tool, label] of Object.entries(TOOLS).slice(this.data.placing ? 0 : 1)) {
      const putsDown = byFinger() && tool === this.tool;
      const choose = () => ((this.tool = putsDown ? null : tool), this.buildToolbar(), this.draw());
      button(label, choose, { ariaPressed: String(tool === this.tool) });
    }
    add(this.toolbar, "span", { className: "sq-gap" });
    const magnify = (by) => () => this.zoomTo([this.view[0], this.view[1], this.view[2] / by]);
    button("−", magnify(0.5), { ariaLabel: "Step back" });
    button("+", magnify(2), { ariaLabel: "Magnify" });
    for (const [label, view] of Object.entries(this.data.views)) button(label, () => this.zoomTo(view));
    for (const format of ["PNG", "SVG"]) {
      button(format, () => save(this, format.toLowerCase()), { ariaLabel: `Save as ${format}`, className: "sq-save" });
    }
  }

  zoomTo(view) {
    const tooDeep = view[2] < DEEPEST_ZOOM * Math.hypot(view[0], view[1]);
    if (!tooDeep && !same(view, this.view)) {
      this.sent.push(this.view, view);
      this.view = view;
      this.send("window", view);
    }
    this.draw();
  }

  send(name, [x, y, third = 0]) {
    this.setStateValue(name, [x, y, third, Date.now()]);
  }

  // While dragging, at most one message is in flight, and only the latest is queued behind it.
  sendThrottled(name, value) {
    this.waiting = [name, value];
    if (!this.timeout) this.answered();
  }

  answered() {
    clearTimeout(this.timeout);
    this.timeout = this.waiting && setTimeout(() => this.answered(), REPLY_TIMEOUT);
    if (this.waiting) this.send(...this.waiting);
    this.waiting = null;
  }

  track(onPoint, onEnd) {
    const done = new AbortController(), signal = done.signal;
    window.addEventListener("pointermove", (event) => this.fromEvent(event) && onPoint(this.fromEvent(event)), { signal });
    for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => (done.abort(), onEnd?.()), { signal });
  }

  place(event) {
    const point = this.tool === "place" && event.button === 0 && this.fromEvent(event);
    if (!point) return;
    this.sendThrottled("place", point);
    if (this.data.followsDrags && event.type === "pointerdown") this.track((next) => this.sendThrottled("place", next));
  }

  buildHandles() {
    if (this.dragging) return;
    this.grips.replaceChildren();
    this.data.handles.forEach((start, index) => {
      const grip = add(this.grips, "div", { className: "sq-handle", title: `Start ${index + 1}: drag to move it` });
      const put = (point) => {
        const [x, y] = this.toPixels(...point);
        grip.hidden = Math.min(x, y) < 0 || Math.max(x, y) > this.side;
        Object.assign(grip.style, { left: `${x + MARGIN.l}px`, top: `${y + MARGIN.t}px` });
      };
      grip.style.borderColor = this.data.animation?.colours[index];
      put(start);
      grip.onpointerdown = (event) => {
        event.preventDefault();
        this.dragging = true;
        this.track((point) => (put(point), this.sendThrottled("drag", [...point, index])), () => (this.dragging = false));
      };
    });
  }

  // Fetches the background image at increasing resolution. The old image stays until the first level arrives.
  // The coarse level is skipped if the full one was quick last time.
  async fetchBackdrop(backdrop) {
    this.fetching?.abort();
    this.fetching = new AbortController();
    const signal = AbortSignal.any([this.fetching.signal, this.closing.signal]);
    delete this.root.dataset.level;
    this.busy.textContent = "";
    if (!backdrop) return (this.image = null);
    const [cx, cy, half] = backdrop.window;
    const frame = { xref: "x", yref: "y", x: cx - half, y: cy + half, sizex: 2 * half, sizey: 2 * half };
    try {
      for (let level = this.wasQuick ? 1 : 0, finer = true; finer; level++) {
        const began = performance.now();
        this.busy.textContent = level < 2 ? "Computing…" : "Refining…";
        const response = await fetch(`${backdrop.url}/${level}`, { signal });
        if (!response.ok) throw new Error(response.statusText);
        if (level === 1) this.wasQuick = performance.now() - began < QUICK_IMAGE;
        const reader = new FileReader(), blob = await response.blob();
        await new Promise((resolve) => ((reader.onload = resolve), reader.readAsDataURL(blob)));
        signal.throwIfAborted();
        this.image = { ...frame, source: reader.result, sizing: "stretch", layer: "below" };
        await this.draw();
        signal.throwIfAborted();
        this.root.dataset.level = level;
        finer = response.headers.get("X-Finer") === "1";
      }
      this.busy.textContent = "";
    } catch {
      if (signal.aborted) return;
      [this.image, this.busy.textContent] = [null, "The image could not be computed"];
      this.draw();
    }
  }
}
