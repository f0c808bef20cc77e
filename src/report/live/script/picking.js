// Finding what lies under pixels.
import { holds, rowAt } from "./model.js";
import { dot } from "./camera.js";
import { nearSide } from "./scene.js";

/**
 * @typedef {object} Hit
 * @property {import("./scene.js").Layer} layer
 * @property {number[]} row the model's, at that place
 */

/** @typedef {{first: number[], spacing: number, counts: number[]}} Grid of pixels */

/**
 * The nearest opaque place under each pixel of a grid, row by row.
 * @param {import("./scene.js").Scene} scene @param {import("./scene.js").Choices} choices
 * @param {import("./camera.js").Camera} camera @param {Grid} grid @returns {(Hit | undefined)[]}
 */
export function hits(scene, choices, camera, grid) {
  /** @type {(Hit | undefined)[]} */
  const found = new Array(grid.counts[0] * grid.counts[1]).fill(undefined);
  const depths = found.map(() => -Infinity);
  const plane = nearSide(choices, camera);
  for (const layer of scene.layers(choices).filter((own) => own.part !== "faint")) {
    const { rows, triangles, places, model, simplices } = layer.patch;
    const seen = Array.from({ length: rows.length / model.width }, (_, i) =>
      camera.project(rows, model.width * i),
    );
    for (let start = 0; start < triangles.length; start += 3) {
      const [a, b, c] = [triangles[start], triangles[start + 1], triangles[start + 2]];
      cover(seen[a], seen[b], seen[c], grid, layer.part === "far side", (pixel, weights) => {
        const depth = dot(weights, [seen[a][2], seen[b][2], seen[c][2]]);
        if (depth <= depths[pixel]) return;
        const at = [1, 2, 3, 4].map((k) =>
          dot(weights, [places[5 * a + k], places[5 * b + k], places[5 * c + k]]),
        );
        const row = rowAt(model, simplices, places[5 * a], at);
        if (layer.part === "cut" && dot(plane, row) + plane[3] > 0) return;
        if (layer.boundary < 0 && !holds(scene.bounds, row)) return;
        depths[pixel] = depth;
        found[pixel] = { layer, row };
      });
    }
  }
  return found;
}

/**
 * Visits the pixels of a grid that a projected triangle covers, each with the weights of its corners.
 * @param {number[]} a @param {number[]} b @param {number[]} c @param {Grid} grid
 * @param {boolean} isOneSided whether it is left out if it faces the viewer
 * @param {(pixel: number, weights: number[]) => void} visit
 */
function cover(a, b, c, { first, spacing, counts }, isOneSided, visit) {
  // The pixels' rows run downwards, so the area of a triangle that faces the viewer is negative.
  const area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  if (area === 0 || (isOneSided && area < 0)) return;
  /** @type {(axis: number) => number} */
  const from = (axis) =>
    Math.max(0, Math.ceil((Math.min(a[axis], b[axis], c[axis]) - first[axis]) / spacing));
  /** @type {(axis: number) => number} */
  const to = (axis) =>
    Math.min(counts[axis] - 1, (Math.max(a[axis], b[axis], c[axis]) - first[axis]) / spacing);
  for (let j = from(1); j <= to(1); j++) {
    for (let i = from(0); i <= to(0); i++) {
      const [x, y] = [first[0] + spacing * i - a[0], first[1] + spacing * j - a[1]];
      const ofB = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area;
      const ofC = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area;
      if (Math.min(ofB, ofC, 1 - ofB - ofC) >= -1e-9) visit(j * counts[0] + i, [1 - ofB - ofC, ofB, ofC]);
    }
  }
}
