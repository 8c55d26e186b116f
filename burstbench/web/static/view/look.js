// The spectrogram: drawing, zooming, selecting and the cursors. The server makes every figure.
import "./header.js";
import { colour, emitterColour, on, plotConfig, plotLayout, post, set, store } from "./store.js";

const part = (name) => document.getElementById(`look-${name}`);
const section = document.getElementById("look"), plot = part("plot"), area = part("area");
const CLICK_PX = 4, SCAN_REDRAW_MS = 1000;

let view = null; // {start_s, stop_s, low_hz, high_hz}, as selections and drags are too.
let shown = null; // The last picture, which is stretched to the view until the next one comes.
const cursors = { a: null, b: null };
let taken = null; // The cursor that the arrow keys move.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sized = ({ start_s, stop_s, low_hz, high_hz }) => (
  { start_s, stop_s, low_hz, high_hz, width_px: area.clientWidth, height_px: area.clientHeight }
);
// Places on the plot are shares of its width and height, from the lower left.
const timeAt = (x, box = view) => box.start_s + x * (box.stop_s - box.start_s);
const offsetAt = (y, box = view) => box.low_hz + y * (box.high_hz - box.low_hz);
const xOf = (time_s) => (time_s - view.start_s) / (view.stop_s - view.start_s);
const yOf = (offset_hz) => (offset_hz - view.low_hz) / (view.high_hz - view.low_hz);
const boxOf = (x0, x1, y0, y1, of = view) => (
  { start_s: timeAt(x0, of), stop_s: timeAt(x1, of), low_hz: offsetAt(y0, of), high_hz: offsetAt(y1, of) }
);

function whole() {
  const { start_s, stop_s, sample_rate_hz } = store.state;
  return { start_s, stop_s, low_hz: -sample_rate_hz / 2, high_hz: sample_rate_hz / 2 };
}

// One run at a time, and one more if it was asked for meanwhile, so that requests never pile up.
function oneAtATime(work) {
  let running = false, again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}

// Drawing

let fetchedAt = 0;
const fetchPicture = oneAtATime(async () => {
  const asked = view;
  const picture = await post("/look/picture", sized(asked));
  fetchedAt = performance.now();
  if (!picture) return;
  shown = picture;
  if (view === asked) view = picture.window;
  await draw();
  if (view !== picture.window) return;
  plot.ariaBusy = "false";
  if (cursors.a || cursors.b) readCursors();
});

function inside(first, last, low, high) {
  const size = Math.min(last - first, high - low), start = clamp(first, low, high - size);
  return [start, start + size];
}

