// The maps and their key.

const MARKERS = ["●", "■", "▲", "◆", "▼", "✚", "✖", "★"];
const MOST_NAMES = 40;
const [OUTAGE_GREY, LIT_GOLD] = ["#595959", "#e0a800"];
const bySatellite = episode.cells === "satellites";

const slotColour = (slot) => (slot < 0 ? "#c00" : episode.colours[slot % episode.colours.length]);
const slotMarker = (slot) => (slot < 0 ? "×" : MARKERS[slot % MARKERS.length]);

// What the cells can be shaded by. One scale serves all frames and policies. A square root keeps small values apart.
const ROOT = { bend: Math.sqrt, shares: [0, 0.01, 0.1, 0.25, 0.5, 1] };
const EVEN = { bend: (share) => share, shares: [0, 0.2, 0.4, 0.6, 0.8, 1] };
const layers = [
  { series: "queue", title: `queue (${dataUnit})`, tint: "0 0%", ...ROOT },
  { series: "link_mbps", title: "link rate (Mbps)", tint: "135 45%", ...EVEN },
  { series: "rain_db", title: "rain (dB)", tint: "212 70%", ...ROOT },
]
  .filter(({ series }) => runs[0][series])
  .map((layer) => ({ ...layer, top: roundUp(largest(runs.flatMap((run) => run[layer.series].map(largest)))) || 1 }));
if (bySatellite) layers.unshift({ title: "satellite" });
const shade = ({ tint, bend, top }, value) => `hsl(${tint} ${100 - 78 * bend(value / top)}%)`;

class CellMap {
  constructor(run) {
    const [east, north] = [0, 1].map((axis) => episode.outlines_km.flat().map((corner) => corner[axis]));
    const [left, top] = [-largest(east.map((km) => -km)), largest(north)];
    const scale = 1000 / (largest(east) - left);
    const outlines = episode.outlines_km.map((one) => one.map(([x, y]) => [x - left, top - y].map((km) => Number((km * scale).toFixed(2)))));
    const width = Math.max(...outlines[0].map(([x]) => x)) - Math.min(...outlines[0].map(([x]) => x));
    const middles = outlines.map((one) => [0, 1].map((axis) => mean(one.map((corner) => corner[axis]))));
    const names = (outlines.length <= MOST_NAMES ? middles : []).map(([x, y], cell) =>
      svg("text", { x, y: y - 0.27 * width, "font-size": 0.15 * width }, episode.cell_names[cell].slice(0, 14)),
    );
    Object.assign(this, { run, outlines, middles, width });
    this.cells = outlines.map((points, cell) => svg("polygon", { points, "data-cell": cell }));
    this.markers = bySatellite ? [] : middles.map(([x, y]) => svg("text", { x, y, "font-size": 0.34 * width }));
    this.paths = Object.fromEntries(["lit", "borders", "crosses", "fellows"].map((name) => [name, svg("path", { class: name })]));
    this.ring = svg("polygon", { class: "chosen" });
    const viewBox = [0, 0, 1000, largest(outlines.flat().map((corner) => corner[1]))];
    const map = svg("svg", { viewBox, style: `--line: ${Math.min(width / 16, 3)}px` }, ...this.cells);
    map.append(...Object.values(this.paths), ...this.markers, this.ring, ...names);
    this.census = html("p", { class: "census" });
    this.element = html("section", {}, html("h2", {}, runLabel(run)), map, this.census);
  }

  show(frame, chosen, layer) {
    const [run, slots] = [this.run, this.run.slot[frame]];
    const colour = (cell) => episode.palette[run.colour[frame][cell]] ?? (run.blocked[frame][cell] ? "#fff" : OUTAGE_GREY);
    this.cells.forEach((polygon, cell) => {
      polygon.setAttribute("fill", layer.series ? shade(layer, run[layer.series][frame][cell]) : colour(cell));
    });
    this.markers.forEach((marker, cell) => {
      marker.setAttribute("fill", slotColour(slots[cell]));
      marker.textContent = slotMarker(slots[cell]);
    });
    this.ring.setAttribute("points", this.cells[chosen].getAttribute("points"));
    const radius = 0.42 * this.width;
    const arc = (across) => `a${radius},${radius} 0 0 0 ${across},0`;
    if (run.lit) this.stamp("lit", run.lit[frame], `m${-radius},0${arc(2 * radius)}${arc(-2 * radius)}`);
    if (bySatellite) this.showSatellites(slots, run.blocked[frame], slots[chosen]);
  }

  // A line runs wherever the satellite changes, and a thick one around the cells of the chosen cell's satellite.
  showSatellites(slots, blocked, chosenSlot) {
    const edges = (wanted) =>
      this.outlines.flatMap((corners, cell) =>
        slots[cell] < 0 || !wanted(slots[cell])
          ? []
          : corners.map((from, at) => (slots[episode.across[cell][at]] === slots[cell] ? "" : `M${from}L${corners[(at + 1) % 6]}`)),
      );
    this.paths.borders.setAttribute("d", edges(() => true).join(""));
    this.paths.fellows.setAttribute("d", edges((slot) => slot === chosenSlot).join(""));
    const arm = 0.18 * this.width;
    this.stamp("crosses", blocked, `m${-arm},${-arm}l${2 * arm},${2 * arm}m0,${-2 * arm}l${-2 * arm},${2 * arm}`);
    const [served, refused] = [slots.filter((slot) => slot >= 0), blocked.filter(Boolean).length];
    this.census.textContent =
      `served cells: ${served.length}; satellites serving: ${new Set(served).size}; ` +
      `blocked: ${refused}; no satellite in view: ${slots.length - served.length - refused}`;
  }

  stamp(name, where, shape) {
    this.paths[name].setAttribute("d", this.middles.map((middle, cell) => (where[cell] ? `M${middle}${shape}` : "")).join(""));
  }
}

function scaleOf(layer) {
  const shades = layer.shares.map((share) => {
    const style = `background: ${shade(layer, share * layer.top)}; color: ${layer.bend(share) < 0.7 ? "#000" : "#fff"}`;
    return html("span", { style }, rounded(share * layer.top));
  });
  return html("span", {}, layer.title, html("span", { class: "shades" }, ...shades));
}

function keyAt(frame, layer) {
  const sign = (colour, marker) => html("b", { style: `color: ${colour}` }, marker);
  const entry = (signs, text) => html("span", {}, ...signs, ` ${text}`);
  if (bySatellite) {
    const blocked = entry([sign("#000", "×")], "blocked (given no place)");
    const borders = entry([sign("#000", "—")], "border between satellites");
    if (layer.series) return [scaleOf(layer), borders, blocked];
    const colours = entry(episode.palette.slice(0, 3).map((colour) => sign(colour, "■")), "the serving satellite");
    return [colours, borders, blocked, entry([sign(OUTAGE_GREY, "■")], "no satellite in view")];
  }
  const ofSlot = (slot, text) => entry([sign(slotColour(slot), slotMarker(slot))], text);
  const slots = Array.from(runs[0].satellite[frame], (number, slot) => (number < 0 ? "" : ofSlot(slot, `satellite ${number}`)));
  const lit = runs[0].lit ? [entry([sign(LIT_GOLD, "●")], "lit by a beam")] : [];
  return [scaleOf(layer), ...lit, ...slots, ofSlot(-1, "no satellite")];
}
