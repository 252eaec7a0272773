// Plays recorded runs of a queue on one clock. Its Python side is ui/views/queue/motion/.

import { add } from "./chart.js";
import { Pen, roundUp } from "./motion-pen.js";
import { drawHistogram, drawPast, recentPast } from "./motion-plots.js";
import { Run, unpack } from "./motion-run.js";
import { Scene } from "./motion-scene.js";
import { rough, sentence, span, whole } from "./motion-words.js";

const WHOLE_RUN = 12; // seconds that the run takes at the top speed
const LONGEST_QUIET = 2; // seconds; the clock hurries through a longer time in which nothing happens
const LONGEST_SERVICE = 5; // seconds that a mean service takes at most, at the first speed
const USUAL_GAP = 0.3; // seconds between two events at the first speed, by their median
const LONGEST_FRAME = 0.25; // seconds; after a longer halt, as in a hidden tab, the run goes on where it was
const RUSHING = 16; // times the first speed, above which customers jump to their places
const READABLE = 4; // times the first speed, up to which the events are told while the run plays
const RECENT = 20; // seconds of playing that the plot of the past shows
const RECENT_POINTS = 240;
const NOTCHES = 4; // of the slider, to double the speed
const SLOWEST = -3 * NOTCHES;
const CALM = matchMedia("(prefers-reduced-motion: reduce)");

function say(element, words) {
  if (element.textContent !== words) element.textContent = words;
}

function firstSpeed({ tape }, meanService) {
  const gaps = tape.times.slice(1, 20000).map((time, k) => time - tape.times[k]).filter(Boolean).sort();
  return Math.max((gaps[gaps.length >> 1] ?? 0) / USUAL_GAP, meanService / LONGEST_SERVICE);
}

// One queue on the page: its counts, its scene and its plots.
class Lane {
  constructor(parent, run, colours) {
    const { title, law, capacity, isImpatient } = run.lane;
    this.run = run;
    const section = add(parent, "section", { className: "sq-lane", ariaLabel: title });
    const head = add(section, "div", { className: "sq-tallies" });
    add(head, "strong", { textContent: title });
    const tallies = [["served", "✓", "served"], capacity && ["lost", "✕", "turned away"], isImpatient && ["abandoned", "↓", "gave up"]];
    this.counts = tallies.filter(Boolean).map(([fate, mark, words]) => {
      const tally = add(head, "span");
      add(tally, "i", { textContent: mark, ariaHidden: "true" }).style.background = colours[fate];
      const count = add(tally, "b", { className: `sq-${fate}` });
      tally.append(` ${words}`);
      return [fate, count];
    });
    this.scene = new Scene(new Pen(section, "sq-scene", colours), run);
    this.past = new Pen(section, "sq-past", colours);
    this.past.canvas.ariaLabel = "The number in the system in the recent past";
    const key = add(section, "div", { className: "sq-legend" });
    this.mean = add(key, "span", { className: "sq-of-run" });
    this.mean.style.setProperty("--colour", colours.busy);
    const target = law.isExact ? "Exact" : "Long simulation";
    const mean = law.isMeanInfinite ? "∞" : law.mean === null ? "unknown" : rough(law.mean);
    const words = law.meanInterval ? `${mean} (${law.meanInterval})` : `mean ${mean}`; // short enough for one line
    add(key, "span", { className: "sq-of-law", textContent: `${target}: ${words}` });
    this.histogram = new Pen(section, "sq-histogram", colours);
    this.histogram.canvas.ariaLabel = `Histogram of the number in the system so far, with the line “${target}”`;
  }

  draw(seconds, glides) {
    const { run, scene } = this;
    const isMoving = scene.draw(seconds, glides);
    drawHistogram(this.histogram, run);
    for (const [fate, count] of this.counts) say(count, whole(run[fate]));
    say(this.mean, `This run: mean ${rough(run.area / run.time || 0)}`);
    const phase = run.lane.arrivals.rates.length > 1 ? `, arrivals in phase ${run.phase + 1}` : "";
    scene.pen.canvas.ariaLabel = `${whole(run.waiting)} waiting, ${whole(run.number - run.waiting)} in service${phase}`;
    return isMoving;
  }
}

