"use strict";
const POLL_MS = 40, RANGE_DB = 60;
const byId = (id) => document.getElementById(id);
const form = byId("mark-form");
let lineCount = 0, floorDb = null, nextPoint = "1", answerTimer;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showFigures(state) {
  const sinceMark = state.mark_count ? " since the mark" : "";
  nextPoint = form.elements.point.value.trim() || state.next_point;
  const texts = {
    recording: state.recording_status,
    headline: state.headline,
    elapsed: `${state.elapsed_s.toFixed(0)} s`,
    count: state.burst_count,
    "count-label": state.mark_count ? `bursts, ${state.bursts_since_mark} at this mark` : "bursts",
    duty: state.duty,
    clip: state.clipping ? "NOW" : state.clipped_s ? "earlier" : "none",
    drops: state.drops,
    sinad: `${state.sinad_db?.toFixed(1)} dB`,
    gps: state.gps === "fix" ? "fix" : "no fix",
    eirp: state.eirp_dbm === null ? "-" : `${state.eirp_clipped ? "≥ " : ""}${state.eirp_dbm.toFixed(1)} dBm`,
    "eirp-label": state.eirp_needs.length ? `EIRP needs ${state.eirp_needs.join(", ")}` : "EIRP of the last burst",
    "mark-now": (state.mark_count ? `Mark ${state.mark_count}: ` : "Before the first mark: ") + state.mark.label,
    "distance-warning": state.distance_warning ?? "",
    "warning-count": `${state.warnings.length} warning${state.warnings.length === 1 ? "" : "s"}`,
    next: `Next point: ${nextPoint}`,
    "level-head": `${state.unit}/20 kHz`,
    "at-head": state.center_frequency_hz ? "MHz" : "kHz",
    "channel-title": `${state.unit} per ${state.channel_width_hz / 1e3} kHz: now (solid) and strongest burst${sinceMark} (open)`,
  };
  // Only what has changed: replacing a button's text in the middle of a tap can lose the tap.
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== `${text}`) byId(id).textContent = text;
  for (const name of ["device", "point", "note"]) form.elements[name].placeholder = state.mark[name] ?? "";
  form.elements.distance.placeholder = state.mark.distance_m ?? "";
  byId("recording").className = state.recording ? "on" : "caution";
  byId("gps-tile").hidden = state.gps === null;
  byId("gps-tile").className = state.gps === "fix" ? "" : "caution";
  byId("eirp-tile").className = state.eirp_needs.length ? "lacking" : "";
  byId("burst-table").className = state.bursts.some((row) => row[5] !== "-") ? "" : "no-eirp";
  byId("clip-tile").className = state.clipping ? "alarm" : state.clipped_s ? "caution" : "";
  byId("drop-tile").className = state.drops ? "caution" : "";
  byId("sinad-tile").hidden = state.sinad_db === null;
  const rows = state.bursts.map((row) => element("tr", ...row.map((cell) => element("td", cell))));
  for (const row of rows.slice(state.bursts_since_mark)) row.className = "earlier";
  byId("bursts").replaceChildren(...rows);
  byId("warning-box").hidden = !state.warnings.length;
  const lists = { warnings: state.warnings, messages: state.messages.filter((text) => !state.warnings.includes(text)) };
  for (const [id, list] of Object.entries(lists)) {
    if (byId(id).textContent !== list.join("")) byId(id).replaceChildren(...list.map((text) => element("li", text)));
  }
}

function drawChannels(state) {
  // In the page's own pixels, so that the labels are as large as its text on any screen.
  const canvas = byId("channels"), pen = canvas.getContext("2d"), style = getComputedStyle(canvas);
  const right = canvas.clientWidth, height = canvas.clientHeight, textPx = 0.8 * parseFloat(style.fontSize);
  canvas.width = right * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [ink, grid, bar] = ["--ink", "--grid", "--bar"].map((name) => style.getPropertyValue(name));
  const left = right - byId("waterfall").clientWidth, top = textPx / 2, bottom = height - 1.6 * textPx;
  const [lowHz, highHz] = state.band_hz, perHz = (right - left) / (highHz - lowHz);
  const lowDb = 10 * Math.floor(floorDb / 10 - 1);
  const highDb = Math.max(lowDb + 50, ...state.channels.map((c) => Math.max(c.now_db, c.burst_db ?? lowDb) + 5));
  const perDb = (bottom - top) / (highDb - lowDb), y = (db) => bottom - Math.max(db - lowDb, 0) * perDb;
  pen.font = `bold ${textPx}px system-ui, sans-serif`;
  pen.textAlign = "right";
  pen.textBaseline = "middle";
  for (let db = lowDb; db <= highDb; db += 10 * Math.ceil(1.2 * textPx / (10 * perDb))) {
    pen.fillStyle = grid;
    pen.fillRect(left, y(db), right, 1);
    pen.fillStyle = ink;
    pen.fillText(db, left - 4, y(db), left - 4);
  }
  pen.textAlign = "center";
  pen.strokeStyle = ink;
  pen.lineWidth = 1.5;
  const pitch = state.channel_width_hz * perHz, width = 0.8 * pitch;
  const decimals = state.channel_width_hz % 1e4 === 0 ? 2 : state.channel_width_hz % 1e3 === 0 ? 3 : 4;
  const labels = state.channels.map((c) => c.frequency_hz ? (c.frequency_hz / 1e6).toFixed(decimals) : `${c.offset_hz / 1e3} k`);
  const labelPx = Math.max(...labels.map((label) => pen.measureText(label).width)), every = Math.ceil(1.4 * labelPx / pitch);
  state.channels.forEach((channel, index) => {
    const x = left + (channel.offset_hz - lowHz) * perHz;
    pen.fillStyle = bar;
    pen.fillRect(x - width / 2, y(channel.now_db), width, bottom - y(channel.now_db));
    if (channel.burst_db !== null) pen.strokeRect(x - width / 2, y(channel.burst_db), width, bottom - y(channel.burst_db));
    pen.fillStyle = ink;
    if ((index - (labels.length >> 1)) % every === 0 && x > left + labelPx / 2 && x < right - labelPx / 2) {
      pen.fillText(labels[index], x, height - 0.7 * textPx);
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
  clearTimeout(answerTimer);
  if (result.error) return;
  form.reset();
  answerTimer = setTimeout(() => { answer.textContent = ""; }, 4000);
}

form.addEventListener("submit", (event) => { event.preventDefault(); sendMark({}); });
byId("next").addEventListener("click", () => sendMark({ point: form.elements.point.value.trim() || nextPoint }));

async function poll() {
  try {
    const response = await fetch(`state?lines=${lineCount}`, { signal: AbortSignal.timeout(2000) });
    const state = await response.json();
    if (state.line_count < lineCount) floorDb = null;  // A new capture, perhaps at another gain.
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
  byId("recording").hidden = !byId("lost").hidden;
  setTimeout(poll, byId("lost").hidden ? POLL_MS : 1000);
}

poll();