let frame = 0;
function show(box) {
  const all = whole();
  const [start_s, stop_s] = inside(box.start_s, box.stop_s, all.start_s, all.stop_s);
  const [low_hz, high_hz] = inside(box.low_hz, box.high_hz, all.low_hz, all.high_hz);
  view = { start_s, stop_s, low_hz, high_hz };
  plot.ariaBusy = "true";
  fetchPicture();
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

// Browsers misdraw what reaches very far past the plot.
const near = (time_s) => timeAt(clamp(xOf(time_s), -1, 2));

function outlines([emitter, boxes]) {
  return {
    x: boxes.flatMap(([a, b]) => [near(a), near(b), near(b), near(a), near(a), null]),
    y: boxes.flatMap(([, , low, high]) => [low, low, high, high, low].map((hz) => hz / 1e3).concat(null)),
    mode: "lines",
    line: { color: +emitter ? emitterColour(+emitter) : "#aab4c0", width: 1.25, simplify: false },
  };
}

// Along the top edge, where it hides no burst.
function strip(spans, color) {
  const x = spans.flatMap(([a, b]) => [near(a), near(b), null]);
  return { x, y: x.map(() => view.high_hz / 1e3), mode: "lines", line: { color, width: 8 } };
}

function label(text, x, y, color, more) {
  return { text, x, y, showarrow: false, xanchor: "left", font: { color }, borderpad: 1, ...more };
}

async function draw() {
  if (!shown) return;
  const { image, scale, tunings, gaps, glimpsed_from_s } = shown;
  const boxes = Object.entries(shown.boxes);
  const retunes = tunings.slice(1).map((tuning) => tuning.start_s);
  const traces = [
    ...boxes.map(outlines),
    strip(gaps, colour("muted")),
    strip(glimpsed_from_s === null ? [] : [[glimpsed_from_s, view.stop_s]], colour("warning")),
    {
      x: retunes.flatMap((at) => [at, at, null]),
      y: retunes.flatMap(() => [view.low_hz / 1e3, view.high_hz / 1e3, null]),
      mode: "lines",
      line: { color: "#fff", width: 1, dash: "dot" },
    },
  ];
  const annotations = [
    ...boxes.filter(([emitter]) => +emitter).slice(0, 12).map(([emitter, [[start, , , high]]]) =>
      label(`<b>${emitter}</b>`, Math.max(start, view.start_s), Math.min(high, offsetAt(0.93)) / 1e3,
        colour("panel"), { yanchor: "bottom", bgcolor: emitterColour(+emitter) })),
    ...tunings.filter((tuning) => tuning.label).map((tuning) =>
      label(tuning.label, tuning.start_s, 0, "#fff", { yref: "paper", yanchor: "bottom", bgcolor: "#000" })),
  ];
  const { offsetLeft: l, offsetTop: t, offsetWidth, offsetHeight } = area;
  const { clientWidth: width, clientHeight: height } = part("frame");
  const axis = (text, range) => (
    { title: { text, standoff: 4 }, range, showgrid: false, ticks: "outside", ticklen: 3, exponentformat: "none" }
  );
  await Plotly.react(plot, traces, plotLayout({
    width,
    height,
    margin: { l, t, r: width - l - offsetWidth, b: height - t - offsetHeight, autoexpand: false },
    plot_bgcolor: colour("line"),
    xaxis: axis("Time, s", [view.start_s, view.stop_s]),
    yaxis: axis(shown.frequency_title, [view.low_hz / 1e3, view.high_hz / 1e3]),
    annotations,
    images: [{
      source: image.source, xref: "x", yref: "y", layer: "below", sizing: "stretch",
      x: image.start_s, sizex: image.duration_s, y: image.high_hz / 1e3, sizey: image.width_hz / 1e3,
    }],
  }), { ...plotConfig, responsive: false, staticPlot: true });
  part("low").textContent = scale.low_db;
  part("high").textContent = scale.high_db;
  part("ramp").style.background = `linear-gradient(to right, ${scale.colours})`;
  part("caption").textContent = shown.caption;
  part("gaps").hidden = !gaps.length;
  part("glimpsed").hidden = glimpsed_from_s === null;
  drawOverlay();
}

function place(element, box) {
  element.hidden = !box;
  if (!box) return;
  const percent = (share) => `${100 * clamp(share, -0.2, 1.2)}%`;
  element.style.inset = [1 - yOf(box.high_hz), 1 - xOf(box.stop_s), yOf(box.low_hz), xOf(box.start_s)]
    .map(percent).join(" ");
}

function drawOverlay() {
  place(part("selection"), store.selection);
  for (const [name, at] of Object.entries(cursors)) {
    place(part(name), at && { start_s: at.time_s, stop_s: at.time_s, low_hz: at.offset_hz, high_hz: at.offset_hz });
    part(name).classList.toggle("taken", name === taken);
  }
}

// Cursors. Each keeps the view in which it was last seen, since its level is that picture's.

const inView = (at) => [xOf(at.time_s), yOf(at.offset_hz)].every((share) => share >= 0 && share <= 1);

const readCursors = oneAtATime(async () => {
  for (const at of Object.values(cursors)) if (at && inView(at)) Object.assign(at, sized(view));
  const answer = await post("/look/cursors", cursors);
  part("cursors").hidden = !(cursors.a || cursors.b);
  answer?.rows.forEach((row, at) => row.forEach((text, column) => {
    part("cursors").rows[at].cells[column + 1].textContent = text;
  }));
});

function putCursor(name, x, y) {
  cursors[name] = { time_s: timeAt(clamp(x, 0, 1)), offset_hz: offsetAt(clamp(y, 0, 1)), ...sized(view) };
  drawOverlay();
  readCursors();
}

function takeCursor(name) {
  taken = name;
  if (cursors[name] && inView(cursors[name])) drawOverlay();
  else putCursor(name, name === "a" ? 0.4 : 0.6, 0.5);
}

function letGo() {
  if (!taken) cursors.a = cursors.b = null;
  taken = null;
  drawOverlay();
  readCursors();
}

// Selecting

let picking = Promise.resolve(); // In turn, so that each step starts from the one before.
function pick(request, then = () => {}) {
  picking = picking.then(async () => {
    const answer = await post("/look/pick", request());
    if (!answer?.selection) return;
    then(answer.selection);
    set("selection", answer.selection);
  }).catch(reportError);
}

function zoomTo(box) {
  const margin_s = 0.15 * (box.stop_s - box.start_s);
  const { low_hz, high_hz } = box.low_hz >= view.low_hz && box.high_hz <= view.high_hz ? view : whole();
  show({ start_s: box.start_s - margin_s, stop_s: box.stop_s + margin_s, low_hz, high_hz });
}

let offered = false; // The page made the selection, and the first step only goes to it.
function step(by) {
  if (offered && store.selection) zoomTo(store.selection);
  else pick(() => ({ by, from_s: store.selection?.start_s, burst: store.selection?.bursts?.[0] }), zoomTo);
  offered = false;
}

on("selection", (selection) => {
  part("picked").textContent = selection?.label ?? "";
  offered = offered === selection && selection;
  if (!view) return;
  const away = selection && (selection.stop_s < view.start_s || selection.start_s > view.stop_s);
  if (away && !offered && !selection.renewed) zoomTo(selection);
  drawOverlay();
});

// A finished scan numbers the bursts, and a correction may give them to another emitter.
function renewSelection() {
  const { selection } = store;
  if (!selection) {
    pick(() => ({ by: 0 }), (picked) => { offered = picked; });
  } else {
    const bursts = selection.bursts?.length && selection.bursts.length < 5000 ? selection.bursts : null;
    pick(() => ({ ...sized(selection), bursts }), (picked) => { picked.renewed = true; });
  }
}

// The pointer

function shares(event) {
  const { left, bottom, width, height } = area.getBoundingClientRect();
  return { x: (event.clientX - left) / width, y: (bottom - event.clientY) / height };
}

const zoomTime = (factor, x) => show(boxOf(x - x * factor, x + (1 - x) * factor, 0, 1));
const zoomBand = (factor, y) => show(boxOf(0, 1, y - y * factor, y + (1 - y) * factor));

area.addEventListener("wheel", (event) => {
  event.preventDefault();
  if (!view) return;
  const { x, y } = shares(event), pixels = event.deltaMode ? 30 : 1;
  const factor = 2 ** clamp(((event.deltaY || event.deltaX) * pixels) / 200, -2, 2);
  const aside = (event.deltaX * pixels) / area.clientWidth;
  if (event.shiftKey) zoomBand(factor, y);
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) show(boxOf(aside, 1 + aside, 0, 1));
  else zoomTime(factor, x);
}, { passive: false });

