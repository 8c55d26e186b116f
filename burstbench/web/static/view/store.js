// What the panels share: the state, the selection, requests to the server, and the plots' theme.

// `selection` is {start_s, stop_s, low_hz, high_hz, bursts, emitter}. Its frequencies are offsets
// from the recording's centre, and `emitter` is null unless all its bursts are one emitter's.
// `state.done` says that the scan has ended, and `state.revision` rises with each correction.
export const store = { state: null, selection: null, victim: null, theme: null };

const listeners = {};

export function set(key, value) {
  store[key] = value;
  for (const callback of listeners[key] ?? []) callback(value);
}

// Calls back at each change, and soon after this call if the key has a value already.
export function on(key, callback) {
  (listeners[key] ??= []).push(callback);
  if (store[key] != null) queueMicrotask(() => callback(store[key]));
}

const latest = {};
let failedPath = null;

function showError(path, text) {
  if (!text && path !== failedPath) return;
  failedPath = text ? path : null;
  Object.assign(document.getElementById("error"), { textContent: text, hidden: !text });
}
addEventListener("keydown", (event) => event.key === "Escape" && showError(failedPath, ""));
document.getElementById("error").onclick = () => showError(failedPath, "");

// Gives the JSON, or a Blob for any other type. Gives null after an error, which it shows, and
// when a later request to the same path has been made.
async function request(path, url, options) {
  const mine = (latest[path] = {});
  let answer = null, error = "";
  try {
    const response = await fetch(url, options);
    const isJson = response.headers.get("Content-Type")?.includes("json");
    answer = await (isJson ? response.json() : response.blob());
    if (!response.ok) error = answer.error ?? `burstbench answered with error ${response.status}.`;
  } catch {
    error = "burstbench has stopped. Start it again, and open the address that it prints.";
  }
  if (latest[path] !== mine) return null;
  showError(path, error);
  return error ? null : answer;
}

export function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return request(path, `${path}?${new URLSearchParams(given)}`);
}

export function post(path, body = {}) {
  const headers = { "Content-Type": "application/json" };
  return request(path, path, { method: "POST", headers, body: JSON.stringify(body) });
}

let poll;

// Fetches the state, and goes on doing so while the scan runs.
export async function refresh() {
  clearTimeout(poll);
  const state = await get("/state");
  if (!state) return;
  if (state.error) showError("scan", state.error);
  else if (!state.done) poll = setTimeout(refresh, 400);
  set("state", state);
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const emitterColour = (number) => colour(`emitter-${((number - 1) % 6) + 1}`);

// Plotly reads tags in its texts.
export const escaped = (text) => String(text).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

export const plotConfig = { displayModeBar: false, responsive: true, showTips: false };

// `extra` is laid over the theme, and each of its axes over the theme's axis.
export function plotLayout(extra = {}) {
  const line = colour("line");
  const axis = { gridcolor: line, linecolor: line, tickcolor: line, zeroline: false };
  const layout = {
    paper_bgcolor: colour("panel"),
    plot_bgcolor: colour("panel"),
    font: { family: "system-ui, sans-serif", size: 11, color: colour("muted") },
    margin: { l: 56, r: 12, t: 8, b: 36 },
    showlegend: false,
    xaxis: {},
    yaxis: {},
    ...extra,
  };
  for (const key of Object.keys(layout)) {
    if (/^[xy]axis\d*$/.test(key)) layout[key] = { ...axis, ...layout[key] };
  }
  return layout;
}

// Plots listen to "theme", since their colours are not CSS.
matchMedia("(prefers-color-scheme: dark)").onchange = (event) =>
  set("theme", event.matches ? "dark" : "light");

refresh();