export class Motion {
  constructor(root) {
    this.root = root;
    root.classList.add("sq-motion");
    const bar = add(root, "div", { className: "sq-controls", role: "group", ariaLabel: "Controls of the run" });
    const button = (textContent, title, onclick) => add(bar, "button", { type: "button", textContent, title, onclick });
    this.button = button("Play", "", () => (this.playing ? this.pause() : this.play()));
    this.button.className = "sq-play";
    this.stepper = button("Step", "Go on to the next event", () => this.step());
    button("Restart", "Go back to the start of this run", () => this.restart());
    const speed = add(bar, "label", { textContent: "Speed" });
    this.slider = add(speed, "input", { type: "range", min: SLOWEST, max: 0, value: 0, ariaLabel: "Speed" });
    this.slider.oninput = () => this.showSpeed();
    this.speedWords = add(speed, "span", { ariaHidden: "true" });
    this.clock = add(bar, "span", { className: "sq-clock", role: "timer" });
    const enlarge = () => (document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen());
    if (document.fullscreenEnabled) button("Full screen", "", enlarge);
    this.progress = add(root, "progress", { value: 0, ariaLabel: "Share of the run that has been played" });
    const story = add(root, "div", { className: "sq-story" });
    this.story = add(story, "span", { role: "status", textContent: "Loading the run…" });
    this.another = add(story, "button", { type: "button", textContent: "Play another run", hidden: true });
    this.another.onclick = () => this.setStateValue("another", Date.now());
    this.stage = add(root, "div", { className: "sq-lanes" });
    this.lanes = [];
    this.observer = new ResizeObserver(() => this.wake());
    this.observer.observe(root);
    root.ontransitionend = () => this.wake(); // the theme has changed
  }

  async update(data) {
    this.data = data;
    const tapes = await Promise.all(data.lanes.map((lane) => unpack(lane.tape)));
    if (this.data !== data) return;
    this.runs = data.lanes.map((lane, k) => new Run(lane, tapes[k]));
    this.stage.replaceChildren();
    this.root.dataset.lanes = this.runs.length;
    this.lanes = this.runs.map((run) => new Lane(this.stage, run, data.colours));
    this.end = Math.min(...this.runs.map((run) => run.end));
    this.firstSpeed = firstSpeed(this.runs[0], data.meanService);
    this.slider.max = Math.max(Math.ceil(NOTCHES * Math.log2(this.end / WHOLE_RUN / this.firstSpeed)), NOTCHES);
    const recording = JSON.stringify(data.lanes.map((lane) => lane.tape));
    const reached = recording === this.recording ? this.time : 0;
    this.recording = recording;
    this.restart();
    if (reached) this.resumeAt(reached);
    this.showSpeed();
    if (!CALM.matches && !this.wasPaused && !this.hasEnded) this.play();
  }

  get speed() {
    return this.firstSpeed * 2 ** (this.slider.value / NOTCHES);
  }

  get hasEnded() {
    return this.time >= this.end;
  }

  showSpeed() {
    const words = `${span(Number(this.speed.toPrecision(2)), this.data.unit)} per second`;
    this.slider.ariaValueText = words;
    say(this.speedWords, words);
    this.wake();
  }

  restart() {
    if (!this.runs) return;
    this.time = 0;
    for (const { run, scene } of this.lanes) run.rewind(), scene.clear();
    this.setPlaying(false);
    say(this.story, "The system starts empty. Press Play, or Step for one event at a time.");
  }

  // The same run arrives again when a longer simulation has refined its line.
  resumeAt(time) {
    this.time = time;
    for (const run of this.runs) run.advanceTo(time), (run.leavers = []);
    this.tellLast();
  }

  setPlaying(playing) {
    this.playing = playing;
    say(this.button, playing ? "Pause" : "Play");
    this.button.toggleAttribute("data-playing", playing);
    this.story.ariaLive = playing ? "off" : "polite"; // a screen reader could not keep up
    this.wake();
  }

