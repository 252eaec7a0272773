// Draws a Plotly figure, and redraws it in place when it changes. Its Python side is ui/components/charts.py.

import { save } from "./export.js";
import { canSketch, sketch } from "./sketch.js";

export const SCRUB = "spectralq-scrub"; // event: an animation's position, for the charts that show a cursor
export const PREVIEW = "spectralq-preview"; // event: figures by chart name, to show in place of their own; or null to end that

export const byFinger = () => matchMedia("(pointer: coarse)").matches;

const MUTED = "#8a93a0";
const TEMPLATE = { data: { heatmap: [{ colorbar: { outlinewidth: 0 } }] }, layout: { autotypenumbers: "strict" } };
const CORNERS = "M2 2h7v2H4v5H2zM15 2h7v7h-2V4h-5zM2 15h2v5h5v2H2zM20 15h2v7h-7v-2h5z";

const MOVING_AXES = ["xaxis", "xaxis2", "yaxis2"];

// Returns as text all of a figure's layout that a preview cannot change without drawing the figure again.
function fixedLayout({ layout }) {
  const present = MOVING_AXES.filter((name) => layout[name]);
  const withoutRanges = present.map((name) => [name, { ...layout[name], range: null }]);
  return JSON.stringify({ ...layout, ...Object.fromEntries(withoutRanges), meta: null });
}

// The first page may have begun to load it: see ui/server/first_page.py.
function loadPlotly() {
  window.spectralqPlotly ??= new Promise((resolve, reject) => {
    if (window.Plotly) return resolve(window.Plotly);
    const src = new URL(`../../plotly.min.js?v=${import.meta.url.split("/").at(-2)}`, import.meta.url);
    const script = document.getElementById("sq-plotly") ?? add(document.head, "script", { src });
    script.onload = () => resolve(window.Plotly);
    script.onerror = reject;
  });
  return window.spectralqPlotly;
}

// New charts are drawn one in each frame, so that the first need not wait for the others.
let lastTurn = Promise.resolve();
function inTurn() {
  const turn = lastTurn;
  lastTurn = turn.then(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
  return turn;
}

export function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

export class Chart {
  constructor(root) {
    this.root = root;
    this.stage = add(root, "div", { className: "sq-stage" });
    this.plot = add(this.stage, "div");
    this.closing = new AbortController();
    const signal = this.closing.signal;
    new ResizeObserver(() => this.width !== root.clientWidth && this.draw()).observe(root);
    root.ontransitionend = (event) => event.target === root && this.draw();
    window.addEventListener(SCRUB, (event) => this.moveCursor(event.detail), { signal });
    window.addEventListener(PREVIEW, (event) => this.preview(event.detail), { signal });
  }

  async update(data) {
    this.data = data;
    if (data.alt) Object.assign(this.root, { role: "figure", ariaLabel: data.alt });
    if (!this.Plotly) {
      const Plotly = await loadPlotly();
      await inTurn();
      this.Plotly = Plotly;
    }
    if (!this.previewed) await this.draw();
  }

  // While the axes stay the same but for the ranges of x and of an inset, the traces are only sketched over them.
  preview(figures) {
    if (!this.settings) return;
    const next = figures?.[this.data.name];
    this.root.toggleAttribute("data-behind", Boolean(figures && !next));
    if (!next && !this.previewed) return;
    this.previewed = next;
    if (!next || !next.data.every(canSketch) || fixedLayout(next) !== fixedLayout(this.drawn)) return this.draw();
    const moved = MOVING_AXES.filter((name) => `${next.layout[name]?.range}` !== `${this.drawn.layout[name]?.range}`);
    const ranges = moved.map((name) => [`${name}.range`, [...next.layout[name].range]]);
    if (moved.length) this.Plotly.relayout(this.plot, Object.fromEntries(ranges));
    this.drawn = next;
    sketch((this.sketched ??= add(this.stage, "canvas")), this.plot, next.data);
    this.root.classList.add("sq-sketched");
  }

  get figure() {
    return this.previewed ?? this.data.figure;
  }

  config() {
    const icon = { width: 24, height: 24, path: CORNERS };
    const reset = { name: "Reset axes", icon: this.Plotly.Icons.home, click: () => this.draw() };
    const click = () => (document.fullscreenElement ? document.exitFullscreen() : this.root.requestFullscreen());
    const saving = (format, picture) => ({
      name: `Save as ${format.toUpperCase()}`,
      icon: this.Plotly.Icons[picture],
      click: () => save(this, format),
    });
    return {
      showTips: false,
      displaylogo: false,
      doubleClick: false, // Plotly would go back to the axes of the first figure that it drew here
      modeBarButtons: [[saving("png", "camera"), saving("svg", "disk"), "zoom2d", "pan2d", reset, { name: "Full screen", icon, click }]],
    };
  }

  layout() {
    const layout = structuredClone(this.figure.layout); // Plotly writes each zoom into it
    const style = getComputedStyle(this.root), background = style.getPropertyValue("--st-background-color");
    const tallest = Number(style.getPropertyValue("--sq-tallest")) || Infinity; // in pixels, if a style sheet sets it
    return {
      ...layout,
      template: TEMPLATE,
      datarevision: performance.now(), // otherwise axes without a range of their own are not fitted again
      dragmode: byFinger() ? false : "zoom", // a finger scrolls the page
      width: this.width,
      height: document.fullscreenElement === this.root ? this.root.clientHeight : Math.min(layout.height, tallest),
      font: { family: style.fontFamily, color: style.color.replace(/^rgb\((.*)\)/, "rgba($1, 0.82)") },
      modebar: { bgcolor: background, color: MUTED, activecolor: MUTED },
      paper_bgcolor: background,
      plot_bgcolor: background,
    };
  }

  forExport() {
    const hidden = this.plot.data.map((trace) => trace.visible === "legendonly" || trace.visible === false);
    return { data: this.figure.data.filter((_, index) => !hidden[index]), layout: this.layout() };
  }

  async draw() {
    this.width = this.root.clientWidth;
    if (!this.Plotly || !this.width) return;
    const first = !this.settings;
    this.settings ??= this.config(); // with new settings Plotly would start afresh
    this.drawn = this.figure;
    await this.Plotly.react(this.plot, this.figure.data, this.layout(), this.settings);
    this.root.classList.remove("sq-sketched");
    if (this.sketched) this.sketched.hidden = true;
    if (first) this.plot.on?.("plotly_doubleclick", () => setTimeout(() => this.draw()));
  }

  moveCursor(position) {
    const axes = this.plot._fullLayout;
    if (!this.data?.cursor || !axes) return;
    this.cursor ??= add(this.stage, "div", { className: "sq-cursor" });
    this.cursor.hidden = position === null;
    const left = axes.xaxis._offset + axes.xaxis.l2p(position) - 1;
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${axes.yaxis._offset}px`, height: `${axes.yaxis._length}px` });
  }

  close() {
    this.closing.abort();
    this.Plotly?.purge(this.plot);
  }
}
