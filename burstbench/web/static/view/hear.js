// The Hear panel: the victim's audio with and without the device, its figures, and the report.

import { on, post, set, store } from "./store.js";

const panel = document.getElementById("hear");
panel.innerHTML = `
  <div class="bar">
    <h2>Hear</h2>
    <label for="hear-receiver" class="muted">Victim</label>
    <select id="hear-receiver" disabled></select>
  </div>
  <p id="hear-waiting" class="muted">You can listen once the bursts have been found.</p>
  <div id="hear-body" hidden>
    <div class="settings">
      <label for="hear-channel-number">Channel</label>
      <input id="hear-channel" type="range" min="-100" max="100" step="0.5" value="0"
        aria-label="Channel, in kHz above the device">
      <input id="hear-channel-number" type="number" step="any" value="0">
      <span class="muted">kHz</span>
      <select id="hear-by" aria-label="Set the level by">
        <option value="du">D/U</option><option value="distance">Distance</option>
      </select>
      <input id="hear-du" type="range" min="-60" max="40" value="-10" aria-label="D/U in dB">
      <input id="hear-du-number" type="number" step="any" value="-10" aria-label="D/U in dB">
      <input id="hear-distance" type="range" min="0" max="4" step="0.05" value="2" aria-label="Distance">
      <input id="hear-distance-number" type="number" step="any" min="0" value="100" aria-label="Distance in m">
      <span id="hear-unit" class="muted"></span>
      <div id="hear-path">
        <select id="hear-model" aria-label="Path-loss model" title="Path-loss model"></select>
        <label for="hear-eirp">EIRP</label>
      </div>
      <input id="hear-eirp" type="text" maxlength="20" aria-label="The device's EIRP in dBm">
      <span id="hear-eirp-unit" class="muted">dBm</span>
    </div>
    <p id="hear-where" class="muted"></p>
    <div id="hear-player">
      <button id="hear-play" class="primary">Play</button>
      <span class="joined" role="group" aria-label="What you hear">
        <button id="hear-with" aria-pressed="true">With the device</button>
        <button id="hear-without" aria-pressed="false">Without</button>
      </span>
      <div id="hear-track" title="8 s of audio. The marks are the device's bursts.">
        <div id="hear-bursts"></div><div id="hear-head"></div>
      </div>
    </div>
    <p id="hear-note" class="warning" role="status"></p>
    <div id="hear-figures" aria-live="polite">
      <div><strong id="hear-merit"></strong><span id="hear-merit-label" class="muted"></span></div>
      <div><strong id="hear-lost"></strong><span id="hear-lost-label" class="muted"></span></div>
    </div>
    <div id="hear-notes">
      <ul id="hear-caveats" aria-label="Warnings"></ul>
      <code id="hear-command"></code>
      <details id="hear-more">
        <summary class="muted">Assumptions</summary><ul id="hear-assumptions" class="muted"></ul>
      </details>
    </div>
    <div class="bar">
      <button id="hear-report">Write the report</button>
      <button id="hear-copy">Copy the command</button>
      <a id="hear-open" target="_blank" rel="noopener" hidden>Open the report</a>
    </div>
    <p id="hear-written" class="muted" role="status"></p>
  </div>`;

const part = (name) => document.getElementById(`hear-${name}`);
const say = (name, text) => (part(name).textContent = text);
const byDistance = () => part("by").value === "distance";
const list = (name, texts) =>
  part(name).replaceChildren(
    ...texts.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );

// Both clips loop in step, and the switch only changes which of them is heard.
const player = { context: null, clips: null, voices: [], zero: 0, at: 0, playing: false, heard: 0 };
const FADE_S = 0.005;
const LOOP_S = 8;

const place = () => (player.playing ? (player.context.currentTime - player.zero) % LOOP_S : player.at);

