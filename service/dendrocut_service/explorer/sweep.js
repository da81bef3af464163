// A sweep's scores as a curve, whose points choose the variant that is shown.

import { brief, inWords, note, showPanel, svg } from "./dom.js";
import { extent, linear, ticks } from "./scales.js";

const WIDTH = 440, HEIGHT = 190, LEFT = 50, RIGHT = 24, TOP = 12, BOTTOM = 30;
const MOST_AXIS_LABELS = 8;

export function showSweep({ request, result: { sweep } }, shown, onChoose) {
  if (!sweep) return showPanel("sweep", "");
  const score = request.select_by ?? Object.keys(sweep[0].scores)[0];
  const points = sweep
    .map((variant, index) => ({ index, variant, value: score ? variant.scores[score] : variant.k }))
    .filter(({ value }) => Number.isFinite(value));
  const title = `Sweep: ${inWords(score ?? "clusters")} by ${Object.keys(sweep[0].parameters).map(inWords).join(", ")}`;
  if (!points.length) return showPanel("sweep", title, note("No variant has a score."));

  const range = extent(points.map(({ value }) => value));
  const x = linear([-0.3, sweep.length - 0.7], [LEFT, WIDTH - RIGHT]), y = linear(range, [HEIGHT - BOTTOM, TOP]);
  const name = (variant) => Object.values(variant.parameters).join(", ");
  const labelled = sweep.filter((_, index) => index % Math.ceil(sweep.length / MOST_AXIS_LABELS) === 0);
  const dot = ({ index, variant, value }) =>
    svg("circle", {
      class: "variant", cx: x(index), cy: y(value), r: 5, role: "button", tabindex: 0,
      "aria-pressed": index === shown,
      click: () => onChoose(index),
      keydown: ({ key }) => (key === "Enter" || key === " ") && onChoose(index),
    }, svg("title", {}, `${name(variant)}: ${brief(value)}`));

  const plot = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": title },
    ticks(range).flatMap((tick) => [
      svg("line", { class: "grid", x1: LEFT, x2: WIDTH - RIGHT, y1: y(tick), y2: y(tick) }),
      svg("text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, brief(tick)),
    ]),
    labelled.map((variant) => svg("text", { x: x(sweep.indexOf(variant)), y: HEIGHT - 8, "text-anchor": "middle" }, name(variant))),
    svg("polyline", { class: "curve", points: points.map(({ index, value }) => [x(index), y(value)]).join(" ") }),
    points.map(dot),
  );
  showPanel("sweep", title, plot, note(`Showing ${name(sweep[shown])}. Choose a point to see another.`));
}
