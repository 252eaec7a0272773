// Plays an animation on the plane's canvas, interpolating linearly between its frames.

import { add, SCRUB } from "./chart.js";

const FAR = 1e7; // pixels; the coordinates of a diverging point are clamped to this

export class Player {
  constructor(plane, margin) {
    Object.assign(this, { plane, margin });
    const bar = add(plane.root, "div", { className: "sq-bar sq-player" });
    this.button = add(bar, "button", { onclick: () => (this.playing ? this.pause() : this.play()) });
    this.slider = add(bar, "input", { type: "range", min: 0, step: 1, ariaLabel: "Scrub" });
    this.slider.oninput = () => (this.pause(), this.seek(Number(this.slider.value)));
    this.marks = add(bar, "datalist", { id: `sq-marks-${Math.random()}` });
    this.slider.setAttribute("list", this.marks.id);
    this.caption = add(bar, "output");
  }

  load(animation) {
    const changed = JSON.stringify(animation.x) !== JSON.stringify(this.animation?.x);
    this.animation = animation;
    this.last = this.slider.max = animation.x.length - 1;
    this.button.disabled = !this.last;
    this.marks.replaceChildren(...animation.marks.map((frame) => new Option("", frame)));
    if (changed) this.pause(), this.seek(this.last);
  }

  play() {
    const from = this.time < this.last ? this.time : 0, began = performance.now();
    this.button.textContent = "❚❚ Pause";
    const advance = () => {
      this.seek(Math.min(from + ((performance.now() - began) / 1000 / this.animation.seconds) * this.last, this.last));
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
    this.caption.textContent = this.animation.captions[frame];
    window.dispatchEvent(new CustomEvent(SCRUB, { detail: time < this.last ? this.animation.positions[frame] : null }));
    this.paint();
  }

  paint() {
    const { plane, animation, time } = this, { canvas, side } = plane, ratio = window.devicePixelRatio;
    if (!(side > 0)) return;
    canvas.width = canvas.height = Math.round(side * ratio);
    Object.assign(canvas.style, { left: `${this.margin.l}px`, top: `${this.margin.t}px`, width: `${side}px`, height: `${side}px` });
    const pen = canvas.getContext("2d"), frame = Math.floor(time), next = Math.min(frame + 1, this.last);
    pen.scale(ratio, ratio);
    pen.lineJoin = "round";
    animation.colours.forEach((colour, i) => {
      const at = (k) => plane.toPixels(animation.x[k][i] ?? NaN, animation.y[k][i] ?? NaN).map((pixel) => Math.max(-FAR, Math.min(pixel, FAR)));
      const head = at(frame).map((pixel, axis) => pixel + (time - frame) * (at(next)[axis] - pixel));
      pen.beginPath();
      for (let k = 0; k <= frame; k++) pen.lineTo(...at(k));
      pen.lineTo(...head);
      Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: this.last > 170 ? 0.9 : 2 });
      pen.stroke();
      for (let k = 1; k <= frame && animation.dotted; k++) pen.beginPath(), pen.arc(...at(k), 2.4, 0, 2 * Math.PI), pen.fill();
      pen.beginPath();
      pen.arc(...head, 5, 0, 2 * Math.PI);
      pen.fill();
      Object.assign(pen, { strokeStyle: "#161c24", lineWidth: 1 }).stroke();
    });
  }
}
