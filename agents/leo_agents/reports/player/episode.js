// The recorded episode. Each series of a run becomes a list of rows, one for each frame.

window.onerror = () => {
  document.getElementById("notice")?.replaceChildren("This page could not be shown. It needs a browser from 2023 or later.");
};

async function unpack({ whole, width, data }) {
  const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const [reader, parts] = [stream.getReader(), []];
  for (let part = await reader.read(); !part.done; part = await reader.read()) parts.push(part.value);
  const packed = new Uint8Array(await new Blob(parts).arrayBuffer()); // by byte, then column, then row
  const [ordered, length] = [new Uint8Array(packed.length), packed.length / 4 / width];
  for (let byte = 0, at = 0; byte < 4; byte++) {
    for (let column = 0; column < width; column++) {
      for (let row = 0; row < length; row++) ordered[4 * (row * width + column) + byte] = packed[at++];
    }
  }
  const values = new (whole ? Int32Array : Float32Array)(ordered.buffer);
  return Array.from({ length }, (_, row) => values.subarray(row * width, (row + 1) * width));
}

const episode = JSON.parse(document.getElementById("episode").textContent);
const { runs, epochs } = episode;
for (const run of runs) {
  for (const [name, packed] of Object.entries(run.series)) run[name] = await unpack(packed);
}

const lastFrame = epochs.length - 1;
const largest = (values) => values.reduce((top, value) => (value > top ? value : top), 0);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const rounded = (value) => String(Number(value.toPrecision(3)));

// As in the frames, brief epochs get Mbit and a clock with milliseconds.
const brief = episode.epoch_s < 0.02;
const [dataUnit, perGbit] = brief ? ["Mbit", 1000] : ["Gbit", 1];
for (const run of runs) {
  const inUnit = (rows) => rows?.map((row) => row.map((gbit) => gbit * perGbit));
  Object.assign(run, { queue: inUnit(run.queue_gbit), dropped: inUnit(run.dropped_gbit) });
}

function frameAt(epoch) {
  return Math.max(epochs.findLastIndex((one) => one <= epoch), 0);
}

// Epochs count from 1. Where the page holds only some of them, a handover is placed between two.
function lastHandover(run, frame, cell) {
  const count = run.handovers[frame][cell];
  if (!count) return "none";
  const at = run.handovers.findIndex((row) => row[cell] === count);
  return epochs[at] - epochs[at - 1] > 1 ? `${epochs[at - 1] + 1}–${epochs[at]}` : String(epochs[at]);
}

function satelliteOf(run, frame, cell) {
  return run.satellite[frame][run.slot[frame][cell]] ?? -1;
}

function cellFacts(run, frame, cell) {
  const slot = run.slot[frame][cell];
  const unserved = run.blocked[frame][cell] ? "blocked" : "none in view";
  const ofLink = (rows, digits) => (slot < 0 ? "none" : String(Number(rows[frame][cell].toFixed(digits))));
  return {
    [`queue (${dataUnit})`]: rounded(run.queue[frame][cell]),
    ...(run.dropped && { [`lost so far (${dataUnit})`]: rounded(run.dropped[frame][cell]) }),
    ...(run.link_mbps && { "link rate (Mbps)": ofLink(run.link_mbps, 1), "extra power (dB)": ofLink(run.power_db, 1) }),
    ...(run.rain_db && { "rain (dB)": ofLink(run.rain_db, 1) }),
    ...(run.lit && { "lit by a beam": run.lit[frame][cell] ? "yes" : "no" }),
    satellite: slot < 0 ? unserved : String(satelliteOf(run, frame, cell)),
    "cells that it serves": slot < 0 ? "none" : String(run.slot[frame].filter((one) => one === slot).length),
    handovers: String(run.handovers[frame][cell]),
    "last one in epoch": lastHandover(run, frame, cell),
  };
}
