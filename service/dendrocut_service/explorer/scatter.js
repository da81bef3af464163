// The sampled rows on a canvas.

import { brief, byId } from "./dom.js";
import { colourProperty, glyph } from "./palette.js";
import { extent, linear, ticks } from "./scales.js";

const LEFT = 52, RIGHT = 14, TOP = 10, BOTTOM = 28;
const CORNERS = {
  "■": [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  "▲": [[0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
  "◆": [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
};

export function drawScatter({ coordinates, rows, names }, labels) {
  const canvas = byId("scatter"), pen = canvas.getContext("2d"), style = getComputedStyle(canvas);
  const { width, height } = canvas.getBoundingClientRect();
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);

  const [across, up] = [0, 1].map((axis) => extent(coordinates.map((point) => point[axis])));
  const x = linear(across, [LEFT + 8, width - RIGHT]), y = linear(up, [height - BOTTOM - 8, TOP]);
  pen.font = "11px system-ui, sans-serif";
  pen.fillStyle = style.getPropertyValue("--faint");
  pen.strokeStyle = style.getPropertyValue("--line");
  pen.strokeRect(LEFT, 0.5, width - LEFT - 0.5, height - BOTTOM);
  pen.textAlign = "center";
  for (const tick of ticks(across)) pen.fillText(brief(tick), x(tick), height - 10);
  pen.textAlign = "right";
  for (const tick of ticks(up)) pen.fillText(brief(tick), LEFT - 6, y(tick) + 4);

  const places = coordinates.map((point) => [x(point[0]), y(point[1])]);
  const radius = Math.max(1.6, Math.min(4, 70 / Math.sqrt(places.length)));
  const colours = new Map([...new Set(labels)].map((label) => [label, style.getPropertyValue(colourProperty(label))]));
  pen.globalAlpha = 0.85;
  places.forEach(([left, top], row) => {
    const corners = CORNERS[glyph(labels[row])];
    pen.fillStyle = colours.get(labels[row]);
    pen.beginPath();
    if (corners) corners.forEach(([dx, dy]) => pen.lineTo(left + dx * radius, top + dy * radius));
    else pen.arc(left, top, radius, 0, 2 * Math.PI);
    pen.fill();
  });

  canvas.onpointermove = ({ offsetX, offsetY }) => {
    const row = places.findIndex(([left, top]) => Math.hypot(left - offsetX, top - offsetY) <= radius + 2);
    const cluster = labels[row] < 0 ? "noise" : `cluster ${labels[row]}`;
    canvas.title = row < 0 ? "" : `${names?.[row] ?? `Row ${rows[row]}`}: ${cluster}`;
  };
}
