// The state diagram. Python draws it and writes the equations, in ui/components/diagram/. This shows the chosen state's.

import { PREVIEW } from "./chart.js";

const SMALLEST_SCALE = 0.85; // on a narrower screen the diagram scrolls, so that its labels stay legible
const LARGEST_SCALE = 1.2;
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const centreOf = (state) => ["cx", "cy"].map((name) => Number(state.querySelector("ellipse").getAttribute(name)));

export class Diagram {
  constructor(root) {
    root.classList.add("sq-diagram");
    root.innerHTML = '<div class="sq-drawing" role="group"></div><div class="sq-equation" role="status"></div>';
    [this.drawing, this.equation] = root.children;
    this.drawing.addEventListener("click", (event) => this.toggle(event.target.closest("[data-state]")));
    this.drawing.addEventListener("keydown", (event) => this.press(event));
    this.root = root;
    this.closing = new AbortController();
    window.addEventListener(PREVIEW, (event) => this.preview(event.detail), { signal: this.closing.signal });
  }

  get states() {
    return [...this.drawing.querySelectorAll("[data-state]")];
  }

  update(data) {
    this.data = data;
    if (!this.previewed) this.draw(data);
  }

  preview(figures) {
    const next = figures?.[this.data.name];
    this.root.toggleAttribute("data-behind", Boolean(figures && !next));
    if (next || this.previewed) this.draw(next ?? this.data);
    this.previewed = next;
  }

  // The chosen state stays chosen, so that its equation follows a slider.
  draw(data) {
    this.equations = data.equations;
    this.drawing.ariaLabel = `The state diagram. ${data.alt}`;
    this.drawing.innerHTML = data.svg;
    const svg = this.drawing.firstChild, width = Number(svg.getAttribute("width"));
    Object.assign(svg.style, { minWidth: `${SMALLEST_SCALE * width}px`, maxWidth: `${LARGEST_SCALE * width}px` });
    this.choose(this.chosen);
  }

  toggle(state) {
    const name = state?.dataset.state;
    this.choose(name === this.chosen ? undefined : name);
  }

  choose(name) {
    this.chosen = Object.hasOwn(this.equations, name) ? name : undefined;
    this.equation.innerHTML = this.equations[this.chosen] ?? "";
    for (const part of this.drawing.querySelectorAll("[data-from]")) {
      const isApart = ![part.dataset.from, part.dataset.to].includes(this.chosen);
      part.classList.toggle("sq-apart", this.chosen !== undefined && isApart);
    }
    // Tab stops at one state only, and the arrow keys go on from there.
    this.states.forEach((state, index) => {
      const isChosen = state.dataset.state === this.chosen;
      state.setAttribute("aria-pressed", isChosen);
      state.tabIndex = isChosen || (this.chosen === undefined && index === 0) ? 0 : -1;
    });
  }

  press(event) {
    const state = event.target.closest("[data-state]");
    if (!state) return;
    if (event.key in STEPS) this.step(state, STEPS[event.key]);
    else if (event.key === "Enter" || event.key === " ") this.toggle(state);
    else if (event.key === "Escape") this.choose(undefined);
    else return;
    event.preventDefault();
  }

  // Goes to the nearest state that lies in this direction.
  step(state, [across, down]) {
    const [x, y] = centreOf(state);
    const ahead = this.states
      .map((other) => ({ other, offset: [centreOf(other)[0] - x, centreOf(other)[1] - y] }))
      .filter(({ offset }) => offset[0] * across + offset[1] * down > 0)
      .sort((a, b) => Math.hypot(...a.offset) - Math.hypot(...b.offset));
    if (!ahead.length) return;
    this.choose(ahead[0].other.dataset.state);
    ahead[0].other.focus();
  }

  close() {
    this.closing.abort();
  }
}
