// A cluster's colour and shape. Noise has a negative label.

import { html } from "./dom.js";

const COLOURS = 12;
const GLYPHS = ["●", "■", "▲", "◆"];

export const colourProperty = (label) => (label < 0 ? "--noise" : `--cluster-${label % COLOURS}`);

export const colour = (label) => `var(${colourProperty(label)})`;

export const glyph = (label) => GLYPHS[Math.floor(Math.max(label, 0) / COLOURS) % GLYPHS.length];

export const clusterName = (label) =>
  html("span", {}, html("span", { style: { color: colour(label) }, "aria-hidden": true }, `${glyph(label)} `),
    label < 0 ? "noise" : label);
