// A model's boundaries and cuts as flat triangles, small enough to look smooth.
import { SIDE_BITS, cornersOf, placeOf, rowAt } from "./model.js";
import { cross, dot, plus, unit } from "./camera.js";

/** A curved edge is drawn in pieces of about this share of the frame, and in at most so many. */
const PIECE = 0.012;
const MOST_PIECES = 12;
/** Faces meet at an edge of the geometry if the cosine between their normals is below this. */
const SHARP = 0.64;

/** @param {number} corner @returns {number[]} its weights */
function cornerAt(corner) {
  return [0, 1, 2, 3].map((i) => Number(i === corner));
}

/** Triangles, or in 2D also segments, that each lie in one of a model's cells or faces. */
export class Patch {
  /** @param {import("./model.js").Model} model @param {import("./model.js").Simplices} simplices */
  constructor(model, simplices) {
    this.model = model;
    this.simplices = simplices;
    /** @type {number[]} The model's row at each vertex. */
    this.rows = [];
    /** @type {number[]} For each vertex, its simplex and then its four weights there. */
    this.places = [];
    /** @type {number[]} The vertices of each triangle. */
    this.triangles = [];
    /** @type {number[]} The ends of the pieces of the mesh's edges. */
    this.edges = [];
    /** @type {number[]} The same for the geometry's edges, and for a cut in 2D. */
    this.outline = [];
  }

  /** @param {number} index @param {number[]} at @returns {number} the new vertex */
  addVertex(index, at) {
    this.rows.push(...rowAt(this.model, this.simplices, index, at));
    return this.places.push(index, ...at) / 5 - 1;
  }

  /** @param {number} index @returns {number} how many pieces the simplex's edges are drawn in */
  pieces(index) {
    if (this.model.about.degree === 1) return 1;
    const [first, ...others] = Array.from(cornersOf(this.simplices, index), (own) =>
      placeOf(this.model, own),
    );
    const size = Math.max(...others.map((own) => Math.hypot(...plus(own, -1, first))));
    return Math.min(Math.max(Math.ceil(size / PIECE), 2), MOST_PIECES);
  }

  /** @param {number} index @param {number[]} from @param {number[]} to weights in that simplex */
  addSegment(index, from, to) {
    const count = this.pieces(index);
    for (let i = 0; i <= count; i++) {
      const vertex = this.addVertex(index, plus(from, i / count, plus(to, -1, from)));
      if (i > 0) this.outline.push(vertex - 1, vertex);
    }
  }

  /** @param {number} index @param {number[][]} corners weights in that simplex */
  addTriangle(index, [a, b, c]) {
    const [n, first] = [this.pieces(index), this.places.length / 5];
    /** @type {(i: number, j: number) => number} The vertex that lies i pieces towards b, and j towards c. */
    const vertex = (i, j) => first + i * (n + 1) - (i * (i - 1)) / 2 + j;
    for (let i = 0; i <= n; i++) {
      for (let j = 0; i + j <= n; j++) {
        this.addVertex(
          index,
          a.map((own, k) => ((n - i - j) * own + i * b[k] + j * c[k]) / n),
        );
        if (i + j < n) this.triangles.push(vertex(i, j), vertex(i + 1, j), vertex(i, j + 1));
        if (i + j < n - 1) this.triangles.push(vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1));
      }
    }
    const { corners, marks } = this.simplices;
    /** @type {(from: number[], to: number[]) => boolean} Whether both lie on a side that the mesh has. */
    const isEdge = (from, to) =>
      from.some(
        (own, side) => side < corners && own === 0 && to[side] === 0 && !((marks[index] >> side) & 1),
      );
    for (let i = 0; i < n; i++) {
      if (isEdge(a, b)) this.edges.push(vertex(i, 0), vertex(i + 1, 0));
      if (isEdge(a, c)) this.edges.push(vertex(0, i), vertex(0, i + 1));
      if (isEdge(b, c)) this.edges.push(vertex(i, n - i), vertex(i + 1, n - i - 1));
    }
  }
}

/** @param {import("./model.js").Model} model of a plane domain @returns {Patch} */
export function wholePlane(model) {
  const patch = new Patch(model, model.cells);
  model.cells.marks.forEach((_, cell) => patch.addTriangle(cell, [0, 1, 2].map(cornerAt)));
  return patch;
}

/** @param {import("./model.js").Model} model @returns {Patch[]} one for each boundary */
export function boundaryPatches(model) {
  const { faces } = model;
  const patches = model.about.boundaries.map(() => new Patch(model, faces));
  /** @type {Map<number, {boundary: number, normal: number[]}>} The first face at each edge. */
  const seen = new Map();
  faces.marks.forEach((mark, face) => {
    const boundary = mark >> SIDE_BITS;
    if (faces.corners === 2) return patches[boundary].addSegment(face, cornerAt(0), cornerAt(1));
    patches[boundary].addTriangle(face, [0, 1, 2].map(cornerAt));
    const corners = cornersOf(faces, face);
    const [a, b, c] = Array.from(corners, (own) => placeOf(model, own));
    const normal = unit(cross(plus(b, -1, a), plus(c, -1, a)));
    corners.forEach((from, i) => {
      const to = corners[(i + 1) % 3];
      const key = Math.min(from, to) * model.about.nodes + Math.max(from, to);
      const other = seen.get(key);
      if (!other) seen.set(key, { boundary, normal });
      else if (other.boundary !== boundary || dot(other.normal, normal) < SHARP) {
        patches[boundary].addSegment(face, cornerAt(i), cornerAt((i + 1) % 3));
      }
    });
  });
  return patches;
}

/**
 * Where a plane meets the cells, taken as if their edges were straight.
 * @param {import("./model.js").Model} model @param {number} across an axis @param {number} level @returns {Patch}
 */
export function section(model, across, level) {
  const { cells, rows, width } = model;
  const patch = new Patch(model, cells);
  const heights = new Array(cells.corners).fill(0);
  /** @type {(i: number, j: number) => number[]} The place between two corners that lies on the plane. */
  const crossing = (i, j) => {
    const share = heights[i] / (heights[i] - heights[j]);
    return [0, 1, 2, 3].map((k) => (k === i ? 1 - share : k === j ? share : 0));
  };
  for (let cell = 0; cell < cells.marks.length; cell++) {
    let count = 0;
    for (let i = 0; i < cells.corners; i++) {
      heights[i] = rows[width * cells.nodes[cell * cells.weights.length + i] + across] - level;
      count += Number(heights[i] < 0);
    }
    if (count === 0 || count === cells.corners) continue;
    const [below, above] = [true, false].map((side) =>
      [...heights.keys()].filter((i) => heights[i] < 0 === side),
    );
    // Going back along the second row of crossings keeps a quadrilateral in order.
    const points = below.flatMap((i, row) =>
      (row % 2 ? [...above].reverse() : above).map((j) => crossing(i, j)),
    );
    if (points.length === 2) patch.addSegment(cell, points[0], points[1]);
    for (let i = 2; i < points.length; i++) patch.addTriangle(cell, [points[0], points[i - 1], points[i]]);
  }
  return patch;
}
