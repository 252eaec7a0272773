// A square chart with the tools of the complex plane. Its other half is ui/lab/plane.py.
// A window is [centre x, centre y, half-width].

import { add, Chart } from "./chart.js";
import { Player } from "./player.js";

const MARGIN = { l: 56, r: 8, t: 6, b: 42 };
const TOOLS = { place: "Start", zoom: "Zoom", pan: "Pan" };

function same(a, b) {
  return a && b && a.every((value, i) => Math.abs(value - b[i]) <= 1e-6 * a[2]);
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
    this.stage.addEventListener("pointerdown", (event) => this.place(event));
  }

  async update(data) {
    const { xaxis, yaxis } = data.figure.layout;
    const asked = windowOf(xaxis.range, yaxis.range);
    // An echo of an earlier zoom must not undo a later one.
    if (!this.sent.some((earlier) => same(earlier, asked)) || same(this.sent.at(-1), asked)) {
      [this.view, this.sent] = [asked, []];
    }
    if (data.placing !== this.data?.placing) this.tool = data.placing ? "place" : "zoom";
    if (data.backdrop?.url !== this.data?.backdrop?.url) this.fetchBackdrop(data.backdrop);
    this.data = data;
    this.root.classList.toggle("sq-pictured", Boolean(data.backdrop));
    this.buildToolbar();
    if (data.film) (this.player ??= new Player(this, MARGIN)).load(data.film);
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
    // No more decimals than a pixel can mean.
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
      dragmode: this.tool === "place" ? false : this.tool,
      images: this.image ? [this.image] : [],
    };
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
      const choose = () => ((this.tool = tool), this.buildToolbar(), this.draw());
      button(label, choose, { ariaPressed: String(tool === this.tool) });
    }
    add(this.toolbar, "span", { className: "sq-gap" });
    const magnify = (by) => () => this.zoomTo([this.view[0], this.view[1], this.view[2] / by]);
    button("−", magnify(0.5), { ariaLabel: "Step back" });
    button("+", magnify(2), { ariaLabel: "Magnify" });
    for (const [label, view] of Object.entries(this.data.views)) button(label, () => this.zoomTo(view));
  }

  zoomTo(view) {
    const tooDeep = view[2] < 1e-12 * Math.hypot(view[0], view[1]);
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

  // While dragging, one message is on its way at a time, and only the latest waits behind it.
  sendInTurn(name, value) {
    this.waiting = [name, value];
    if (!this.timeout) this.answered();
  }

  answered() {
    clearTimeout(this.timeout);
    this.timeout = this.waiting && setTimeout(() => this.answered(), 1000);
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
    this.sendInTurn("place", point);
    if (this.data.followsDrags) this.track((next) => this.sendInTurn("place", next));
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
      grip.style.borderColor = this.data.film?.colours[index];
      put(start);
      grip.onpointerdown = (event) => {
        event.preventDefault();
        this.dragging = true;
        this.track((point) => (put(point), this.sendInTurn("drag", [...point, index])), () => (this.dragging = false));
      };
    });
  }

  // The old picture stays until the first level of the new one is here.
  async fetchBackdrop(backdrop) {
    this.fetching?.abort();
    this.fetching = new AbortController();
    const signal = AbortSignal.any([this.fetching.signal, this.leaving.signal]);
    delete this.root.dataset.level;
    this.busy.textContent = "";
    if (!backdrop) return (this.image = null);
    const [cx, cy, half] = backdrop.window;
    const frame = { xref: "x", yref: "y", x: cx - half, y: cy + half, sizex: 2 * half, sizey: 2 * half };
    try {
      for (let level = 0, finer = true; finer; level++) {
        this.busy.textContent = level < 2 ? "Computing…" : "Sharpening…";
        const response = await fetch(`${backdrop.url}/${level}`, { signal });
        if (!response.ok) throw new Error(response.statusText);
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
      [this.image, this.busy.textContent] = [null, "The picture could not be computed"];
      this.draw();
    }
  }
}
