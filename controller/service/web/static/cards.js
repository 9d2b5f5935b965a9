// The gates, the law and the alarms.

import { destination } from "./basins.js";
import { acknowledge, chooseLaw, override, release } from "./commands.js";
import { button, byId, html, quiet, show, svg } from "./dom.js";
import { LAWS, MODES, amount, moment, percent, seconds } from "./words.js";

const WORST_FIRST = ["critical", "warning", "info"];

export const badge = (mode) => html("span", { class: `badge ${mode}` }, MODES[mode] ?? mode);

const figure = (label, text) => html("div", {}, quiet(label), html("b", {}, text));

const ON_OFF = { 0: "off", 1: "on" };
const setting = (gate, value) => (gate.kind === "pump" && ON_OFF[value]) || percent(value);

function gateCard({ layout, state, status }, link) {
  const { name } = link;
  const gate = state.gates[name];
  const bar = (kind, ratio) =>
    svg("rect", { class: kind, width: `${100 * ratio}%`, height: 6, rx: 3 });
  const route = quiet(`${layout.basins[link.from].name} → ${destination(layout, link)}`);
  const until = gate.override_until;
  return html(
    "article",
    { class: "card gate" },
    html("div", { class: "row" }, html("div", {}, html("h3", {}, name), route), badge(gate.mode)),
    html(
      "div",
      { class: "figures" },
      figure("Setpoint", setting(gate, gate.setpoint)),
      figure(
        gate.kind === "pump" ? "Running" : "Position",
        gate.position === null ? "unknown" : setting(gate, gate.position),
      ),
      figure("Flow", amount(gate.flow, layout.units.flow)),
    ),
    svg("svg", { width: "100%", height: 6 }, bar("track", 1), bar("fill", gate.position ?? gate.setpoint)),
    html("div", {}, gate.reason, until && quiet(`Until ${moment(seconds(until))}`)),
    status.remote &&
      html(
        "div",
        { class: "actions" },
        (until || gate.mode === "manual") && button("Release", `Release ${name}`, () => release(name)),
        button("Override", `Override ${name}`, () => override(name)),
      ),
  );
}

export function showGates(live) {
  const { layout, state, status } = live;
  show(byId("gates"), layout.links.filter(({ gate }) => gate).map((link) => gateCard(live, link)));
  const change = status.remote && button("Change", "Change the law", chooseLaw);
  show(byId("law"), quiet(`Law: ${LAWS[state.law]}`), change);
  byId("read-only").hidden = status.remote;
}

function alarmCard(alarm, remote) {
  const since = quiet(`${alarm.severity} · since ${moment(seconds(alarm.start))}`);
  return html(
    "article",
    { class: `card row alarm ${alarm.severity}` },
    html("div", {}, alarm.sentence, since),
    alarm.acknowledged
      ? html("span", { class: "quiet" }, "Acknowledged")
      : remote && button("Acknowledge", `Acknowledge ${alarm.subject}`, () => acknowledge(alarm)),
  );
}

export function showAlarms({ state, status }) {
  const rank = ({ severity }) => WORST_FIRST.indexOf(severity);
  const alarms = [...state.alarms].sort((a, b) => rank(a) - rank(b));
  byId("alarm-section").hidden = !alarms.length;
  show(byId("alarms"), alarms.map((alarm) => alarmCard(alarm, status.remote)));
}
