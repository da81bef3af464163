// A cluster's colour and shape. Noise has a negative label.

const COLOURS = 12;
const GLYPHS = ["●", "■", "▲", "◆"];

export const colourProperty = (label) => (label < 0 ? "--noise" : `--cluster-${label % COLOURS}`);

export const colour = (label) => `var(${colourProperty(label)})`;

export const glyph = (label) => GLYPHS[Math.floor(Math.max(label, 0) / COLOURS) % GLYPHS.length];
