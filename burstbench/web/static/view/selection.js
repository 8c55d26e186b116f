// Fills <section id="selection">: the selection's waveform and spectrum.
import { colour, on, plotConfig, plotLayout, post, store } from "./store.js";

const MOST_LISTED = 8000; // More burst numbers than this do not fit into a request.
const section = document.getElementById("selection");
section.innerHTML = `
  <p class="muted empty">Select a transmission, or a part of the spectrogram, to see its waveform and spectrum.</p>
  <div class="pair" hidden>
    <div>
      <div class="bar">
        <h2>Waveform</h2>
        <button id="wave-earlier" aria-label="Earlier" title="Earlier">←</button>
        <button id="wave-later" aria-label="Later" title="Later">→</button>
        <button id="wave-in" aria-label="Zoom in" title="Zoom in">+</button>
        <button id="wave-out" aria-label="Zoom out" title="Zoom out">−</button>
        <button id="wave-all" title="Show the whole selection">All</button>
      </div>
      <div id="waveform" class="plot" role="img" aria-label="Level and frequency against time"></div>
      <p id="wave-note" class="muted"></p>
    </div>
    <div>
      <div class="bar">
        <h2 id="spectrum-title">Spectrum</h2>
        <label>RBW <select id="rbw"><option value="">Auto</option></select></label>
      </div>
      <div id="spectrum" class="plot" role="img" aria-label="Mean and max hold spectrum"></div>
      <ul id="spectrum-key"></ul>
      <p id="spectrum-notes" class="muted" aria-live="polite"></p>
    </div>
  </div>`;
const element = (id) => section.querySelector(`#${id}`);
const shown = { waveform: null, spectrum: null, filter: null };
const line = (x, y, name, style, more = {}) => ({
  x, y, mode: "lines", line: { color: colour(name), width: 1.2, simplify: false, ...style },
  hovertemplate: "%{x}, %{y}<extra></extra>",
  hoverlabel: { bgcolor: colour("panel"), bordercolor: colour("line"), font: { color: colour("text") } },
  ...more,
});
const titled = (text, more) => ({ title: { text, standoff: 6 }, ...more });

// Puts the answer into `shown`, or null after an error. False if a later request has overtaken it.
// One of a kind is sent at a time, so that a key held down does not pile up work.
const latest = {}, running = {};
async function fetched(kind, body) {
  const mine = (latest[kind] = {});
  await running[kind];
  if (latest[kind] !== mine) return false;
  const answer = body && (await (running[kind] = post(`/selection/${kind}`, body)));
  if (latest[kind] !== mine) return false;
  shown[kind] = answer;
  return true;
}

function request() {
  const { start_s, stop_s, low_hz, high_hz, bursts, emitter } = store.selection;
  const listed = bursts?.length && bursts.length <= MOST_LISTED;
  return { start_s, stop_s, low_hz, high_hz, bursts: listed ? bursts : [], emitter: bursts?.length ? emitter : null };
}

async function loadWaveform(range) {
  if (!store.selection) return;
  const times = range ? { start_s: range[0], stop_s: range[1] } : {};
  const before = shown.waveform;
  if (!(await fetched("waveform", { ...request(), bursts: [], ...times }))) return;
  if (range) shown.waveform ??= before; // A zoom that was refused leaves the plot as it was.
  drawWaveform();
}

async function loadSpectrum() {
  const rbw_hz = Number(element("rbw").value) || null;
  if (store.selection && (await fetched("spectrum", { ...request(), rbw_hz }))) drawSpectrum();
}

function drawWaveform() {
  const wave = shown.waveform, plot = element("waveform");
  element("wave-note").textContent = wave?.note ?? "";
  if (!wave) return Plotly.purge(plot);
  const fresh = !plot.data, width = wave.envelope ? 1 : 1.3;
  const traces = [
    line(wave.times_s, wave.level_db, "accent", { width }),
    line(wave.times_s, wave.offsets_khz, "accent", { width }, { yaxis: "y2" }),
  ];
  Plotly.react(plot, traces, plotLayout({
    xaxis: titled("Time, s", { range: [...wave.range_s], anchor: "y2", nticks: 6, exponentformat: "none" }),
    yaxis: titled(`Level, ${wave.unit}`, { range: wave.level_range_db, domain: [0.54, 1], fixedrange: true }),
    yaxis2: titled("Offset, kHz", { domain: [0, 0.46], fixedrange: true }),
  }), { ...plotConfig, doubleClick: false });
  if (!fresh) return;
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) loadWaveform([...plot.layout.xaxis.range]);
  });
  plot.on("plotly_doubleclick", () => loadWaveform());
}

