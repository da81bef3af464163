// Axes.

export function extent(values) {
  const low = values.reduce((least, value) => Math.min(least, value), Infinity);
  const high = values.reduce((most, value) => Math.max(most, value), -Infinity);
  const margin = low === high ? Math.abs(low) || 1 : 0;
  return [low - margin, high + margin];
}

export const linear = ([low, high], [start, end]) => (value) =>
  start + ((value - low) / (high - low)) * (end - start);

/** About five round numbers within the extent. */
export function ticks([low, high]) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = unit * ([1, 2, 5].find((factor) => (high - low) / (factor * unit) <= 6) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: 7 }, (_, index) => (first + index) * step).filter((at) => at <= high);
}
