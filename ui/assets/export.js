// Saves a chart as a slide: 16 by 9 on white, with a title, its caption and a legend.

const SLIDE = { width: 1280, height: 720 }, PNG_SCALE = 1.5, INK = "#1d2733";
const CAPTION_WIDTH = 135; // characters in a line
const TOP_AXIS = 55; // pixels for the ticks and the title of an inset

const plain = (words) => words.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

// The nearest figure title above the chart in its own columns, or else a title made from its axes.
function titleOf(chart, layout) {
  const COLUMN = "[data-testid=stColumn]";
  for (let column = chart.root.closest(COLUMN); column; column = column.parentElement.closest(COLUMN)) {
    const heading = column.querySelector("[class*=st-key-title-] h3");
    if (heading?.compareDocumentPosition(chart.root) & Node.DOCUMENT_POSITION_FOLLOWING) return plain(heading.textContent);
  }
  const [x, y] = [layout.xaxis, layout.yaxis].map((axis) => axis?.title?.text ?? "");
  if (x && y && !y.startsWith("Im ")) return `${y} against ${x.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}`;
  return plain(document.querySelector("[data-testid=stMain] h1")?.textContent ?? "");
}

function slide(chart) {
  const { data, layout } = chart.forExport(), shown = chart.plot._fullLayout;
  const lines = chart.data.alt?.match(new RegExp(`\\S.{0,${CAPTION_WIDTH}}(?=\\s|$)`, "g")) ?? [];
  const subtitle = { text: lines.map(plain).join("<br>"), font: { size: 16 } };
  const title = { text: plain(chart.data.title ?? "") || titleOf(chart, layout), subtitle, font: { size: 26 } };
  for (const name of Object.keys(layout).filter((name) => /^[xy]axis/.test(name))) {
    const axis = layout[name], zoom = shown[name]?.autorange === false ? { range: shown[name].range } : {};
    layout[name] = { ...axis, ...zoom, automargin: true, tickfont: { size: 16 }, title: { ...axis.title, font: { size: 18 }, standoff: 12 } };
  }
  return {
    data: data.map((trace) => (trace.name ? trace : { ...trace, showlegend: false })),
    layout: {
      ...layout,
      ...SLIDE,
      title: { ...title, x: 0.03, y: 0.95, yanchor: "top" },
      showlegend: true,
      legend: { x: 1.02, y: 1, font: { size: 16 } },
      margin: { l: 110, r: 50, t: 100 + 21 * lines.length + (layout.xaxis2?.side === "top" ? TOP_AXIS : 0), b: 80 },
      font: { family: "Helvetica, Arial, sans-serif", color: INK },
      paper_bgcolor: "white",
      plot_bgcolor: "white",
    },
  };
}

export function save(chart, format) {
  const scale = format === "png" ? PNG_SCALE : 1;
  return chart.Plotly.downloadImage(slide(chart), { ...SLIDE, format, scale, filename: chart.data.name });
}
