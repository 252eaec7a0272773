// Draws a Plotly figure, and for a square one adds the tools of the complex plane.
// Its other half is ui/lab/plane.py. A window is [centre x, centre y, half-width].

const MARGIN = { l: 56, r: 8, t: 6, b: 42 };
const SCRUB = "spectralq-scrub";
const TOOLS = { place: "Start", zoom: "Zoom", pan: "Pan" };

function loadPlotly(url) {
  window.spectralqPlotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url, onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  });
  return window.spectralqPlotly;
}

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function same(a, b) {
  return a && b && a.every((value, i) => Math.abs(value - b[i]) <= 1e-6 * a[2]);
}

function windowOf([left, right], [bottom, top]) {
  const half = (right - left) / 2, y = (bottom + top) / 2;
  return [(left + right) / 2, Math.abs(y) < 1e-9 * half ? 0 : y, half];
}

class Chart {
  constructor(root) {
    this.root = root;
    this.stage = add(root, "div", { className: "sq-stage" });
    this.plot = add(this.stage, "div");
    this.leaving = new AbortController();
    new ResizeObserver(() => this.width !== root.clientWidth && this.draw()).observe(root);
    window.addEventListener(SCRUB, (event) => this.follow(event.detail), { signal: this.leaving.signal });
  }

  async update(data) {
    this.data = data;
    this.stage.style.minHeight = `${data.figure.layout.height}px`;
    this.Plotly = await loadPlotly(data.library);
    await this.draw();
  }

  layout() {
    const font = { family: getComputedStyle(this.root).fontFamily };
    const clear = "rgba(0,0,0,0)";
    return { ...this.data.figure.layout, width: this.width, font, paper_bgcolor: clear, plot_bgcolor: clear };
  }

  async draw() {
    this.width = this.root.clientWidth;
    if (!this.Plotly || !this.width) return;
    const config = { displayModeBar: false, showTips: false, doubleClick: this.data.square ? false : "reset+autosize" };
    await this.Plotly.react(this.plot, this.data.figure.data, this.layout(), config);
  }

  follow(position) {
    const axes = this.plot._fullLayout;
    if (!this.data?.follows || !axes) return;
    this.cursor ??= add(this.stage, "div", { className: "sq-cursor" });
    this.cursor.hidden = position === null;
    const left = axes.xaxis._offset + axes.xaxis.l2p(position) - 1;
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${axes.yaxis._offset}px`, height: `${axes.yaxis._length}px` });
  }

  close() {
    this.leaving.abort();
    this.Plotly?.purge(this.plot);
  }
}

class Plane extends Chart {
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
    if (data.film) (this.player ??= new Player(this)).load(data.film);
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

// Plays a film on the plane's canvas, gliding from each frame to the next.
class Player {
  constructor(plane) {
    this.plane = plane;
    const bar = add(plane.root, "div", { className: "sq-bar sq-player" });
    this.button = add(bar, "button", { onclick: () => (this.playing ? this.pause() : this.play()) });
    this.slider = add(bar, "input", { type: "range", min: 0, step: 1, ariaLabel: "Scrub" });
    this.slider.oninput = () => (this.pause(), this.seek(Number(this.slider.value)));
    this.marks = add(bar, "datalist", { id: `sq-marks-${Math.random()}` });
    this.slider.setAttribute("list", this.marks.id);
    this.caption = add(bar, "output");
  }

  load(film) {
    const changed = JSON.stringify(film.x) !== JSON.stringify(this.film?.x);
    this.film = film;
    this.last = this.slider.max = film.x.length - 1;
    this.button.disabled = !this.last;
    this.marks.replaceChildren(...film.marks.map((frame) => new Option("", frame)));
    if (changed) this.pause(), this.seek(this.last);
  }

  play() {
    const from = this.time < this.last ? this.time : 0, began = performance.now();
    this.button.textContent = "❚❚ Pause";
    const advance = () => {
      this.seek(Math.min(from + ((performance.now() - began) / 1000 / this.film.seconds) * this.last, this.last));
      if (this.time < this.last && this.plane.root.isConnected) this.playing = requestAnimationFrame(advance);
      else this.pause();
    };
    advance();
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    this.button.textContent = "▶ Play";
  }

  seek(time) {
    this.time = time;
    const frame = Math.round(time);
    this.slider.value = frame;
    this.caption.textContent = this.film.captions[frame];
    window.dispatchEvent(new CustomEvent(SCRUB, { detail: time < this.last ? this.film.positions[frame] : null }));
    this.paint();
  }

  paint() {
    const { plane, film, time } = this, { canvas, side } = plane, ratio = window.devicePixelRatio;
    if (!(side > 0)) return;
    canvas.width = canvas.height = Math.round(side * ratio);
    Object.assign(canvas.style, { left: `${MARGIN.l}px`, top: `${MARGIN.t}px`, width: `${side}px`, height: `${side}px` });
    const pen = canvas.getContext("2d"), frame = Math.floor(time), next = Math.min(frame + 1, this.last);
    pen.scale(ratio, ratio);
    pen.lineJoin = "round";
    film.colours.forEach((colour, i) => {
      const at = (k) => plane.toPixels(film.x[k][i], film.y[k][i]).map((pixel) => Math.max(-1e7, Math.min(pixel, 1e7)));
      const head = at(frame).map((pixel, axis) => pixel + (time - frame) * (at(next)[axis] - pixel));
      pen.beginPath();
      for (let k = 0; k <= frame; k++) pen.lineTo(...at(k));
      pen.lineTo(...head);
      Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: this.last > 170 ? 0.9 : 2 });
      pen.stroke();
      for (let k = 1; k <= frame && film.dotted; k++) pen.beginPath(), pen.arc(...at(k), 2.4, 0, 2 * Math.PI), pen.fill();
      pen.beginPath();
      pen.arc(...head, 5, 0, 2 * Math.PI);
      pen.fill();
      Object.assign(pen, { strokeStyle: "#161c24", lineWidth: 1 }).stroke();
    });
  }
}

export default function ({ data, parentElement, setStateValue }) {
  const content = JSON.parse(data.json);
  const root = parentElement.querySelector(".sq") ?? add(parentElement, "div", { className: "sq" });
  root.figure ??= content.square ? new Plane(root) : new Chart(root);
  root.figure.setStateValue = setStateValue;
  if (root.json !== data.json) root.figure.update(content);
  else root.figure.answered?.();
  root.json = data.json;
  // Streamlit may call this between updates too, so only a root that has left the page is closed.
  return () => setTimeout(() => root.isConnected || root.figure.close());
}
