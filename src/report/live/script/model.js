// A stored view's models, and their fields at any place. `packing.rs` describes the bytes.

/** @typedef {number[]} Vector */
/** @typedef {{min: Vector, max: Vector}} Bounds */

/**
 * As in `model.rs`, with the counts of `packing.rs`.
 * @typedef {object} About
 * @property {string} problem
 * @property {number} dim
 * @property {number} degree
 * @property {"whole" | "averaged" | "lowered" | "thinned"} detail
 * @property {number} solvedCells
 * @property {Vector} origin
 * @property {number} length
 * @property {number[][]} ranges
 * @property {{name: string, condition: string, isBody: boolean, isFar: boolean}[]} boundaries
 * @property {{frame: Bounds, isCloseUp: boolean, long: number, across: number, level: number, peak: Vector, isClear: boolean}} opening
 * @property {number} nodes
 * @property {number[]} counts
 * @property {number[][][]} weights
 */

/**
 * @typedef {object} Simplices
 * @property {number} corners how many each has; they are its first nodes
 * @property {number[][]} weights of each node on the corners
 * @property {Uint32Array} nodes
 * @property {Uint32Array} marks
 */

/**
 * Places are scaled so that the opening frame has the length 1 and lies round the origin.
 * @typedef {object} Model
 * @property {About} about
 * @property {number} bytes
 * @property {number} width of a row: three coordinates, and then the components
 * @property {Float64Array} rows one for each node
 * @property {Simplices} cells
 * @property {Simplices} faces
 */

export const SIDE_BITS = 4;
/** A curved cell may reach this far out of the box round its nodes. */
export const MARGIN = 0.01;
const STEPS = 2 ** 24 - 1;

class Reader {
  /** @param {string} base64 */
  constructor(base64) {
    const text = atob(base64);
    this.bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) this.bytes[i] = text.charCodeAt(i);
    this.at = 0;
  }

  /** @returns {number} */
  number() {
    for (let sum = 0, weight = 1; ; weight *= 128) {
      const byte = this.bytes[this.at++] ?? 0;
      sum += (byte & 127) * weight;
      if (byte < 128) return sum;
    }
  }

  /** @param {number} count @returns {DataView} */
  take(count) {
    this.at += count;
    return new DataView(this.bytes.buffer, this.at - count, count);
  }
}

/** @param {string} base64 @returns {Model[]} one for each problem */
export function unpack(base64) {
  const reader = new Reader(base64);
  const models = [];
  while (reader.at < reader.bytes.length) models.push(readModel(reader));
  return models;
}

/** @param {Reader} reader @returns {Model} */
function readModel(reader) {
  const start = reader.at;
  /** @type {About} */
  const about = JSON.parse(new TextDecoder().decode(reader.take(reader.number())));
  const width = 3 + about.ranges.length;
  const rows = new Float64Array(width * about.nodes);
  const places = reader.take(12 * about.nodes);
  for (let i = 0; i < 3 * about.nodes; i++) {
    rows[width * Math.floor(i / 3) + (i % 3)] = places.getFloat32(4 * i, true);
  }
  about.ranges.forEach(([low, high], component) => {
    const steps = reader.take(3 * about.nodes);
    for (let node = 0; node < about.nodes; node++) {
      const step = steps.getUint16(3 * node, true) + 65536 * steps.getUint8(3 * node + 2);
      rows[width * node + 3 + component] = low + ((high - low) * step) / STEPS;
    }
  });
  let next = 0;
  const [cells, faces] = about.counts.map((count, kind) => {
    const weights = about.weights[kind];
    const nodes = new Uint32Array(count * weights.length);
    const marks = new Uint32Array(count);
    for (let i = 0; i < nodes.length; i++) {
      if (i % weights.length === 0) marks[i / weights.length] = reader.number();
      nodes[i] = next - reader.number();
      if (nodes[i] === next) next++;
    }
    return { corners: about.dim + 1 - kind, weights, nodes, marks };
  });
  return { about, bytes: reader.at - start, width, rows, cells, faces };
}

/**
 * The row at a place of a simplex. The node with the weights k has the function
 * φ = Πᵢ Π_{m < kᵢ} (p λᵢ − m) / (m + 1), for the degree p.
 * @param {Model} model
 * @param {Simplices} simplices
 * @param {number} index
 * @param {Vector} at the weight λ of each corner
 * @returns {number[]}
 */
export function rowAt({ about, width, rows }, { corners, weights, nodes }, index, at) {
  const row = new Array(width).fill(0);
  for (let local = 0; local < weights.length; local++) {
    let share = 1;
    for (let i = 0; i < corners; i++) {
      for (let m = 0; m < weights[local][i]; m++) share *= (about.degree * at[i] - m) / (m + 1);
    }
    const start = width * nodes[index * weights.length + local];
    for (let column = 0; column < width; column++) row[column] += share * rows[start + column];
  }
  return row;
}

/** @param {Simplices} simplices @param {number} index @returns {Uint32Array} */
export function cornersOf({ corners, weights, nodes }, index) {
  return nodes.subarray(index * weights.length, index * weights.length + corners);
}

/** @param {Model} model @param {number} node @returns {Vector} */
export function placeOf({ width, rows }, node) {
  return [rows[width * node], rows[width * node + 1], rows[width * node + 2]];
}

/** @param {About} about @param {Vector} point in the pipeline's units @returns {Vector} */
export function scaled({ origin, length }, point) {
  return point.map((own, i) => (own - origin[i]) / length);
}

/**
 * The box round the domain; or for an unbounded one, the opening frame.
 * @param {Model} model @returns {Bounds}
 */
export function boundsOf(model) {
  const { frame } = model.about.opening;
  const [min, max] = [frame.min, frame.max].map((own) => scaled(model.about, own));
  if (model.about.boundaries.some((own) => own.isFar)) return { min, max };
  for (const node of model.faces.nodes) {
    placeOf(model, node).forEach((own, i) => {
      min[i] = Math.min(min[i], own);
      max[i] = Math.max(max[i], own);
    });
  }
  return { min, max };
}

/** @param {Bounds} bounds @param {ArrayLike<number>} place @returns {boolean} */
export function holds({ min, max }, place) {
  return min.every((low, i) => place[i] >= low - MARGIN && place[i] <= max[i] + MARGIN);
}
