// Draws a figure's traces on a canvas over the axes that Plotly has drawn, as Plotly would, in a tenth of its time.
// It knows only lines, filled outlines, round and diamond markers, and their labels.

const SIDE = { left: -1, center: 0, right: 1, top: -1, middle: 0, bottom: 1 };
const each = (value, index) => (Array.isArray(value) ? value[index] : value);

export const canSketch = (trace) => trace.type !== "bar" && trace.fill !== "tozeroy";

export function sketch(canvas, plot, traces) {
  const { font, width, height } = plot._fullLayout, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio, hidden: false });
  Object.assign(canvas.style, { left: 0, top: 0, width: `${width}px`, height: `${height}px` });
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.miterLimit = 2;
  const hidden = new Set(plot.data.filter((trace) => trace.visible === "legendonly").map((trace) => trace.name));
  for (const trace of traces.filter((trace) => !hidden.has(trace.name))) {
    const [xaxis, yaxis] = ["xaxis", "yaxis"].map((name) => plot._fullLayout[name + (trace[name]?.slice(1) ?? "")]);
    pen.save();
    pen.translate(xaxis._offset, yaxis._offset);
    pen.beginPath();
    pen.rect(0, 0, xaxis._length, yaxis._length);
    pen.clip();
    const points = trace.x.map((x, i) => (x === null || trace.y[i] === null ? null : [xaxis.c2p(x), yaxis.c2p(trace.y[i])]));
    if (trace.mode.includes("lines")) line(pen, points, trace);
    if (trace.mode.includes("markers")) points.forEach((point, i) => point && marker(pen, point, trace, i));
    if (trace.mode.includes("text")) points.forEach((point, i) => point && label(pen, point, trace, i, font));
    pen.restore();
  }
}

function line(pen, points, { line: { color, width, dash, shape }, fill, fillcolor }) {
  pen.beginPath();
  points.forEach((point, i) => {
    if (point && points[i - 1] && shape === "hv") pen.lineTo(point[0], points[i - 1][1]);
    if (point) pen[points[i - 1] ? "lineTo" : "moveTo"](...point);
  });
  const unit = Math.max(width, 3), named = { solid: [], dot: [unit, unit], dash: [3 * unit, 3 * unit] };
  pen.setLineDash(named[dash ?? "solid"] ?? dash.split(",").map(parseFloat));
  Object.assign(pen, { fillStyle: fillcolor, strokeStyle: color, lineWidth: width });
  if (fill) pen.fill();
  pen.stroke();
  pen.setLineDash([]);
}

function marker(pen, [x, y], { marker: { size, color, symbol, line: rim }, line }, i) {
  const radius = each(size, i) / 2, reach = 1.3 * radius;
  pen.beginPath();
  if (symbol === "diamond") [[reach, 0], [0, reach], [-reach, 0], [0, -reach]].forEach(([dx, dy]) => pen.lineTo(x + dx, y + dy));
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.closePath();
  Object.assign(pen, { fillStyle: each(color, i) ?? line.color, strokeStyle: rim?.color, lineWidth: rim?.width });
  pen.fill();
  if (rim?.width) pen.stroke();
}

function label(pen, [x, y], { text, textposition, textfont: { size }, marker }, i, font) {
  const [down, across] = textposition[i].split(" ").map((word) => SIDE[word]), gap = each(marker.size, i) / 1.6 + 1;
  Object.assign(pen, { font: `${size}px ${font.family}`, fillStyle: font.color, textAlign: ["right", "center", "left"][across + 1] });
  pen.fillText(text[i], x + across * gap, y + down * gap + size * (0.25 + down / 2));
}
