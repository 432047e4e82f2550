// Playing, scrubbing and choosing a cell.

const byId = (id) => document.getElementById(id);
const view = { frame: 0, cell: 0, held: false, animation: null };
const maps = runs.map((run) => new CellMap(run));
const cellChart = new Chart();
const charts = [...Object.entries(episode.curves).map(chartOf), cellChart];

function chartOf([name, title], column) {
  const factor = name === "mean_queue_gbit" ? perGbit : 1;
  const limit = name === "worst_handovers" ? epochs.map(() => episode.allowed_handovers) : undefined;
  const valuesOf = (run) => run.curves.map((row) => row[column] * factor);
  return new Chart().plot(title, valuesOf, { limit, signed: name === "reward" });
}

function show(frame) {
  const time = new Date(Date.parse(episode.start) + Math.round(1000 * epochs[frame] * episode.epoch_s)).toISOString();
  const [clock, layer] = [time.slice(0, brief ? 23 : 19).replace("T", " "), layers[byId("layer").selectedIndex]];
  view.frame = byId("scrub").value = frame;
  byId("clock").textContent = `epoch ${epochs[frame]} of ${epochs[lastFrame]}, ${clock} UTC`;
  for (const part of [...maps, ...charts]) part.show(frame, view.cell, layer);
  byId("key").replaceChildren(...keyAt(frame, layer));
  byId("details").replaceChildren(...tableAt(frame, view.cell));
}

function choose(cell, held) {
  Object.assign(view, { cell, held });
  byId("cell").value = cell;
  byId("hint").textContent = held ? "Click the cell again to let it go." : "Point at a cell. Click to hold it.";
  cellChart.plot(`Queue of cell ${episode.cell_names[cell]} (${dataUnit})`, (run) => run.queue.map((row) => row[cell]));
  show(view.frame);
}

function pause() {
  cancelAnimationFrame(view.animation);
  view.animation = null;
  byId("play").textContent = "Play";
}

function play() {
  let epoch = view.frame < lastFrame ? epochs[view.frame] : 0;
  let before;
  const tick = (now) => {
    epoch += (((now - (before ?? now)) / 1000) * byId("speed").value) / episode.epoch_s;
    before = now;
    if (frameAt(epoch) !== view.frame) show(frameAt(epoch));
    if (view.frame < lastFrame) view.animation = requestAnimationFrame(tick);
    else pause();
  };
  view.animation = requestAnimationFrame(tick);
  byId("play").textContent = "Pause";
}

function goTo(frame) {
  pause();
  show(frame);
}

function toggle() {
  if (view.animation === null) play();
  else pause();
}

byId("play").onclick = toggle;
byId("scrub").oninput = ({ target }) => goTo(Number(target.value));
byId("layer").onchange = () => show(view.frame);
byId("cell").onchange = ({ target }) => choose(Number(target.value), true);
byId("maps").onpointerover = ({ target: { dataset } }) => {
  if (dataset.cell && !view.held) choose(Number(dataset.cell), false);
};
byId("maps").onclick = ({ target: { dataset } }) => {
  if (dataset.cell) choose(Number(dataset.cell), !view.held || Number(dataset.cell) !== view.cell);
};
for (const chart of charts) {
  chart.element.onpointerdown = chart.element.onpointermove = (pointer) => {
    if (pointer.buttons === 1) goTo(frameAt(chart.epochUnder(pointer)));
  };
}
document.onkeydown = (event) => {
  if (event.target.matches("button, select")) return;
  const step = event.target === byId("scrub") ? 0 : { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === " ") toggle();
  else if (step) goTo(Math.min(Math.max(view.frame + step, 0), lastFrame));
  else return;
  event.preventDefault();
};

byId("scrub").max = lastFrame;
byId("layer").append(...layers.map(({ title }) => new Option(`shade by ${title}`)));
byId("layer").hidden = layers.length === 1;
if (brief) {
  const slower = [100, 10].map((times) => new Option(`${times} × as slow`, 1 / times));
  byId("speed").prepend(...slower);
  byId("speed").value = runs[0].lit ? 0.01 : 0.1;
}
byId("cell").append(...episode.cell_names.map((name, cell) => new Option(name, cell)));
byId("maps").append(...maps.map((map) => map.element));
byId("charts").append(...charts.map((chart) => chart.element));
choose(0, false);
byId("notice").remove();