let drag = null;

// A flat drag takes all the frequencies in view.
function draggedBox(to) {
  const [xs, ys] = ["x", "y"].map((key) => [drag.from[key], clamp(to[key], 0, 1)].sort((a, b) => a - b));
  return boxOf(...xs, ...((ys[1] - ys[0]) * area.clientHeight < 3 * CLICK_PX ? [0, 1] : ys));
}

area.onpointerdown = (event) => {
  if (!shown || event.button) return;
  area.setPointerCapture(event.pointerId);
  const from = shares(event), mode = event.shiftKey ? "select" : area.dataset.drag;
  const grabbed = Object.keys(cursors).find((name) =>
    cursors[name] && Math.abs(xOf(cursors[name].time_s) - from.x) * area.clientWidth <= CLICK_PX);
  drag = { from, mode: grabbed ? "measure" : mode, grabbed, view, moved: false };
};

area.onpointermove = (event) => {
  if (!drag) return;
  const to = shares(event), dx = drag.from.x - to.x, dy = drag.from.y - to.y;
  drag.moved ||= Math.hypot(dx * area.clientWidth, dy * area.clientHeight) > CLICK_PX;
  if (!drag.moved) return;
  if (drag.mode === "pan") {
    show(boxOf(dx, 1 + dx, dy, 1 + dy, drag.view));
  } else if (drag.mode === "measure") {
    if (!drag.grabbed) putCursor("a", drag.from.x, drag.from.y);
    putCursor((drag.grabbed ??= "b"), to.x, to.y);
  } else {
    place(part("band"), draggedBox(to));
  }
};

