// A parallel projection that can be turned, moved and zoomed.
import { scaled } from "./model.js";

/** @typedef {import("./model.js").Vector} Vector */

/** @param {ArrayLike<number>} a @param {ArrayLike<number>} b @returns {number} */
export function dot(a, b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/** @param {Vector} a @param {Vector} b @returns {Vector} */
export function cross(a, b) {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/** @param {Vector} a @param {number} factor @param {Vector} b @returns {Vector} a + factor · b */
export function plus(a, factor, b) {
  return a.map((own, i) => own + factor * b[i]);
}

/** @param {Vector} a @returns {Vector} */
export function unit(a) {
  return a.map((own) => own / (Math.hypot(...a) || 1));
}

/** @param {number} axis @returns {Vector} */
export function along(axis) {
  return [0, 1, 2].map((i) => Number(i === axis));
}

/** The frame fills this share of the view, and in a close-up the second. */
const FILL = [0.86, 1.2];
/** The colour bar takes so many pixels at the right. */
const LEGEND = 90;

export class Camera {
  /**
   * Looks at the opening cut from aside, and from below if the highest value lies at the bottom of a solid.
   * @param {import("./model.js").About} about @param {number[]} size of the view, in pixels
   */
  constructor(about, size) {
    const { frame, long, across, peak, isClear, isCloseUp } = about.opening;
    const [min, max] = [frame.min, frame.max].map((own) => scaled(about, own));
    const up = about.dim === 2 || long === 2 ? 1 : 2;
    const isLow = !isClear && scaled(about, peak)[up] < 0.9 * min[up];
    const facing = across === up ? 3 - up - long : across;
    const towards = [0, 0, 1];
    if (about.dim === 3) {
      towards[up] = (isLow ? -1 : 1) * (across === up ? 1.1 : 0.38);
      towards[facing] = cross(along(up), along(facing))[3 - up - facing] > 0 ? 1 : -1;
      towards[3 - up - facing] = 0.42;
    }
    const right = unit(cross(along(up), towards));
    /** The directions to the right, upwards and towards the viewer. */
    this.axes = [right, cross(unit(towards), right), unit(towards)];
    this.pole = along(about.dim === 2 ? 2 : up);
    this.centre = [0, 0, 0];
    this.size = size;
    const [wide, high] = this.axes.map((own) => dot(own.map(Math.abs), plus(max, -1, min)));
    /** Pixels for a unit of length. */
    this.zoom = FILL[Number(isCloseUp)] * Math.min((size[0] - LEGEND) / wide, size[1] / high);
    this.move(-LEGEND / 2, 0);
  }

  /**
   * @param {ArrayLike<number>} rows @param {number} [start] where a place starts in them
   * @returns {Vector} pixels from the upper left corner, and the depth towards the viewer
   */
  project(rows, start = 0) {
    const { axes, centre, size, zoom } = this;
    const arm = [rows[start] - centre[0], rows[start + 1] - centre[1], rows[start + 2] - centre[2]];
    return [
      size[0] / 2 + zoom * dot(axes[0], arm),
      size[1] / 2 - zoom * dot(axes[1], arm),
      dot(axes[2], arm),
    ];
  }

  /** Turns the model by Rodrigues's formula. @param {Vector} axis @param {number} angle */
  turn(axis, angle) {
    const [cos, sin] = [Math.cos(angle), -Math.sin(angle)];
    this.axes = this.axes.map((own) =>
      plus(
        plus(
          own.map((part) => cos * part),
          sin,
          cross(axis, own),
        ),
        (1 - cos) * dot(axis, own),
        axis,
      ),
    );
  }

  /** Moves the model by pixels. @param {number} dx @param {number} dy */
  move(dx, dy) {
    this.centre = plus(plus(this.centre, -dx / this.zoom, this.axes[0]), dy / this.zoom, this.axes[1]);
  }

  /** @param {number} factor @param {number[]} [pixel] that stays in place */
  magnify(factor, pixel = this.size.map((own) => own / 2)) {
    const [dx, dy] = pixel.map((own, i) => own - this.size[i] / 2);
    this.move(-dx, -dy);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), 1e8);
    this.move(dx, dy);
  }
}
