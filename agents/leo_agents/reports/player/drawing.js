// The table and the charts. Text is only ever added as text nodes.

const RUN_COLOURS = ["#1a1a1a", "#7b3fbf", "#8c6d1f", "#00838f"]; // none of them is a slot's
const PLOT = { left: 44, top: 8, width: 244, height: 100 };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function roundUp(value) {
  if (!(value > 0)) return 0;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value * (1 - 1e-6));
}

function runLabel(run) {
  return html("span", { style: `color: ${RUN_COLOURS[runs.indexOf(run)]}` }, run.name);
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

  // `valuesOf` gives a run's value in each frame; `limit`, if any, is drawn dashed. Only a `signed` chart goes below 0.
  plot(title, valuesOf, { limit, signed } = {}) {
    const curves = runs.map(valuesOf);
    const low = signed ? -roundUp(largest(curves.flat().map((value) => -value))) : 0;
    const top = roundUp(largest([...curves, limit ?? []].map(largest))) || (low ? 0 : 1);
    const y = (value) => PLOT.top + (PLOT.height * (top - Math.max(value, low))) / (top - low);
    const point = (value, frame) => (Number.isFinite(value) ? [Chart.x(frame).toFixed(1), y(value).toFixed(1)] : []);
    const line = (values, style) => svg("polyline", { points: values.flatMap(point), ...style });
    this.title.textContent = title;
    this.lines.replaceChildren(
      ...[low, (low + top) / 2, top].map((value) => svg("text", { x: PLOT.left - 5, y: y(value) + 4, "text-anchor": "end" }, rounded(value))),
      ...(limit ? [line(limit, { stroke: "#d55e00", "stroke-dasharray": "4 3" })] : []),
      ...(limit ? [svg("text", { x: PLOT.left + 4, y: Math.min(y(limit[0]) + 13, y(0) - 4), fill: "#d55e00" }, "limit")] : []),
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
