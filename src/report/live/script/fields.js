// The fields that a model can show, their ranges and their colours.
import { holds } from "./model.js";

/** @typedef {import("./model.js").Model} Model */
/** @typedef {{length?: string, pressure?: string, solutions?: Record<string, string>}} Units */

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} unit
 * @property {(rows: ArrayLike<number>, start: number) => number} of the value in the row that starts there
 * @property {number[][]} colours at even steps
 */

export const AXES = ["x", "y", "z"];

// The colours of the pictures, in `figure.rs`.
// prettier-ignore
const SEQUENTIAL = [[68, 1, 84], [68, 57, 131], [49, 104, 142], [33, 145, 140], [53, 183, 121], [144, 215, 67], [253, 231, 37]];
// prettier-ignore
const DIVERGING = [[38, 70, 160], [72, 130, 200], [150, 195, 228], [238, 238, 232], [248, 180, 130], [222, 100, 70], [165, 20, 40]];
// Okabe and Ito's, which colour-blind readers can tell apart.
// prettier-ignore
const KINDS = [[86, 180, 233], [213, 94, 0], [0, 158, 115], [240, 228, 66], [204, 121, 167], [0, 114, 178], [230, 159, 0], [120, 120, 120]];

/** @param {Model} model @param {Units} units @returns {Field[]} */
export function fieldsOf({ about }, units) {
  const unit = new Map(Object.entries(units.solutions ?? {})).get(about.problem) ?? "";
  /** @type {(column: number) => Field["of"]} */
  const reader = (column) => (rows, start) => rows[start + 3 + column];
  if (about.ranges.length === 1) {
    return [{ name: about.problem || "u", unit, of: reader(0), colours: SEQUENTIAL }];
  }
  /** @type {Field["of"]} */
  const speed = (rows, start) =>
    Math.hypot(rows[start + 3], rows[start + 4], about.dim === 3 ? rows[start + 5] : 0);
  return [
    { name: "speed", unit, of: speed, colours: SEQUENTIAL },
    { name: "pressure", unit: units.pressure ?? "", of: reader(about.dim), colours: DIVERGING },
    ...AXES.slice(0, about.dim).map((axis, i) => ({
      name: `velocity along ${axis}`,
      unit,
      of: reader(i),
      colours: DIVERGING,
    })),
  ];
}

/**
 * The range within a box. A pressure is often singular at corners, so its most extreme values share the
 * end colours.
 * @param {Model} model @param {Field} field @param {import("./model.js").Bounds} bounds @returns {number[]}
 */
export function rangeOf({ rows, width }, field, bounds) {
  const values = [];
  for (let start = 0; start < rows.length; start += width) {
    if (holds(bounds, rows.subarray(start, start + 3))) values.push(field.of(rows, start));
  }
  const sorted = Float64Array.from(values).sort();
  const skipped = field.name === "pressure" ? Math.floor(sorted.length / 200) : 0;
  return [sorted[skipped] ?? 0, sorted[sorted.length - 1 - skipped] ?? 0];
}

/** @param {Model} model @returns {number[][]} for each boundary; those with one condition share it */
export function coloursOfConditions({ about }) {
  const conditions = [...new Set(about.boundaries.map((own) => own.condition))];
  return about.boundaries.map((own) => {
    const index = conditions.indexOf(own.condition);
    const shade = 0.65 ** (Math.floor(index / KINDS.length) % 3);
    return KINDS[index % KINDS.length].map((part) => shade * part);
  });
}

/** @param {number[]} colour @returns {string} */
export function css(colour) {
  return `rgb(${colour.map(Math.round).join(",")})`;
}

/**
 * A number to the decimal place at which `scale` has so many digits.
 * @param {number} value @param {number} scale @param {number} digits @returns {string}
 */
export function shown(value, scale, digits) {
  const place = 10 ** (Math.floor(Math.log10(scale || Math.abs(value) || 1)) - digits + 1);
  const rounded = Number((Math.round(value / place) * place).toPrecision(12));
  const size = Math.abs(rounded);
  return size === 0 || (size >= 1e-3 && size < 1e6) ? String(rounded + 0) : rounded.toExponential();
}
