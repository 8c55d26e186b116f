// The Emitters panel: the list of emitters, and the corrections to it.

import { emitterColour, get, on, post, refresh, set, store } from "./store.js";

const MOST_TICKED = 16;
const MOST_SENT = 4000; // What fits in one request.
const panel = document.getElementById("correct");
panel.innerHTML = `
  <div class="bar">
    <h2>Emitters</h2>
    <button id="undo" title="Ctrl+Z" disabled>Undo</button>
  </div>
  <div id="emitter-list" hidden><table>
    <thead><tr>
      <th></th><th>MHz</th><th></th><th id="emitter-unit" title="In the strongest 20 kHz"></th>
      <th>bursts</th><th></th>
    </tr></thead>
    <tbody></tbody>
  </table></div>
  <p id="emitter-note" class="muted"></p>
  <fieldset id="of-emitter" hidden>
    <legend></legend>
    <button id="is-device" title="Make every command measure this emitter">The device</button>
    <button id="emitter-not-device">Not the device</button>
    <span><button id="join">Join</button><select id="join-to" aria-label="Join with"></select></span>
  </fieldset>
  <fieldset id="of-bursts" hidden>
    <legend></legend>
    <div id="burst-ticks"></div>
    <button id="bursts-not-device">Not the device</button>
    <span><button id="move">Move</button><select id="move-to" aria-label="Move to"></select></span>
  </fieldset>
  <details id="history" hidden><summary></summary><ul></ul><p class="muted"></p></details>`;

const find = (selector) => panel.querySelector(selector);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

let listing = null, busy = false, unticked = new Set();

const selected = () => store.selection?.bursts ?? [];
const ticked = () => selected().filter((number) => !unticked.has(number));

function emitterRow(emitter) {
  const button = element("button", { ariaLabel: `Emitter ${emitter.number}` }, emitter.number);
  button.style.setProperty("--emitter", emitterColour(emitter.number));
  const cells = [button, emitter.frequency, emitter.kind, emitter.level, emitter.bursts, emitter.role];
  const row = element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  row.classList.toggle("muted", emitter.marked_as === "not-device");
  row.onclick = () => set("selection", emitter.selection);
  return row;
}

function showListing() {
  if (!listing) return;
  const { emitters, corrections, locked, more } = listing;
  find("#emitter-list").hidden = !emitters.length;
  find("#emitter-unit").textContent = listing.unit;
  find("tbody").replaceChildren(...emitters.map(emitterRow));
  const note = [locked, !locked && !emitters.length && "No bursts were found."];
  if (more) note.push(`${more} more are not listed. Select those in the spectrogram.`);
  find("#emitter-note").textContent = note.filter(Boolean).join(" ");
  find("#undo").disabled = !corrections.length;
  find("#history").hidden = !corrections.length;
  find("#history summary").textContent = `Saved: ${corrections.at(-1)?.text}`;
  find("#history p").textContent = `Every command reads these from ${listing.file}.`;
  const lost = (step) => element("div", { className: "warning" }, step.unmatched);
  find("ul").replaceChildren(...corrections.map((step) => element("li", {}, step.text, lost(step))));
  if (corrections.some((step) => step.unmatched)) find("#history").open = true;
  showSelection();
}

function offer(select, options) {
  const before = select.value;
  select.replaceChildren(...options.map(([text, value]) => new Option(text, value)));
  if (options.some(([, value]) => String(value) === before)) select.value = before;
}

function tick(number) {
  const box = element("input", { type: "checkbox", checked: !unticked.has(number) });
  box.onchange = () => (box.checked ? unticked.delete(number) : unticked.add(number));
  return element("label", {}, box, number);
}

function showSelection() {
  if (!listing) return;
  const number = store.selection?.emitter, bursts = selected();
  [...find("tbody").rows].forEach((row, at) => {
    row.classList.toggle("chosen", at + 1 === number);
    row.querySelector("button").ariaPressed = at + 1 === number;
  });
  const marked = listing.emitters[number - 1]?.marked_as;
  const others = listing.emitters.map((one) => one.number).filter((other) => other !== number);

  find("#of-emitter").hidden = Boolean(listing.locked) || !number || !others.length;
  find("#of-emitter legend").textContent = `All of emitter ${number}`;
  find("#is-device").disabled = marked === "device";
  find("#emitter-not-device").disabled = marked === "not-device";
  offer(find("#join-to"), others.map((other) => [`with ${other}`, other]));

  find("#of-bursts").hidden = Boolean(listing.locked) || !bursts.length;
  find("#of-bursts legend").textContent =
    bursts.length === 1 ? `Only burst ${bursts[0]}` : `Only the selected bursts`;
  const few = bursts.length > 1 && bursts.length <= MOST_TICKED;
  find("#burst-ticks").replaceChildren(...(few ? bursts.map(tick) : []));
  find("#bursts-not-device").disabled = marked === "not-device";
  offer(find("#move-to"), [...others.map((n) => [`to ${n}`, n]), ["to a new emitter", ""]]);
}

async function load() {
  listing = (await get("/emitters")) ?? listing;
  showListing();
}

async function correct(action, details = {}) {
  if (busy) return;
  busy = true;
  const { revision } = listing, before = store.selection;
  const body = { action, revision, selected: selected().slice(0, MOST_SENT), ...details };
  const answer = await post("/correct", body);
  await Promise.all([refresh(), load()]);
  // The emitters are numbered afresh, so the selection may be in another now.
  if (answer && before && store.selection?.start_s === before.start_s) {
    set("selection", { ...store.selection, emitter: answer.emitter });
  }
  busy = false;
  // A button that has just been disabled must not strand the keyboard.
  const focused = document.activeElement;
  if (focused === document.body || focused.disabled) find("tr.chosen button")?.focus();
}

const target = (id) => Number(find(id).value) || null;
const actions = {
  "#undo": () => correct("undo"),
  "#is-device": () => correct("device", { emitter: store.selection.emitter }),
  "#emitter-not-device": () => correct("not-device", { emitter: store.selection.emitter }),
  "#join": () => correct("join", { emitter: store.selection.emitter, to: target("#join-to") }),
  "#bursts-not-device": () => correct("not-device", { bursts: ticked() }),
  "#move": () => correct("move", { bursts: ticked(), to: target("#move-to") }),
};
for (const [id, action] of Object.entries(actions)) find(id).onclick = action;

addEventListener("keydown", (event) => {
  const typing = event.target.matches?.("input[type=text], input[type=number], textarea");
  if ((event.ctrlKey || event.metaKey) && event.key === "z" && !event.shiftKey && !typing) {
    event.preventDefault();
    if (!event.repeat) find("#undo").click();
  }
});

on("state", (state) => {
  if (!busy && (state.revision !== listing?.revision || state.error)) load();
});
on("selection", () => {
  unticked = new Set();
  showSelection();
});
on("theme", showListing);
