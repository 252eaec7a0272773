// A chart whose sample paths are drawn from left to right, as time runs. Its Python side is ui/views/through_time/results.py.

import { add, Chart } from "./chart.js";

const SECONDS = 8; // of one playing

const isPath = (trace) => trace.meta === "path";

export class Paths extends Chart {
  constructor(root) {
    super(root);
    this.button = add(root, "button", { className: "sq-replay", textContent: "▶ Play again", hidden: true, onclick: () => this.play() });
  }

  async update(data) {
    const playing = data.figure.data.some(isPath) && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    [this.share, this.began] = [playing ? 0 : 1, undefined];
    await super.update(data);
    this.button.hidden = !data.figure.data.some(isPath);
    if (playing) this.play();
  }

  get figure() {
    const shown = (values) => values.slice(0, Math.ceil(this.share * values.length));
    const data = super.figure.data.map((trace) => (isPath(trace) ? { ...trace, x: shown(trace.x), y: shown(trace.y) } : trace));
    return { ...super.figure, data };
  }

  // A later playing, or an update, ends an earlier one.
  async play() {
    const began = (this.began = performance.now());
    for (this.share = 0; this.share < 1 && this.root.isConnected; ) {
      await new Promise(requestAnimationFrame);
      if (this.began !== began) return;
      this.share = Math.min((performance.now() - began) / 1000 / SECONDS, 1);
      await this.draw();
    }
  }
}
