// What the controls ask for, as layers to draw and to point at.
import { boundsOf } from "./model.js";
import { coloursOfConditions, fieldsOf, rangeOf } from "./fields.js";
import { boundaryPatches, section, wholePlane } from "./patches.js";

/**
 * @typedef {object} Choices
 * @property {import("./fields.js").Field | undefined} field unset to colour the boundaries by their conditions
 * @property {number} across the cut's axis, or −1 for none
 * @property {number} level
 * @property {boolean} hasMesh
 * @property {boolean} isClear whether the walls are faint
 * @property {boolean[]} isShown for each boundary
 */

/**
 * @typedef {object} Layer
 * @property {import("./patches.js").Patch} patch
 * @property {number} boundary its number, or −1 for a cut or a plane domain
 * @property {number[] | undefined} colour unset for the field's
 * @property {"whole" | "faint" | "cut" | "far side"} part a cut leaves out the viewer's side of its plane
 */

const PLAIN = [214, 214, 218];
/** A wall is at rest if its speed is below this share of the highest. */
const AT_REST = 0.02;

export class Scene {
  /** @param {import("./model.js").Model} model @param {import("./fields.js").Units} units */
  constructor(model, units) {
    this.model = model;
    this.fields = fieldsOf(model, units);
    /** Cuts end at this box. */
    this.bounds = boundsOf(model);
    this.ranges = new Map(this.fields.map((field) => [field, rangeOf(model, field, this.bounds)]));
    this.boundaries = boundaryPatches(model);
    this.colours = coloursOfConditions(model);
    this.plane = model.about.dim === 2 ? wholePlane(model) : undefined;
    this.areAtRest = this.boundaries.map((patch) => this.isAtRest(patch));
    /** @type {{across: number, level: number, patch: import("./patches.js").Patch} | undefined} */
    this.lastCut = undefined;
  }

  get isFlow() {
    return this.fields.length > 1;
  }

  /** @param {import("./fields.js").Field} field @returns {number[]} */
  range(field) {
    return this.ranges.get(field) ?? [0, 1];
  }

  /** @param {import("./patches.js").Patch} patch @returns {boolean} by its mean speed */
  isAtRest({ rows }) {
    let sum = 0;
    for (let start = 0; start < rows.length; start += this.model.width) sum += this.fields[0].of(rows, start);
    return this.isFlow && (sum * this.model.width) / rows.length <= AT_REST * this.range(this.fields[0])[1];
  }

  /** @param {Choices} choices @returns {import("./patches.js").Patch | undefined} */
  cut({ field, across, level }) {
    if (across < 0 || !field) return undefined;
    if (this.lastCut?.across !== across || this.lastCut.level !== level) {
      // Just off the level, where a structured mesh may have a plane of vertices.
      const beside = level + (level < this.bounds.max[across] - 1e-5 ? 1e-6 : -1e-6);
      this.lastCut = { across, level, patch: section(this.model, across, beside) };
    }
    return this.lastCut.patch;
  }

  /** @param {Choices} choices @returns {Layer[]} */
  layers(choices) {
    const { field, isClear, isShown } = choices;
    if (this.plane) {
      return [
        { patch: this.plane, boundary: -1, colour: field ? undefined : [238, 240, 243], part: "whole" },
      ];
    }
    const cut = this.cut(choices);
    /** @type {Layer[]} */
    const layers = this.boundaries.map((patch, boundary) => {
      const isFaint = isClear && !this.model.about.boundaries[boundary].isBody;
      if (!field)
        return { patch, boundary, colour: this.colours[boundary], part: isFaint ? "far side" : "whole" };
      if (isFaint) return { patch, boundary, colour: [90, 110, 130], part: "faint" };
      // The speed would paint a wall at rest in one dark colour, which hides its shape.
      const colour = field === this.fields[0] && this.areAtRest[boundary] ? PLAIN : undefined;
      return { patch, boundary, colour, part: cut && !isClear ? "cut" : "whole" };
    });
    const shown = layers.filter((layer) => isShown[layer.boundary]);
    return cut ? [{ patch: cut, boundary: -1, colour: undefined, part: "whole" }, ...shown] : shown;
  }
}

/**
 * The plane n·x + d that is positive on the viewer's side of the cut.
 * @param {Choices} choices @param {import("./camera.js").Camera} camera @returns {number[]} n, and then d
 */
export function nearSide({ across, level }, camera) {
  const sign = camera.axes[2][across] < 0 ? -1 : 1;
  return [...[0, 1, 2].map((i) => sign * Number(i === across)), -sign * level];
}
