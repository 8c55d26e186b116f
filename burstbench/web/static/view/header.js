// The header: the file, the scan's progress and the warnings.
import { on } from "./store.js";

const element = (id) => document.getElementById(id);

on("state", (state) => {
  document.title = `${state.name} · burstbench`;
  element("file").textContent = state.name;
  element("facts").textContent = state.facts;
  element("status").textContent = state.status;
  Object.assign(element("progress"), { value: state.progress, hidden: state.done });
  const warnings = element("warnings"), count = state.warnings.length;
  warnings.hidden = !count;
  warnings.firstElementChild.textContent = count === 1 ? "1 warning" : `${count} warnings`;
  warnings.lastElementChild.replaceChildren(
    ...state.warnings.map((textContent) => Object.assign(document.createElement("li"), { textContent })),
  );
});
