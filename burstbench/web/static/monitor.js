"use strict";
const POLL_MS = 40, RANGE_DB = 60, AXIS_SHARE = 0.07;
const byId = (id) => document.getElementById(id);
const form = byId("mark-form");
let lineCount = 0, floorDb = null, nextPoint = "1";

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showFigures(state) {
  const texts = {
    headline: state.headline,
    elapsed: `${state.elapsed_s.toFixed(0)} s`,
    count: state.burst_count,
    duty: state.duty,
    clip: state.clipping ? "NOW" : state.clipped_s ? "earlier" : "none",
    drops: state.drops,
    sinad: `${state.sinad_db?.toFixed(1)} dB`,
    gps: state.gps === "fix" ? "fix" : "no fix",
    eirp: state.eirp_dbm === null ? "-" : `${state.eirp_clipped ? "≥ " : ""}${state.eirp_dbm.toFixed(1)} dBm`,
    "eirp-label": state.eirp_needs.length ? `EIRP needs ${state.eirp_needs.join(", ")}` : "EIRP of the last burst",
    "mark-now": (state.mark_count ? `Mark ${state.mark_count}: ` : "Before the first mark: ") + state.mark.label
      + (state.recording ? "" : " (not recording)"),
    next: `Next point: ${state.next_point}`,
    "level-head": `${state.unit}/20 kHz`,
    "at-head": state.center_frequency_hz ? "MHz" : "kHz",
    "channel-title": `${state.unit} per ${state.channel_width_hz / 1e3} kHz: now (solid) and strongest burst (open)`,
  };
  // Only what has changed: replacing a button's text in the middle of a tap can lose the tap.
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== `${text}`) byId(id).textContent = text;
  for (const name of ["device", "point", "note"]) form.elements[name].placeholder = state.mark[name] ?? "";
  form.elements.distance.placeholder = state.mark.distance_m ?? "";
  nextPoint = state.next_point;
  byId("gps-tile").hidden = state.gps === null;
  byId("gps-tile").className = state.gps === "fix" ? "" : "caution";
  byId("eirp-tile").className = state.eirp_needs.length ? "lacking" : "";
  byId("burst-table").className = state.bursts.some((row) => row[5] !== "-") ? "" : "no-eirp";
  byId("clip-tile").className = state.clipping ? "alarm" : state.clipped_s ? "caution" : "";
  byId("drop-tile").className = state.drops ? "caution" : "";
  byId("sinad-tile").hidden = state.sinad_db === null;
  byId("bursts").replaceChildren(
    ...state.bursts.map((row) => element("tr", ...row.map((cell) => element("td", cell)))));
  byId("messages").replaceChildren(...state.messages.map((text) => element("li", text)));
}

function drawChannels(state) {
  const canvas = byId("channels"), pen = canvas.getContext("2d");
  const left = AXIS_SHARE * canvas.width, bottom = canvas.height - 50;
  const [lowHz, highHz] = state.band_hz, perHz = (canvas.width - left) / (highHz - lowHz);
  const lowDb = 10 * Math.floor(floorDb / 10 - 1);
  const highDb = Math.max(lowDb + 50, ...state.channels.map((c) => Math.max(c.now_db, c.burst_db ?? lowDb) + 5));
  const y = (db) => bottom * (1 - Math.max(db - lowDb, 0) / (highDb - lowDb));
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.font = `bold ${canvas.clientWidth < 500 ? 44 : 34}px system-ui, sans-serif`;
  pen.textAlign = "right";
  for (let db = lowDb; db < highDb - 3; db += highDb - lowDb > 80 ? 20 : 10) {
    pen.fillStyle = "#aaa";
    pen.fillRect(left, y(db), canvas.width, 2);
    pen.fillStyle = "#000";
    pen.fillText(db, left - 8, y(db) + 10);
  }
  pen.textAlign = "center";
  pen.lineWidth = 4;
  const width = 0.8 * state.channel_width_hz * perHz, every = Math.ceil(state.channels.length / (canvas.clientWidth < 500 ? 4 : 7));
  state.channels.forEach((channel, index) => {
    const x = left + (channel.offset_hz - lowHz) * perHz;
    pen.fillStyle = "#0040c0";
    pen.fillRect(x - width / 2, y(channel.now_db), width, bottom - y(channel.now_db));
    if (channel.burst_db !== null) pen.strokeRect(x - width / 2, y(channel.burst_db), width, bottom - y(channel.burst_db));
    pen.fillStyle = "#000";
    if ((index - (state.channels.length >> 1)) % every === 0 && x > left + 50 && x < canvas.width - 70) {
      const label = channel.frequency_hz ? (channel.frequency_hz / 1e6).toFixed(2) : `${channel.offset_hz / 1e3} k`;
      pen.fillText(label, x, canvas.height - 12);
    }
  });
}

function drawWaterfall(lines) {
  const canvas = byId("waterfall"), pen = canvas.getContext("2d");
  if (canvas.width !== lines[0].length) canvas.width = lines[0].length;
  const shown = lines.slice(-canvas.height).reverse();
  const kept = pen.getImageData(0, 0, canvas.width, canvas.height);
  const image = pen.createImageData(canvas.width, shown.length);
  shown.flat().forEach((db, at) => {
    const share = Math.min(Math.max((db - floorDb - 3) / RANGE_DB, 0), 1) ** 0.6;
    image.data.set([255 * (1 - 1.4 * share), 255 * (1 - 1.2 * share), 255 * (1 - share ** 2), 255], 4 * at);
  });
  pen.putImageData(kept, 0, shown.length);
  pen.putImageData(image, 0, 0);
}

async function sendMark(more) {
  const answer = byId("mark-answer"), buttons = form.querySelectorAll("button");
  const body = JSON.stringify({ ...Object.fromEntries(new FormData(form)), ...more });
  for (const button of buttons) button.disabled = true;
  let result;
  try {
    const headers = { "Content-Type": "application/json" };
    result = await (await fetch("mark", { method: "POST", headers, body, signal: AbortSignal.timeout(8000) })).json();
  } catch {
    result = { error: "The mark may not have arrived. Check the line above, or write it down with the time." };
  }
  for (const button of buttons) button.disabled = false;
  answer.className = result.error ? "alarm" : "";
  answer.textContent = result.error ?? `Marked: ${result.mark}`;
  if (!result.error) form.reset();
}

form.addEventListener("submit", (event) => { event.preventDefault(); sendMark({}); });
byId("next").addEventListener("click", () => sendMark({ point: nextPoint }));

async function poll() {
  try {
    const response = await fetch(`state?lines=${lineCount}`, { signal: AbortSignal.timeout(2000) });
    const state = await response.json();
    lineCount = state.line_count;
    showFigures(state);
    if (state.lines.length) {
      const quiet = state.lines.at(-1).slice().sort((a, b) => a - b)[state.lines[0].length >> 2];
      floorDb = floorDb === null ? quiet : Math.min(quiet + 2, floorDb + 0.02);
      drawWaterfall(state.lines);
      drawChannels(state);
    }
    byId("lost").hidden = true;
  } catch {
    byId("lost").hidden = false;
  }
  setTimeout(poll, byId("lost").hidden ? POLL_MS : 1000);
}

poll();
