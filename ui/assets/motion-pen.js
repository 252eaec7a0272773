// A canvas that is sharp on any screen, with the few shapes that the queue in motion is drawn from.

import { add } from "./chart.js";

export class Pen {
  constructor(parent, className, colours) {
    this.canvas = add(parent, "canvas", { className, role: "img" });
    this.context = this.canvas.getContext("2d");
    this.colours = { ...colours };
  }

  // Clears the canvas. Lengths are then in pixels divided by --zoom, which the style sheet raises on a full screen.
  begin() {
    const { canvas, context } = this;
    const style = getComputedStyle(canvas);
    const zoom = Number(style.getPropertyValue("--zoom")) || 1;
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(this, { width: canvas.clientWidth / zoom, height: canvas.clientHeight / zoom, font: style.fontFamily });
    Object.assign(this.colours, { text: style.color, paper: style.getPropertyValue("--st-background-color") });
    context.reset();
    context.scale(zoom * devicePixelRatio, zoom * devicePixelRatio);
    context.lineJoin = context.lineCap = "round";
    context.textRendering = "geometricPrecision"; // scaled letters are otherwise spaced unevenly
    return this.width > 0;
  }

  // Fills the path that `trace` makes, or strokes it if there is a `width`.
  paint(trace, colour, { width = 0, opacity = 1, dash = [] } = {}) {
    const { context } = this;
    context.beginPath();
    trace(context);
    context.fillStyle = context.strokeStyle = this.colours[colour] ?? colour;
    context.globalAlpha = opacity;
    context.lineWidth = width;
    context.setLineDash(dash);
    width ? context.stroke() : context.fill();
  }

  disc(x, y, radius, colour, look) {
    this.paint((path) => path.arc(x, y, radius, 0, 2 * Math.PI), colour, look);
  }

  box(x, y, width, height, corner, colour, look) {
    this.paint((path) => path.roundRect(x, y, width, height, corner), colour, look);
  }

  line(points, colour, look) {
    this.paint((path) => points.forEach(([x, y]) => path.lineTo(x, y)), colour, look);
  }

  write(words, x, y, { size = 14, align = "center", weight = 400, colour = "text", opacity = 1, room } = {}) {
    const font = `${weight} ${size}px ${this.font}`;
    const fillStyle = this.colours[colour] ?? colour;
    Object.assign(this.context, { font, fillStyle, textAlign: align, textBaseline: "middle", globalAlpha: opacity });
    this.context.fillText(words, x, y, room);
  }
}

// Returns the least of 1, 2, 5, 10, 20, … times a power of ten that is not below a positive value.
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor >= value * (1 - 1e-9));
}
