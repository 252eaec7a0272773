// Runs a saved page from the frames that it holds. Its Python side is ui/components/web_page/, which joins this module
// and those that it imports into one. It must ask nothing of the network, of storage or of a page that embeds it.

import { add, Chart, SCRUB } from "./chart.js";
import { Plane } from "./plane.js";

const byId = (id) => document.getElementById(id);
const isSandboxed = window.origin === "null" && window.parent !== window; // and so may not download

function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

// It has no button that the embedding page would forbid.
class SavedChart extends Chart {
  config() {
    const config = super.config();
    const isAllowed = ({ name = "" }) => (name === "Full screen" ? document.fullscreenEnabled : !(isSandboxed && name.startsWith("Save")));
    return { ...config, modeBarButtons: config.modeBarButtons.map((group) => group.filter(isAllowed)) };
  }
}

class SavedPlane extends Plane {
  setStateValue() {} // no server needs to know of a zoom

  async update(data) {
    await super.update({ ...data, handles: [] });
    this.player.slider.ariaLabel = "Step";
    this.root.classList.toggle("sq-staged", data.animation.captions[0].includes("stage"));
  }
}

class SavedPage {
  constructor(content) {
    Object.assign(this, content);
    this.places = new Map();
  }

  async open() {
    const frame = this.frames[this.opening];
    this.write(frame);
    if (Object.keys(this.panels).length) {
      window.addEventListener(SCRUB, ({ detail }) => this.write(this.frames.find(({ position }) => position === detail) ?? this.frames.at(-1)));
      return this.draw(this.panels);
    }
    byId("control").hidden = false;
    const slider = Object.assign(byId("load"), { max: this.frames.length - 1, disabled: this.frames.length < 2 });
    slider.value = this.opening;
    slider.oninput = () => this.follow(slider);
    return this.follow(slider);
  }

  // The texts and the figures of a frame change together. Frames that the slider has passed meanwhile are skipped.
  async follow(slider) {
    const { label } = this.frames[slider.value];
    slider.parentElement.style.setProperty("--share", slider.value / Math.max(slider.max, 1));
    slider.previousElementSibling.textContent = slider.ariaValueText = label;
    if (this.isDrawing) return;
    this.isDrawing = true;
    try {
      while (this.shown !== this.frames[slider.value]) {
        this.shown = this.frames[slider.value];
        this.write(this.shown);
        await this.draw(this.shown.panels);
        await new Promise((resolve) => setTimeout(resolve));
      }
    } finally {
      this.isDrawing = false;
    }
  }

  write(frame) {
    if (frame === this.written) return;
    this.written = frame;
    byId("numbers").innerHTML = frame.numbers;
    byId("setting").textContent = frame.setting ?? "";
    for (const kind of ["warnings", "notes"]) {
      byId(kind).replaceChildren();
      for (const textContent of frame[kind] ?? []) add(byId(kind), "p", { textContent });
    }
  }

  // All the panels are laid out before any is drawn, since each takes its width from the others.
  draw(panels) {
    for (const [name, panel] of Object.entries(panels)) {
      const { heading, chart, caption } = this.place(name, panel);
      heading.textContent = panel.title;
      caption.innerHTML = panel.caption;
      chart.root.hidden = !panel.figure;
    }
    for (const [name, { section }] of this.places) section.hidden = !panels[name];
    const drawn = Object.entries(panels).filter(([, panel]) => panel.figure);
    return Promise.all(drawn.map(([name, panel]) => this.places.get(name).chart.update({ ...panel, name, figure: this.figure(panel.figure) })));
  }

  place(name, panel) {
    if (!this.places.has(name)) {
      const section = add(byId("panels"), "section", { id: `panel-${name}` });
      const heading = add(section, "h2");
      const chart = new (panel.animation ? SavedPlane : SavedChart)(add(section, "div", { className: "sq" }));
      this.places.set(name, { section, heading, chart, caption: add(section, "p", { className: "sq-caption" }) });
    }
    return this.places.get(name);
  }

  figure({ data, layout }) {
    const part = (index) => JSON.parse(this.parts[index]);
    return { data: data.map(part), layout: part(layout) };
  }
}

async function openSavedPage() {
  const waiting = byId("waiting"), requirement = waiting.textContent;
  waiting.textContent = "Unpacking the figures…";
  try {
    const [plotly, content] = await Promise.all(["plotly", "content"].map(unpacked));
    add(document.head, "script", { textContent: plotly });
    document.body.classList.toggle("sq-sandboxed", isSandboxed);
    waiting.hidden = true;
    await new SavedPage(JSON.parse(content)).open();
  } catch (error) {
    Object.assign(waiting, { hidden: false, textContent: `This page could not be drawn. ${requirement}` });
    throw error;
  }
}

openSavedPage();
