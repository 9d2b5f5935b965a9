// Every command is confirmed in one dialog, which says what will happen.

import { byId, html } from "./dom.js";
import { live, send, siteTime } from "./service.js";
import { LAWS, amount, duration, moment } from "./words.js";

const DURATIONS_S = [900, 3600, 4 * 3600, 12 * 3600, 86400, 3 * 86400];
const SHELVES_S = [...DURATIONS_S, 7 * 86400];
const REPLY_MS = 6000;
const dialog = document.querySelector("dialog");
const form = dialog.querySelector("form");
let replyTimer;

byId("cancel").onclick = () => dialog.close();

// `intent` gives the command and its consequence, for the fields as they stand.
function ask(title, fields, intent) {
  const explain = () => (byId("consequence").textContent = intent().consequence);
  const ticker = setInterval(explain, 500);
  byId("ask-title").textContent = title;
  byId("refusal").textContent = byId("reason").value = "";
  byId("fields").replaceChildren(
    ...Object.entries(fields).map(([label, input]) => html("label", {}, label, input)),
  );
  form.oninput = explain;
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(intent().command);
  };
  dialog.addEventListener("close", () => clearInterval(ticker), { once: true });
  explain();
  dialog.showModal();
}

async function submit(command) {
  byId("confirm").disabled = true;
  const reply = await send({ ...command, by: byId("by").value, reason: byId("reason").value }, byId("secret").value);
  byId("confirm").disabled = false;
  if (!reply.accepted && dialog.open) {
    byId("refusal").textContent = reply.sentence;
    return;
  }
  dialog.close();
  Object.assign(byId("reply"), { textContent: reply.sentence, hidden: false });
  clearTimeout(replyTimer);
  replyTimer = setTimeout(() => (byId("reply").hidden = true), REPLY_MS);
}

const numberField = (value, min, max) =>
  html("input", { type: "number", step: "any", required: "", value, min, max });

function choice(options, value) {
  const items = options.map(([key, text]) => html("option", { value: key }, text));
  return Object.assign(html("select", {}, items), { value });
}

export function override(gate) {
  const opening = numberField(Math.round(100 * live.state.gates[gate].setpoint), 0, 100);
  const span = choice(DURATIONS_S.map((each) => [each, duration(each)]), 3600);
  const isPump = live.state.gates[gate].kind === "pump";
  const label = isPump ? "Speed (%): 0 is off, 100 is on" : "Opening (%)";
  ask(`Override ${gate}`, { [label]: opening, Duration: span }, () => ({
    command: { action: "override", gate, opening: opening.value / 100, duration_s: +span.value },
    consequence:
      (isPump
        ? `Pump ${gate} will be held at ${opening.value || "…"}% until `
        : `Gate ${gate} will be held ${opening.value || "…"}% open until `) +
      `${moment(siteTime() + +span.value)}, and then return to automatic control. ` +
      "Until then the flood guard will not open it further. A strict flow limit can still cut it.",
  }));
}

export function release(gate) {
  ask(`Release ${gate}`, {}, () => ({
    command: { action: "release", gate },
    consequence: `The override ends now, and gate ${gate} returns to automatic control.`,
  }));
}

export function moveTarget({ name, min_depth, target }) {
  const unit = live.layout.units.length;
  const basin = live.state.basins[name];
  const depth = numberField(basin.target, min_depth, basin.high_depth);
  ask(`Target of ${name}`, { [`Depth (${unit})`]: depth }, () => ({
    command: { action: "target", basin: name, depth: +depth.value === target ? null : +depth.value },
    consequence:
      `The gates will steer ${name} to ${depth.value || "…"} ${unit} until someone changes it. ` +
      `The site file says ${amount(target, unit)}.`,
  }));
}

export function chooseLaw() {
  const usual = live.layout.law;
  const law = choice(Object.entries(LAWS), live.state.law);
  ask("Control law", { Law: law }, () => ({
    command: { action: "law", law: law.value === usual ? null : law.value },
    consequence:
      `Automatic gates will follow ${LAWS[law.value]} until someone changes it. ` +
      `The site file says ${LAWS[usual]}.`,
  }));
}

export function acknowledge({ id, sentence, end }) {
  const then = end ? "leave the list" : "stay until its cause ends";
  ask("Acknowledge", {}, () => ({
    command: { action: "acknowledge", alarm: id },
    consequence: `This alarm will be marked as seen, and ${then}: ${sentence}`,
  }));
}

export function acknowledgeAll() {
  ask("Acknowledge all", {}, () => ({
    command: { action: "acknowledge", alarm: "all" },
    consequence: "Every alarm will be marked as seen. Those that have ended leave the list.",
  }));
}

export function shelve({ id, sentence }) {
  const span = choice(SHELVES_S.map((each) => [each, duration(each)]), 4 * 3600);
  ask("Shelve", { Duration: span }, () => ({
    command: { action: "shelve", alarm: id, duration_s: +span.value },
    consequence:
      `Nobody will be alerted to this until ${moment(siteTime() + +span.value)}, ` +
      `even if it ends and comes back. The controller still acts on it: ${sentence}`,
  }));
}

export function unshelve({ id, sentence }) {
  ask("Unshelve", {}, () => ({
    command: { action: "unshelve", alarm: id },
    consequence: `This alarm will ask for attention again: ${sentence}`,
  }));
}