function sound(playing) {
  const at = (player.at = place());
  for (const { source, gain } of player.voices.splice(0)) {
    gain.setTargetAtTime(0, player.context.currentTime, FADE_S);
    source.stop(player.context.currentTime + 10 * FADE_S);
  }
  player.playing = playing && !!player.clips;
  say("play", player.playing ? "Pause" : "Play");
  for (const name of ["play", "with", "without"]) part(name).disabled = !player.clips;
  if (!player.playing) return;
  const context = (player.context ??= new AudioContext());
  context.resume();
  const now = context.currentTime;
  player.zero = now - at;
  player.voices = player.clips.map((buffer) => {
    const source = new AudioBufferSourceNode(context, { buffer, loop: true });
    const volume = new GainNode(context, { gain: 0 });
    source.connect(volume).connect(context.destination);
    source.start(now, at);
    return { source, gain: volume.gain };
  });
  switchTo(player.heard);
  moveHead();
}

function switchTo(heard) {
  player.heard = heard;
  player.voices.forEach(({ gain }, clip) =>
    gain.setTargetAtTime(clip === heard ? 1 : 0, player.context.currentTime, FADE_S),
  );
  part("with").setAttribute("aria-pressed", heard === 0);
  part("without").setAttribute("aria-pressed", heard === 1);
  part("bursts").hidden = heard === 1;
}

let frame;

function moveHead() {
  cancelAnimationFrame(frame);
  part("head").style.left = `${(100 * place()) / LOOP_S}%`;
  if (player.playing) frame = requestAnimationFrame(moveHead);
}

const decoded = (base64) =>
  new OfflineAudioContext(1, 1, 48000).decodeAudioData(
    Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)).buffer,
  );

function showAudio(audio, clips, note) {
  player.clips = clips;
  sound(player.playing);
  say("note", note);
  say("where", audio?.where ?? "");
  part("bursts").replaceChildren(
    ...(audio?.on_air_s ?? []).map(([start, stop]) => {
      const mark = document.createElement("div");
      mark.style.left = `${(100 * start) / LOOP_S}%`;
      mark.style.width = `${(100 * (stop - start)) / LOOP_S}%`;
      return mark;
    }),
  );
}

// Without figures, `blank` stands in their place.
function showFigures(figures, blank) {
  // The buttons below stay where they are while new figures are awaited.
  part("notes").style.minHeight = figures ? "" : `${part("notes").offsetHeight}px`;
  say("merit", figures?.merit_text ?? blank);
  say("lost", figures?.speech_lost_text ?? blank);
  say("merit-label", figures?.merit_label ?? "merit, of 5");
  say("lost-label", figures?.speech_lost_label ?? "speech lost by one transmission");
  // A line may break between words, but not after a flag's dashes.
  const words = figures?.command.split(/( )/) ?? [];
  part("command").replaceChildren(
    ...words.map((textContent) =>
      textContent === " " ? " " : Object.assign(document.createElement("span"), { textContent }),
    ),
  );
  list("caveats", figures?.caveats ?? []);
  list("assumptions", figures?.assumptions ?? []);
  part("more").hidden = part("copy").disabled = !figures;
}

function settings() {
  const number = (name) => part(`${name}-number`).valueAsNumber;
  const level = byDistance()
    ? { distance_m: number("distance"), eirp: part("eirp").value, model: part("model").value }
    : { du_db: number("du") };
  return { receiver: part("receiver").value, channel_hz: 1000 * number("channel"), ...level };
}

let measuredEirp = null;

function whatIsMissing(point) {
  if (Object.values(point).some(Number.isNaN)) return "Type a number into each box.";
  if (byDistance() && !point.eirp.trim() && measuredEirp === null) {
    return "A distance needs the device's EIRP. Type its in-burst mean in dBm.";
  }
  return "";
}

// Each change takes the figures away at once. One request for audio runs at a time, for the
// latest settings, and the figures are asked for when the settings have come to rest.
let version = 0, fetching = false;
const REST_MS = 200;

