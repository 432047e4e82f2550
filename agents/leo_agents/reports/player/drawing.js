// The maps, the key, the table and the charts. Text is only ever added as text nodes.

const MARKERS = ["●", "■", "▲", "◆", "▼", "✚", "✖", "★"];
const RUN_COLOURS = ["#1a1a1a", "#7b3fbf", "#8c6d1f", "#00838f"]; // none of them is a slot's
const MOST_NAMES = 40;
const PLOT = { left: 44, top: 8, width: 244, height: 100 };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const slotColour = (slot) => (slot < 0 ? "#c00" : episode.colours[slot % episode.colours.length]);
const slotMarker = (slot) => (slot < 0 ? "×" : MARKERS[slot % MARKERS.length]);

function roundTop(value) {
  if (!(value > 0)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value * (1 - 1e-6));
}

// What the cells can be shaded by. One scale serves all frames and policies. A square root keeps small values apart.
const ROOT = { bend: Math.sqrt, shares: [0, 0.01, 0.1, 0.25, 0.5, 1] };
const EVEN = { bend: (share) => share, shares: [0, 0.2, 0.4, 0.6, 0.8, 1] };
const layers = [
  { series: "queue", title: `queue (${dataUnit})`, tint: "0 0%", ...ROOT },
  { series: "link_mbps", title: "link rate (Mbps)", tint: "135 45%", ...EVEN },
  { series: "rain_db", title: "rain (dB)", tint: "212 70%", ...ROOT },
]
  .filter(({ series }) => runs[0][series])
  .map((layer) => ({ ...layer, top: roundTop(largest(runs.flatMap((run) => run[layer.series].map(largest)))) }));
const shade = ({ tint, bend, top }, value) => `hsl(${tint} ${100 - 78 * bend(value / top)}%)`;

class CellMap {
  constructor(run) {
    const [east, north] = [0, 1].map((axis) => episode.outlines_km.flat().map((corner) => corner[axis]));
    const [left, top] = [-largest(east.map((km) => -km)), largest(north)];
    const scale = 1000 / (largest(east) - left);
    const outlines = episode.outlines_km.map((one) => one.map(([x, y]) => [(x - left) * scale, (top - y) * scale]));
    const width = Math.max(...outlines[0].map(([x]) => x)) - Math.min(...outlines[0].map(([x]) => x));
    const middles = outlines.map((one) => [0, 1].map((axis) => mean(one.map((corner) => corner[axis]))));
    const names = (outlines.length <= MOST_NAMES ? middles : []).map(([x, y], cell) =>
      svg("text", { x, y: y - 0.27 * width, "font-size": 0.15 * width }, episode.cell_names[cell].slice(0, 14)),
    );
    this.run = run;
    this.cells = outlines.map((points, cell) => svg("polygon", { points, "data-cell": cell }));
    this.markers = middles.map(([x, y]) => svg("text", { x, y, "font-size": 0.34 * width }));
    this.ring = svg("polygon", { class: "chosen" });
    const viewBox = [0, 0, 1000, largest(outlines.flat().map((corner) => corner[1]))];
    const map = svg("svg", { viewBox }, ...this.cells, ...this.markers, this.ring, ...names);
    this.element = html("section", {}, html("h2", {}, runLabel(run)), map);
  }

  show(frame, chosen, layer) {
    this.cells.forEach((polygon, cell) => {
      const slot = this.run.slot[frame][cell];
      polygon.setAttribute("fill", shade(layer, this.run[layer.series][frame][cell]));
      this.markers[cell].setAttribute("fill", slotColour(slot));
      this.markers[cell].textContent = slotMarker(slot);
    });
    this.ring.setAttribute("points", this.cells[chosen].getAttribute("points"));
  }
}

function runLabel(run) {
  return html("span", { style: `color: ${RUN_COLOURS[runs.indexOf(run)]}` }, run.name);
}

function keyAt(frame, layer) {
  const shades = layer.shares.map((share) => {
    const style = `background: ${shade(layer, share * layer.top)}; color: ${layer.bend(share) < 0.7 ? "#000" : "#fff"}`;
    return html("span", { style }, rounded(share * layer.top));
  });
  const entry = (slot, text) => html("span", {}, html("b", { style: `color: ${slotColour(slot)}` }, slotMarker(slot)), text);
  const slots = Array.from(runs[0].satellite[frame], (number, slot) =>
    entry(slot, ` slot ${slot}: ${number < 0 ? "empty" : `satellite ${number}`}`),
  );
  const scale = html("span", {}, layer.title, html("span", { class: "shades" }, ...shades));
  return [scale, ...slots, entry(-1, " outage")];
}

function tableAt(frame, cell) {
  const facts = runs.map((run) => cellFacts(run, frame, cell));
  const rows = Object.keys(facts[0]).map((name) =>
    html("tr", {}, html("th", {}, name), ...facts.map((one) => html("td", {}, one[name]))),
  );
  return [html("tr", {}, html("th", {}), ...runs.map((run) => html("th", {}, runLabel(run)))), ...rows];
}

class Chart {
  constructor() {
    const { left, top, width, height } = PLOT;
    const end = epochs[lastFrame] * episode.epoch_s;
    const times = [0, 0.5, 1].map((share) => {
      const anchor = share < 1 ? "middle" : "end";
      return svg("text", { x: left + share * width, y: top + height + 15, "text-anchor": anchor }, `${rounded(share * end)} s`);
    });
    this.title = html("h2", {});
    this.lines = svg("g", {});
    this.cursor = svg("line", { y1: top, y2: top + height, stroke: "#0072b2" });
    this.area = svg("rect", { x: left, y: top, width, height, fill: "#f6f6f6" });
    const plot = svg("svg", { viewBox: [0, 0, left + width + 4, top + height + 20] }, this.area, ...times, this.lines, this.cursor);
    this.element = html("section", {}, this.title, plot);
  }

  // `valuesOf` gives a run's value in each frame; `limit`, if any, is drawn dashed.
  plot(title, valuesOf, limit) {
    const curves = runs.map(valuesOf);
    const top = roundTop(largest([...curves, limit ?? []].map(largest)));
    const y = (value) => PLOT.top + PLOT.height * (1 - Math.max(value, 0) / top);
    const line = (values, style) =>
      svg("polyline", { points: values.map((value, frame) => [Chart.x(frame).toFixed(1), y(value).toFixed(1)]), ...style });
    this.title.textContent = title;
    this.lines.replaceChildren(
      ...[0, top / 2, top].map((value) => svg("text", { x: PLOT.left - 5, y: y(value) + 4, "text-anchor": "end" }, rounded(value))),
      ...(limit ? [line(limit, { stroke: "#d55e00", "stroke-dasharray": "4 3" })] : []),
      ...curves.map((values, run) => line(values, { stroke: RUN_COLOURS[run], opacity: 0.85 })),
    );
    return this;
  }

  show(frame) {
    filled(this.cursor, { x1: Chart.x(frame), x2: Chart.x(frame) }, []);
  }

  epochUnder(pointer) {
    const { left, width } = this.area.getBoundingClientRect();
    return Math.round(((pointer.clientX - left) / width) * epochs[lastFrame]);
  }

  static x(frame) {
    return PLOT.left + (PLOT.width * epochs[frame]) / epochs[lastFrame];
  }
}