  play() {
    if (!this.runs) return;
    if (this.hasEnded) this.restart();
    if (!this.time) say(this.story, "The system starts empty.");
    this.wasPaused = false;
    this.setPlaying(true);
  }

  pause() {
    this.wasPaused = true;
    this.setPlaying(false);
    this.tellLast();
  }

  step() {
    if (!this.runs || this.hasEnded) return;
    this.wasPaused = true;
    this.setPlaying(false);
    const first = this.runs.reduce((earliest, run) => (run.nextTime < earliest.nextTime ? run : earliest));
    first.step();
    this.time = first.time;
    for (const run of this.runs) run.passTime(this.time);
    this.tell(first);
  }

  tell(run) {
    const whose = this.runs.length > 1 ? `${run.lane.title}: ` : "";
    if (run.moment.length) say(this.story, whose + sentence(run, this.data.unit));
  }

  tellLast() {
    this.tell(this.runs.reduce((latest, run) => (run.lastTime > latest.lastTime ? run : latest)));
  }

  // Moves the clock on by so many seconds of playing.
  advance(seconds) {
    const { runs } = this;
    const played = () => runs.reduce((sum, run) => sum + run.next, 0);
    const before = played();
    const next = Math.min(...runs.map((run) => run.nextTime));
    const quiet = next - Math.max(...runs.map((run) => run.lastTime));
    const ordinary = this.time + seconds * this.speed;
    const hurried = Math.min(this.time + (seconds * quiet) / LONGEST_QUIET, next);
    this.hurries = hurried > ordinary;
    this.time = Math.min(this.hurries ? hurried : ordinary, this.end);
    for (const run of runs) run.advanceTo(this.time);
    if (this.speed > READABLE * this.firstSpeed) say(this.story, "The events are too quick to tell. Pause to read the last one.");
    else if (played() > before) this.tellLast();
  }

  finish() {
    this.setPlaying(false);
    const [{ served, lost, abandoned, number }] = this.runs;
    say(this.story, `The run has ended, after ${whole(served + lost + abandoned + number)} customers.`);
  }

  // Draws frames for as long as anything moves.
  wake() {
    if (this.frame || !this.runs) return;
    this.drawnAt = performance.now();
    this.frame = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const now = performance.now();
    const seconds = Math.min((now - this.drawnAt) / 1000, LONGEST_FRAME);
    this.drawnAt = now;
    if (this.playing) this.advance(seconds);
    if (this.hasEnded) this.finish();
    const haste = this.playing || this.hasEnded ? Math.max(this.speed / this.firstSpeed, 1) : 1;
    if (haste > RUSHING) for (const run of this.runs) run.leavers = [];
    const glides = !CALM.matches && haste <= RUSHING;
    const areMoving = this.lanes.map((lane) => lane.draw(seconds * Math.sqrt(haste), glides));
    this.drawPasts();
    this.showClock();
    this.progress.value = this.time / this.end || 0;
    this.another.hidden = !this.hasEnded;
    this.stepper.ariaDisabled = String(this.hasEnded);
    const goesOn = this.root.isConnected && (this.playing || areMoving.includes(true));
    this.frame = goesOn ? requestAnimationFrame(() => this.draw()) : null;
  }

  // The plots of the past share their axes, so that they can be compared.
  drawPasts() {
    const length = roundUp(Math.min(RECENT * this.speed, this.end / 2 || Infinity));
    const pasts = this.runs.map((run) => recentPast(run, length, RECENT_POINTS));
    const highest = Math.max(...pasts.flat().map((state) => state?.number ?? 0));
    this.lanes.forEach((lane, k) => drawPast(lane.past, lane.run, pasts[k], highest, length, this.data.unit));
  }

  showClock() {
    const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(this.playing ? this.speed : this.firstSpeed / 10)), 0), 20);
    const time = this.time.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    say(this.clock, `${this.playing && this.hurries ? "» " : ""}Time ${time} ${this.data.unit}`.trim());
  }

  close() {
    cancelAnimationFrame(this.frame);
    this.observer.disconnect();
  }
}
