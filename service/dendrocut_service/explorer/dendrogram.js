// The dendrogram, with a knife that the pointer or the arrow keys move.

import { brief, byId, svg } from "./dom.js";
import { colour } from "./palette.js";
import { extent, linear, ticks } from "./scales.js";

const LEFT = 50, RIGHT = 54, TOP = 22, BOTTOM = 14;
const LONGEST_NAME = 15, LONGEST_TITLE = 42, LETTER_WIDTH = 5.4, NAME_MARGIN = 14;
const FLAT_SHARE = 0.08, MOST_DECADES = 8;
const SUPPORT_ROOM = [24, 13], MOST_SUPPORTS = 40;
const KEY_STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, PageDown: 10, PageUp: -10 };

/** Log heights if a few tall merges would press the cut flat against the leaves. */
export function fittingSpacing({ merges }, k) {
  const top = merges.at(-1)?.[2], aboveCut = merges.at(1 - Math.max(k, 2))?.[2];
  return aboveCut < FLAT_SHARE * top ? "log" : "linear";
}

/** Each merge's level on the axis, the axis's range, and its marks as [level, height]. */
function spaced(heights, spacing) {
  const top = extent([0, ...heights])[1], positive = heights.filter((height) => height > 0);
  if (spacing === "even") return { levels: heights.map((_, step) => step + 1), range: [0, heights.length || 1], marks: [] };
  if (spacing === "linear" || !positive.length) {
    return { levels: heights, range: [0, top], marks: ticks([0, top]).map((tick) => [tick, tick]) };
  }
  const unit = Math.max(Math.min(...positive), top / 10 ** MOST_DECADES);
  const level = (height) => Math.log1p(height / unit);
  const decades = Array.from({ length: MOST_DECADES }, (_, step) => 10 ** (Math.floor(Math.log10(top)) - step));
  const marks = [0, ...decades.filter((height) => height >= unit)].map((height) => [level(height), height]);
  return { levels: heights.map(level), range: [0, level(top)], marks };
}

const leafName = (name, longest, [x, y]) =>
  svg("text", { class: "leaf", transform: `translate(${x + 3},${y + 5}) rotate(-90)`, "text-anchor": "end" },
    name.length > longest ? [`${name.slice(0, longest - 1)}…`, svg("title", {}, name)] : name);

/** Percentages beside the merges below the root, from the top down, wherever there is room. */
function supportLabels({ support, leaves }, nodes) {
  const written = [];
  const isNear = (one, other) => SUPPORT_ROOM.every((room, axis) => Math.abs(one[axis] - other[axis]) < room);
  for (let step = support.length - 2; step >= Math.max(0, support.length - 1 - MOST_SUPPORTS); step--) {
    const place = nodes[leaves + step];
    if (!written.some(([other]) => isNear(place, other))) written.push([place, support[step]]);
  }
  return written.map(([[x, y], share]) => svg("text", { class: "support", x: x + 3, y: y - 3 }, Math.round(100 * share)));
}

export class Dendrogram {
  #plot = byId("dendrogram");
  #branches = svg("g");
  #knife = svg("g", { class: "knife", role: "slider", tabindex: 0, "aria-label": "Cut", "aria-valuemin": 1 });
  /** For each k from 1, where the knife lies. */
  #stops = [];
  #k = null;

  constructor(onCut) {
    this.#plot.append(this.#branches, this.#knife);
    const drag = (event) => {
      if (this.#plot.hasPointerCapture(event.pointerId)) onCut(this.#countAt(event.clientY));
    };
    this.#plot.addEventListener("pointerdown", (event) => {
      this.#plot.setPointerCapture(event.pointerId);
      drag(event);
    });
    this.#plot.addEventListener("pointermove", drag);
    this.#knife.addEventListener("keydown", (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      onCut((this.#k ?? 1) + KEY_STEPS[event.key]);
    });
  }

  /** `k` is null while the clusters are the method's own and not a cut. */
  draw(tree, k, nodeLabels, spacing, isNamed) {
    const { width, height } = this.#plot.getBoundingClientRect();
    const { levels, range, marks } = spaced(tree.merges.map((merge) => merge[2]), spacing);
    const names = isNamed ? tree.names : [];
    const longest = Math.min(tree.hasGroups ? LONGEST_TITLE : LONGEST_NAME, Math.max(...names.map((name) => name.length)));
    const y = linear(range, [height - (isNamed ? NAME_MARGIN + LETTER_WIDTH * longest : BOTTOM), TOP]);
    const x = linear([-0.5, tree.leaves - 0.5], [LEFT, width - RIGHT]);

    const nodes = [];
    tree.order.forEach((leaf, place) => (nodes[leaf] = [x(place), y(0)]));
    const paths = new Map();
    const add = (node, path) => {
      const label = nodeLabels?.[node] ?? -1;
      paths.set(label, (paths.get(label) ?? "") + path);
    };
    tree.merges.forEach(([left, right], step) => {
      const top = y(levels[step]);
      nodes.push([(nodes[left][0] + nodes[right][0]) / 2, top]);
      for (const child of [left, right]) add(child, `M${nodes[child]}V${top}`);
      add(tree.leaves + step, `M${nodes[left][0]},${top}H${nodes[right][0]}`);
    });

    this.#branches.replaceChildren(
      ...(tree.hasScale ? marks : []).flatMap(([level, value]) => [
        svg("line", { class: "grid", x1: LEFT, x2: width - RIGHT, y1: y(level), y2: y(level), opacity: 0.5 }),
        svg("text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, brief(value)),
      ]),
      ...[...paths].map(([label, d]) => svg("path", { class: "branch", d, style: { stroke: colour(label) } })),
      ...(tree.support ? supportLabels(tree, nodes) : []),
      ...names.map((name, leaf) => leafName(name, longest, nodes[leaf])),
    );
    // Heights can fall, but a cut applies merges in order, so it passes over all earlier ones.
    let reached = 0;
    const edges = [y(0), ...levels.map((level) => y((reached = Math.max(reached, level))))];
    this.#stops = edges.map((edge, step) => (edge + (edges[step + 1] ?? 0)) / 2).reverse();
    this.#k = k;
    this.#drawKnife(width, tree.leaves);
  }

  #drawKnife(width, leaves) {
    const k = this.#k, y = this.#stops[(k ?? 1) - 1];
    this.#knife.setAttribute("aria-valuemax", leaves);
    this.#knife.setAttribute("aria-valuenow", k ?? 1);
    this.#knife.replaceChildren(
      svg("line", { x1: LEFT, x2: width - RIGHT, y1: y, y2: y }),
      svg("rect", { x: width - RIGHT, y: y - 10, width: RIGHT - 2, height: 20, rx: 10 }),
      svg("text", { x: width - RIGHT / 2 - 1, y: y + 4 }, k ? `k = ${k}` : "drag"),
    );
  }

  #countAt(clientY) {
    const y = clientY - this.#plot.getBoundingClientRect().top;
    const gaps = this.#stops.map((stop) => Math.abs(stop - y));
    return 1 + gaps.indexOf(Math.min(...gaps));
  }
}
