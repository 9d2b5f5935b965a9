// The site as a graph. Basins go by index, and null stands for the outfall.

// Each comes after all that feed it.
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

// Each node's [stage, lane]. Water runs to higher stages, and the longest branch keeps its lane.
export function places(layout) {
  const order = downhill(layout);
  const [distance, next, reach] = [new Map(), new Map(), new Map()];
  for (const node of [...order].reverse()) {
    const sinks = layout.links.filter(({ from }) => from === node).map(({ to }) => to);
    sinks.sort((a, b) => distance.get(b) - distance.get(a));
    next.set(node, sinks[0]);
    distance.set(node, sinks.length ? distance.get(sinks[0]) + 1 : 0);
  }
  const feeders = (node) => order.filter((each) => next.get(each) === node);
  for (const node of order) {
    reach.set(node, Math.max(distance.get(node), ...feeders(node).map((each) => reach.get(each))));
  }
  const last = Math.max(...distance.values());
  const found = new Map();
  const firstFree = Array(last + 1).fill(0);
  const branches = (node) => feeders(node).sort((a, b) => reach.get(b) - reach.get(a));
  const place = (node, lane) => {
    const stage = last - distance.get(node);
    // A branch takes the first lane that is free along all its length.
    lane ??= Math.max(...firstFree.slice(last - reach.get(node), stage + 1));
    found.set(node, [stage, lane]);
    firstFree[stage] = lane + 1;
    branches(node).forEach((each, k) => place(each, k ? null : lane));
  };
  feeders(undefined).forEach((root) => place(root, null));
  return found;
}