function drawSpectrum() {
  const { spectrum, filter } = shown, plot = element("spectrum"), key = [], shapes = [];
  element("spectrum-title").textContent = spectrum ? `Spectrum of ${spectrum.of}` : "Spectrum";
  element("spectrum-notes").textContent = spectrum?.notes.join(" ") ?? "";
  element("spectrum-key").replaceChildren();
  if (!spectrum) return Plotly.purge(plot);
  if (element("rbw").length === 1) {
    element("rbw").append(...spectrum.rbws.map(([hz, text]) => new Option(text, hz)));
  }
  const traces = [
    line(spectrum.offsets_khz, spectrum.max_hold_db, "muted", { width: 0.8 }),
    line(spectrum.offsets_khz, spectrum.mean_db, "accent"),
  ];
  key.push(["Mean", "accent", "line"], ["Max hold", "muted", "line"]);
  if (filter) {
    traces.push(line(filter.offsets_khz, filter.gain_db, "emitter-4", { width: 1.5 }, { yaxis: "y2" }));
    key.push([`Filter of the ${filter.name}`, "emitter-4", "line"]);
  }
  if (spectrum.mask) {
    const { per, limits, offsets_khz, level_db } = spectrum.mask;
    traces.push(line(offsets_khz, level_db, "accent", { dash: "dot", width: 2 }));
    for (const [low, high, db] of limits) traces.push(line([low, high], [db, db], "bad", { width: 2 }));
    key.push([`Mean per ${per}`, "accent", "dots"], [`Limit per ${per}`, "bad", "line"]);
  }
  for (const [band, name] of [[spectrum.occupied, "emitter-2"], [spectrum.strongest, "emitter-1"]]) {
    key.push([band.text, name, band.khz ? "band" : "none"]);
    if (!band.khz) continue;
    shapes.push({
      type: "rect", x0: band.khz[0], x1: band.khz[1], yref: "paper", y0: 0, y1: 1,
      fillcolor: colour(name), opacity: 0.13, line: { width: 0 }, layer: "below",
    });
  }
  Plotly.react(plot, traces, plotLayout({
    shapes,
    uirevision: JSON.stringify(spectrum.band_khz),
    margin: { l: 56, r: 46, t: 8, b: 36 },
    xaxis: titled(spectrum.offset_label, { range: [...spectrum.band_khz] }),
    yaxis: titled(spectrum.level_label),
    yaxis2: titled("Filter, dB", {
      overlaying: "y", side: "right", range: [-60, 3], showgrid: false, fixedrange: true, tickmode: "auto",
    }),
  }), plotConfig);
  for (const [text, name, kind] of key) {
    const item = Object.assign(document.createElement("li"), { textContent: text, className: kind });
    item.style.setProperty("--key", `var(--${name})`);
    element("spectrum-key").append(item);
  }
}

// Scales the time that is shown about its middle, and moves it by a share of its length.
function move(scale, shift) {
  if (!shown.waveform) return;
  const [start, stop] = shown.waveform.range_s, length = stop - start;
  const middle = start + length * (0.5 + shift);
  loadWaveform([middle - (length * scale) / 2, middle + (length * scale) / 2]);
}
element("wave-earlier").onclick = () => move(1, -0.5);
element("wave-later").onclick = () => move(1, 0.5);
element("wave-in").onclick = () => move(1 / 3, 0);
element("wave-out").onclick = () => move(3, 0);
element("wave-all").onclick = () => loadWaveform();
element("rbw").onchange = loadSpectrum;

function load() {
  section.querySelector(".empty").hidden = Boolean(store.selection);
  section.querySelector(".pair").hidden = !store.selection;
  loadWaveform();
  loadSpectrum();
}

let revision;
on("selection", load);
on("state", (state) => {
  if (state.revision === revision) return;
  revision = state.revision;
  setTimeout(load); // After the others, which may renumber the selection.
});
on("victim", async (victim) => (await fetched("filter", victim)) && drawSpectrum());
on("theme", () => {
  drawWaveform();
  drawSpectrum();
});
