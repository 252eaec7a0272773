// The two plots of a run: its recent past, and its histogram beneath the distribution towards which it grows.

import { roundUp } from "./motion-pen.js";
import { rough, span, whole } from "./motion-words.js";

const MARGIN = { left: 56, right: 10, top: 10, bottom: 44 };
const HEADROOM = 1.35; // the axis reaches so far above the likeliest bin; a taller bar is cut, and gets an arrow
const TICK_ROOM = 58; // pixels for each label of the number
const QUIET = { size: 13, opacity: 0.8 };

export function drawHistogram(pen, run) {
  if (!pen.begin()) return;
  const { width: binWidth, shares, isOpen } = run.lane.law;
  const { left, top } = MARGIN;
  const right = pen.width - MARGIN.right;
  const floor = pen.height - MARGIN.bottom;
  const ceiling = Math.min(HEADROOM * Math.max(...shares), 1);
  const closed = shares.length - isOpen;
  const gap = isOpen ? 18 : 0;
  const pitch = (right - left - gap) / shares.length;
  const xOf = (bin) => left + bin * pitch + (bin >= closed ? gap / 2 : 0);
  const yOf = (share) => floor - (floor - top) * Math.min(share / ceiling, 1);

  const shareStep = roundUp(ceiling / 5);
  for (let tick = 0; tick * shareStep <= ceiling; tick++) {
    const y = yOf(tick * shareStep);
    pen.line([[left, y], [right, y]], "grid", { width: 1 });
    pen.write(`${rough(100 * tick * shareStep)}%`, left - 5, y, { ...QUIET, align: "right" });
  }
  const numberStep = roundUp(Math.max((TICK_ROOM * binWidth) / pitch / 1.5, binWidth));
  const lastX = xOf(closed) + pitch / 2;
  for (let number = 0; number < closed * binWidth; number += numberStep) {
    const x = left + ((number + 0.5) / binWidth) * pitch;
    if (!isOpen || lastX - x > 36) pen.write(whole(number), x, floor + 13, QUIET);
  }
  if (isOpen) pen.write("more", Math.min(lastX, pen.width - 16), floor + 13, QUIET);
  const title = binWidth > 1 ? `Number in system, in bins of ${whole(binWidth)}` : "Number in system";
  pen.write(title, (left + right) / 2, floor + 34);
  pen.context.save();
  pen.context.rotate(-Math.PI / 2);
  pen.write("Share of time", -(top + floor) / 2, 8);
  pen.context.restore();

  const present = Math.min(Math.floor(run.number / binWidth), shares.length - 1);
  run.timeInBins.forEach((time, bin) => {
    const share = time / run.time || 0;
    const x = xOf(bin) + pitch / 2;
    pen.box(x - 0.43 * pitch, yOf(share), 0.86 * pitch, floor - yOf(share), 0, "busy", { opacity: bin === present ? 1 : 0.68 });
    if (share > ceiling) pen.line([[x - 4, top - 2], [x, top - 9], [x + 4, top - 2]], "busy");
  });
  const presentX = xOf(present) + pitch / 2;
  pen.line([[presentX - 5, floor + 7], [presentX, floor], [presentX + 5, floor + 7]], "waiting");
  const points = shares.map((share, bin) => [xOf(bin) + pitch / 2, yOf(share)]);
  pen.line(points.slice(0, closed), "text", { width: 2 });
  for (const [x, y] of points) pen.disc(x, y, Math.min(Math.max(pitch / 4, 2), 4.5), "text");
}

// Returns the number and the phase at evenly spaced times of the last `length` of time, or null for times to come.
export function recentPast(run, length, points) {
  const step = length / points;
  const last = Math.max(Math.floor(run.time / step), points - 1); // times on a fixed lattice do not flicker as they scroll
  return Array.from({ length: points + 1 }, (_, point) => {
    const time = (last - points + point + 1) * step;
    const entry = run.entriesBy(time) - 1;
    return time > run.time + step ? null : { number: run.numbers[entry] ?? 0, phase: run.phases[entry] ?? run.lane.firstPhase };
  });
}

// Beneath the number runs a ribbon, which is the stronger the higher the arrival rate of the phase was.
export function drawPast(pen, run, past, highest, length, unit) {
  if (!pen.begin()) return;
  const { rates } = run.lane.arrivals;
  const left = 40;
  const top = 7;
  const floor = pen.height - 27;
  const pitch = (pen.width - left - 4) / past.length;
  const ceiling = roundUp(Math.max(highest, 5));
  const outline = [];
  const fastest = rates.reduce((most, rate) => Math.max(most, rate));
  past.forEach((state, point) => {
    if (!state) return;
    const x = left + point * pitch;
    const y = floor - ((floor - top) * state.number) / ceiling;
    outline.push([x, y], [x + pitch, y]);
    if (rates.length > 1) pen.box(Math.round(x), floor + 2, Math.round(x + pitch) - Math.round(x), 6, 0, "waiting", { opacity: 0.06 + (0.94 * rates[state.phase]) / fastest });
  });
  for (const [number, y] of [[0, floor], [ceiling, top]]) {
    pen.line([[left, y], [pen.width - 4, y]], "grid", { width: 1 });
    pen.write(whole(number), left - 5, y, { ...QUIET, align: "right", room: left - 5 });
  }
  pen.line([[outline[0][0], floor], ...outline, [outline.at(-1)[0], floor]], "busy", { opacity: 0.25 });
  pen.line(outline, "busy", { width: 1.6 });
  const ribbon = rates.length > 1 ? ", above the arrival rate" : "";
  const room = pen.width - left;
  pen.write(`Number in system over ${span(length, unit)}${ribbon}`, left + room / 2, pen.height - 8, { ...QUIET, room });
}