async function changed() {
  version += 1;
  showFigures(null, "…");
  if (fetching) return;
  fetching = true;
  let mine, point, audio;
  try {
    while (mine !== version) {
      [mine, point] = [version, settings()];
      const missing = whatIsMissing(point);
      audio = missing ? null : await post("/hear/audio", point);
      const wavs = audio?.with_device && [audio.with_device, audio.without_device];
      showAudio(audio, wavs ? await Promise.all(wavs.map(decoded)) : null, audio?.note ?? missing);
      part("report").disabled = writing || !audio;
      if (!audio) continue;
      const [min, max] = audio.channel_range_hz.map((hz) => hz / 1000);
      Object.assign(part("channel"), { min, max });
      const victim = { receiver: point.receiver, channel_offset_hz: audio.channel_offset_hz };
      if (JSON.stringify(victim) !== JSON.stringify(store.victim)) set("victim", victim);
    }
  } finally {
    fetching = false;
  }
  if (!audio) return showFigures(null, "–");
  let figures;
  do {
    await new Promise((done) => setTimeout(done, REST_MS));
    if (mine !== version) return;
    figures = await post("/hear/figures", point);
  } while (figures?.superseded);
  if (mine !== version) return;
  if (figures && figures.revision !== revision) {
    say("note", "The corrections were changed in another window. Load this page again.");
    figures = null;
  }
  showFigures(figures, "–");
}

// A slider and the box beside it show one value.
function link(name, toNumber = (position) => position, toPosition = (number) => number) {
  const [slider, box] = [part(name), part(`${name}-number`)];
  slider.oninput = () => {
    box.value = toNumber(slider.valueAsNumber);
    slider.setAttribute("aria-valuetext", box.value);
    changed();
  };
  box.oninput = () => {
    const position = toPosition(box.valueAsNumber);
    if (Number.isFinite(position)) slider.value = position;
    typing();
  };
}

// Half a number is not sent, since it would be refused, but the old figures go.
let pause;
const TYPING_MS = 400;

function typing() {
  version += 1;
  showFigures(null, "…");
  clearTimeout(pause);
  pause = setTimeout(changed, TYPING_MS);
}

function showLevelControls() {
  const distance = ["distance", "distance-number", "path", "eirp", "eirp-unit"];
  for (const name of distance) part(name).hidden = !byDistance();
  for (const name of ["du", "du-number"]) part(name).hidden = byDistance();
  say("unit", byDistance() ? "m" : "dB");
}

let writing = false;

async function writeReport() {
  part("report").disabled = part("open").hidden = writing = true;
  const victim = part("receiver").selectedOptions[0].textContent;
  say("written", "Writing the report. It reads the whole recording again.");
  const written = await post("/hear/report", settings());
  part("report").disabled = writing = false;
  say("written", written ? `Wrote ${written.path}, for the ${victim}.` : "No report was written.");
  if (written) Object.assign(part("open"), { href: written.url, hidden: false });
}

link("channel");
link("du");
link("distance", (decades) => Number((10 ** decades).toPrecision(2)), Math.log10);
part("eirp").oninput = typing;
part("receiver").onchange = part("model").onchange = changed;
part("by").onchange = () => {
  showLevelControls();
  changed();
};
part("play").onclick = () => sound(!player.playing);
part("with").onclick = () => switchTo(0);
part("without").onclick = () => switchTo(1);
part("report").onclick = writeReport;
part("copy").onclick = () => {
  getSelection().selectAllChildren(part("command"));
  navigator.clipboard?.writeText(part("command").textContent).catch(() => {});
};
showLevelControls();
sound(false);

// The audio is fetched as soon as there is a device, so that it is there before Play is pressed.
let revision = 0;

on("state", async (state) => {
  if (!state.done || state.error || state.revision === revision) return;
  revision = state.revision;
  version += 1;
  showFigures(null, "…");
  say("waiting", "Getting the device's transmission ready.");
  const choices = await post("/hear/choices");
  if (revision !== state.revision) return;
  const problem = choices ? choices.problem : "There is nothing to listen to.";
  say("waiting", problem);
  part("waiting").hidden = !problem;
  part("body").hidden = part("receiver").disabled = !!problem;
  if (choices && !part("receiver").length) {
    part("receiver").append(...choices.receivers.map(({ label, name }) => new Option(label, name)));
    part("model").append(...choices.models.map((name) => new Option(name)));
    part("model").value = choices.model;
  }
  if (problem) return showAudio(null, null, "");
  measuredEirp = choices.measured_eirp_dbm;
  part("eirp").placeholder = measuredEirp ?? "";
  part("eirp").title = measuredEirp === null ? "" : "Leave it empty for the measured EIRP.";
  changed();
});
