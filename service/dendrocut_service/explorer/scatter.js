// The sampled rows on a canvas.

import { clearedPen, haloedText } from "./canvas.js";
import { brief, byId } from "./dom.js";
import { colourProperty, glyph } from "./palette.js";
import { extent, linear, ticks } from "./scales.js";
import { DOUBTFUL } from "./trust.js";

const LEFT = 52, RIGHT = 14, TOP = 18, BOTTOM = 28;
const MOST_NUMBERED = 80;
const CORNERS = {
  "■": [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  "▲": [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  "◆": [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

/**
 * Clusters other than the `selected` one fade. Once the rows are `checked`, doubtful ones are fainter,
 * and outliers have a ring. `onSelect` gets the cluster of a clicked point.
 */
export function drawScatter({ coordinates, rows, names }, labels, { hasAxes, selected, checked, onSelect }) {
  const canvas = byId("scatter"), { pen, style, width, height } = clearedPen(canvas);
  const [across, up] = [0, 1].map((axis) => extent(coordinates.map((point) => point[axis])));
  const [left, bottom] = hasAxes ? [LEFT, BOTTOM] : [6, 6];
  const x = linear(across, [left + 8, width - RIGHT]), y = linear(up, [height - bottom - 8, TOP]);
  pen.font = "11px system-ui, sans-serif";
  if (hasAxes) {
    pen.fillStyle = style.getPropertyValue("--faint");
    pen.strokeStyle = style.getPropertyValue("--line");
    pen.strokeRect(LEFT, 0.5, width - LEFT - 0.5, height - BOTTOM);
    pen.textAlign = "center";
    for (const tick of ticks(across)) pen.fillText(brief(tick), x(tick), height - 10);
    pen.textAlign = "right";
    for (const tick of ticks(up)) pen.fillText(brief(tick), LEFT - 6, y(tick) + 4);
  }

  const places = coordinates.map((point) => [x(point[0]), y(point[1])]);
  const radius = Math.max(1.6, Math.min(4, 70 / Math.sqrt(places.length)));
  const colours = new Map([...new Set(labels)].map((label) => [label, style.getPropertyValue(colourProperty(label))]));
  pen.strokeStyle = style.getPropertyValue("--ink");
  places.forEach(([atX, atY], row) => {
    const corners = CORNERS[glyph(labels[row])];
    const isOutlier = checked?.isOutlier.has(rows[row]);
    const isDoubtful = labels[row] >= 0 && !isOutlier && checked?.confidence[rows[row]] < DOUBTFUL;
    pen.globalAlpha = (selected === null || labels[row] === selected ? 0.85 : 0.12) * (isDoubtful ? 0.35 : 1);
    pen.fillStyle = colours.get(labels[row]);
    pen.beginPath();
    if (corners) corners.forEach(([dx, dy]) => pen.lineTo(atX + dx * radius, atY + dy * radius));
    else pen.arc(atX, atY, radius, 0, 2 * Math.PI);
    pen.fill();
    if (!isOutlier) return;
    pen.beginPath();
    pen.arc(atX, atY, radius + 3, 0, 2 * Math.PI);
    pen.stroke();
  });

  const numbered = colours.size > MOST_NUMBERED ? [selected] : [...colours.keys()];
  const write = haloedText(pen, style, "12px");
  for (const label of numbered.filter((each) => each >= 0 && colours.has(each))) {
    const members = places.filter((_, row) => labels[row] === label);
    const [middleX, middleY] = [0, 1].map((axis) => median(members.map((place) => place[axis])));
    write(label, middleX, middleY - 5);
  }

  const rowAt = ({ offsetX, offsetY }) =>
    places.findIndex((place) => Math.hypot(place[0] - offsetX, place[1] - offsetY) <= radius + 3);
  canvas.onclick = (event) => onSelect(labels[rowAt(event)] ?? null);
  canvas.onpointermove = (event) => {
    const row = rowAt(event);
    const cluster = labels[row] < 0 ? "noise" : `cluster ${labels[row]}`;
    canvas.title = row < 0 ? "" : `${names?.[row] ?? `Row ${rows[row]}`}: ${cluster}${checked ? remark(checked, rows[row]) : ""}`;
  };
}

function remark({ confidence, second, isOutlier, hasChoices }, row) {
  if (isOutlier.has(row)) return ", but it belongs nowhere";
  return hasChoices ? `, confidence ${confidence[row].toFixed(2)}, second choice ${second[row]}` : "";
}