area.onpointerup = (event) => {
  if (!drag) return;
  const to = shares(event), box = draggedBox(to);
  if (!drag.moved && drag.mode === "measure") {
    putCursor(drag.grabbed ?? taken ?? (cursors.a ? "b" : "a"), to.x, to.y);
  } else if (!drag.moved) {
    pick(() => ({ ...sized(view), time_s: timeAt(to.x), offset_hz: offsetAt(to.y) }));
  } else if (drag.mode === "zoom") {
    // An upright drag takes all the time in view.
    const upright = Math.abs(to.x - drag.from.x) * area.clientWidth <= CLICK_PX;
    show(upright ? { ...box, start_s: view.start_s, stop_s: view.stop_s } : box);
  } else if (drag.mode === "select") {
    pick(() => sized(box));
  }
  area.onpointercancel();
};

area.onpointercancel = () => {
  drag = null;
  place(part("band"), null);
};

// Keys and buttons

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// The middle of a transmission may be a pause, so it gives way to that of the nearest burst.
function middleOf(selection) {
  const middle_s = timeAt(0.5, selection), away = (time_s) => Math.abs(time_s - middle_s);
  const boxes = (selection.bursts?.length && shown.boxes[selection.emitter]) || [];
  const [time_s = middle_s] = boxes.map(([start, stop]) => (start + stop) / 2)
    .filter((at) => selection.start_s <= at && at <= selection.stop_s)
    .sort((a, b) => away(a) - away(b));
  return { time_s, offset_hz: offsetAt(0.5, selection) };
}

// Keys zoom about the cursor in hand, or else the selection, or else the middle.
function pivot() {
  const at = cursors[taken] ?? (store.selection && middleOf(store.selection));
  return at && inView(at) ? { x: xOf(at.time_s), y: yOf(at.offset_hz) } : { x: 0.5, y: 0.5 };
}

const KEYS = {
  ArrowLeft: () => step(-1),
  ArrowRight: () => step(1),
  ArrowUp: () => zoomBand(0.5, pivot().y),
  ArrowDown: () => zoomBand(2, pivot().y),
  "+": () => zoomTime(0.5, pivot().x),
  "=": () => zoomTime(0.5, pivot().x),
  "-": () => zoomTime(2, pivot().x),
  0: () => show(whole()),
  Enter: () => store.selection && zoomTo(store.selection),
  s: () => pick(() => sized(view)),
  a: () => takeCursor("a"),
  b: () => takeCursor("b"),
  Escape: letGo,
};

addEventListener("keydown", (event) => {
  const { target, shiftKey } = event, key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (!shown || !KEYS[key] || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
  // Another control keeps the keys that it uses.
  if (target.closest("input, select, textarea, audio")) return;
  if (target !== area && ["Enter", "ArrowUp", "ArrowDown"].includes(key) && !(taken && ARROWS[key])) return;
  event.preventDefault();
  const [dx, dy] = ARROWS[key] ?? [];
  if (ARROWS[key] && taken) {
    const { time_s, offset_hz } = cursors[taken], pixels = shiftKey ? 20 : 1;
    putCursor(taken, xOf(time_s) + (pixels * dx) / area.clientWidth, yOf(offset_hz) + (pixels * dy) / area.clientHeight);
  } else if (ARROWS[key] && shiftKey) {
    show(boxOf(dx / 4, 1 + dx / 4, dy / 4, 1 + dy / 4));
  } else {
    KEYS[key]();
  }
});

for (const button of section.querySelectorAll("button[data-key]")) {
  button.onclick = () => shown && KEYS[button.dataset.key]();
}
const modes = section.querySelectorAll("button[data-drag]");
for (const button of modes) {
  button.onclick = () => {
    area.dataset.drag = button.dataset.drag;
    for (const other of modes) other.ariaPressed = String(other === button);
  };
}

let revision = 0;
on("state", (state) => {
  const revised = state.revision !== revision;
  revision = state.revision;
  if (!view) show(whole());
  else if (revised || (!state.done && performance.now() - fetchedAt > SCAN_REDRAW_MS)) fetchPicture();
  if (revised) renewSelection();
});
on("theme", draw);
addEventListener("resize", () => view && show(view));
area.focus({ preventScroll: true, focusVisible: false });
