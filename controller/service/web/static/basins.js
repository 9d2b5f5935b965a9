// The basins in section, upstream first, with pipes drawn through the gaps between them.

import { moveTarget } from "./commands.js";
import { button, byId, html, quiet, show, svg } from "./dom.js";
import { amount } from "./words.js";

const HALF_GAP = 14;
const PIPE_DROP = 40;

// Basins by index, each after all that feed it. null stands for the outfall.
export function downhill({ basins, links }) {
  const order = [];
  const seen = new Set();
  const visit = (node) => {
    if (seen.has(node)) return;
    seen.add(node);
    links.filter(({ to }) => to === node).forEach(({ from }) => visit(from));
    order.push(node);
  };
  if (links.some(({ to }) => to === null)) visit(null);
  basins.forEach((_, i) => visit(i));
  return order;
}

export const destination = (layout, { to }) => (to === null ? "outfall" : layout.basins[to].name);

function section({ target, high_depth, full_depth }, depth) {
  const share = (level) => Math.min(Math.max(level / full_depth, 0), 1);
  const y = (level) => 92 - 82 * share(level);
  const [left, right] = [(level) => 16 - 14 * share(level), (level) => 78 + 14 * share(level)];
  const across = (level) => `M${left(level)} ${y(level)}H${right(level)}`;
  const marks = [["rim", full_depth], ["high", high_depth], ["target", target]];
  let labelY = -Infinity;
  return svg(
    "svg",
    { viewBox: "0 0 130 98", "aria-hidden": true },
    depth !== null && svg("path", { class: "water", d: `${across(depth)}L78 92H16Z` }),
    depth !== null && svg("path", { class: "trace", d: across(depth) }),
    svg("path", { class: "bank", d: "M2 10L16 92H78L92 10" }),
    ...marks.filter(([, level]) => level !== null).map(([name, level]) => {
      labelY = Math.max(y(level) + 3, labelY + 11);
      const line = svg("path", { class: name === "rim" ? "grid" : name, d: across(level) });
      return [line, svg("text", { x: 96, y: labelY }, name)];
    }),
  );
}

function concern(basin, depth) {
  if (depth !== null && depth >= basin.full_depth) return ["critical", "At the rim"];
  if (basin.depth === null) {
    const estimated = depth === null ? "" : "Estimated. ";
    return ["warning", `${estimated}Sensor: ${basin.quality.replaceAll("_", " ")}`];
  }
  return depth >= basin.high_depth ? ["warning", "High water"] : ["", ""];
}

function card({ layout, state, status }, i) {
  const { name } = layout.basins[i];
  const basin = state.basins[name];
  const depth = basin.depth ?? basin.estimate;
  const unit = layout.units.length;
  const [tone, note] = concern(basin, depth);
  const tracked = basin.target !== null;
  return html(
    "article",
    { class: `card basin ${tone}` },
    html("h3", {}, name),
    html("b", { class: "depth" }, amount(depth, unit)),
    section(basin, depth),
    html("p", { class: "note" }, note),
    basin.hold && html("p", { class: "hold" }, basin.hold.sentence),
    quiet(tracked ? `Target ${amount(basin.target, unit)}` : "No target"),
    quiet(`High ${+basin.high_depth.toFixed(2)} · rim ${+basin.full_depth.toFixed(2)}`),
    layout.links
      .filter(({ from }) => from === i)
      .map((link) => quiet(`${link.name} → ${destination(layout, link)}`)),
    status.remote && tracked &&
      button("Set target", `Set target of ${name}`, () => moveTarget(layout.basins[i])),
  );
}

// Straight to a neighbour. Otherwise along the gaps, in a lane of the receiver's own.
function route(from, to, lanes) {
  const [x, y] = [from.offsetLeft + from.offsetWidth, from.offsetTop + PIPE_DROP];
  const gap = to.offsetLeft - x;
  if (Math.abs(to.offsetTop - from.offsetTop) < PIPE_DROP && gap > 0 && gap < 3 * HALF_GAP) {
    return `M${x} ${y}H${to.offsetLeft - 2}m-7 -6l7 6l-7 6`;
  }
  if (!lanes.has(to)) lanes.set(to, lanes.size % 3);
  const rowTop = to.offsetTop - parseFloat(getComputedStyle(to).marginTop);
  const [middle, shift] = [to.offsetLeft + to.offsetWidth / 2, 5 * lanes.get(to)];
  const along = `h${HALF_GAP - 10 + shift}V${rowTop - HALF_GAP - 9 + shift}H${middle}`;
  return `M${x} ${y + 20}${along}V${to.offsetTop - 2}m-6 -7l6 7l6 -7`;
}

export function showBasins(live) {
  const { layout, state } = live;
  const order = downhill(layout);
  const outfall = html("div", { class: "card outfall quiet" }, "Outfall");
  show(byId("basins"), order.map((i) => (i === null ? outfall : card(live, i))));
  const cardOf = (node) => byId("basins").children[order.indexOf(node)];
  const lanes = new Map();
  const pipes = layout.links.map(({ name, from, to, gate }) =>
    svg("path", {
      class: gate && state.gates[name].flow > 0 ? "pipe flowing" : "pipe",
      d: route(cardOf(from), cardOf(to), lanes),
    }),
  );
  show(byId("pipes"), pipes);
}
