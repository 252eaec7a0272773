// Drags the load slider inside the page, because each move sent from outside would wait for the browser to draw.
// Returns the times at which the plots with these names, the headline numbers and the other text came to look different.
async ({ names, pixels, duration, pause }) => {
  const nextFrame = () => new Promise(requestAnimationFrame), lap = { changes: [] }, last = {};
  const texts = (within) => [...document.querySelectorAll(`${within} [data-live] > :last-child`)].map((one) => one.textContent).join();
  const looks = {
    numbers: () => texts(".sq-value"),
    text: () => texts(".sq-caption"),
  };
  for (const name of names) {
    const chart = document.querySelector(`.st-key-chart-${name} .sq`).figure;
    const traces = () => (chart.root.matches(".sq-sketched") ? chart.previewed.data : chart.plot.data);
    looks[name] = () => traces().map(({ x, y }) => `${x.at(-1)?.toPrecision(6)} ${y.at(-1)?.toPrecision(6)}`).join();
  }
  const compare = () => {
    for (const [name, look] of Object.entries(looks)) {
      const now = look();
      if (now !== (last[name] ?? now)) setTimeout(() => lap.changes.push([name, performance.now()])); // once painted
      last[name] = now;
    }
  };
  // A browser's own slider ignores a pointer that a script makes, so it is given the values that the pointer would give.
  const slider = document.querySelector(".sq-slider input");
  const first = slider.valueAsNumber;
  const distance = (pixels / slider.clientWidth) * (slider.max - slider.min);
  const move = (share) => {
    slider.valueAsNumber = first + share * distance;
    slider.dispatchEvent(new Event("input"));
  };

  // During the drag only a preview changes anything, and looking at every frame would slow it.
  const dragged = new AbortController();
  window.addEventListener("spectralq-preview", () => queueMicrotask(compare), { signal: dragged.signal });
  compare();
  lap.began = performance.now();
  for (let share = 0; share < 1; ) {
    await nextFrame();
    share = Math.min((performance.now() - lap.began) / duration, 1);
    move(share);
  }
  lap.stopped = performance.now();
  if (pause) await new Promise((resolve) => setTimeout(resolve, pause));
  lap.released = performance.now();
  slider.dispatchEvent(new PointerEvent("pointerup"));
  dragged.abort();
  while ((await nextFrame()) < lap.released + 1500) compare();
  return lap;
}
