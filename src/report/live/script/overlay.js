// What is drawn over the picture: arrows, lines in 2D, the axes, a scale and the colour bar. And the plot along a cut in 2D.
import { AXES, css, shown } from "./fields.js";
import { dot } from "./camera.js";
import { hits } from "./picking.js";

/** Arrows stand this many pixels apart. */
const SPACING = 26;
const TEXT = "#222";

/**
 * Clears a canvas and fits it to its place on the page.
 * @param {HTMLCanvasElement} canvas @returns {CanvasRenderingContext2D}
 */
function blank(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {
    font: "13px system-ui, sans-serif",
    textBaseline: "middle",
    lineCap: "round",
    lineJoin: "round",
  });
  return pen;
}

/**
 * @param {CanvasRenderingContext2D} pen @param {number[][]} ends of one segment after another
 * @param {string} colour @param {number} width
 */
function stroke(pen, ends, colour, width) {
  pen.beginPath();
  ends.forEach(([x, y], i) => (i % 2 ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

/**
 * Text with a white rim.
 * @param {CanvasRenderingContext2D} pen @param {string} text @param {number[]} at @param {CanvasTextAlign} textAlign
 */
function write(pen, text, [x, y], textAlign) {
  Object.assign(pen, { textAlign, fillStyle: TEXT, strokeStyle: "#fff", lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** @param {number} most @returns {number} the largest of 1, 2 and 5 times a power of ten that is no larger */
function round(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((digit) => digit * decade <= most) ?? 1);
}

/** @param {string} name @param {string | undefined} unit @returns {string} */
function withUnit(name, unit) {
  return unit ? `${name} (${unit})` : name;
}

export class Overlay {
  /**
   * @param {import("./scene.js").Scene} scene @param {import("./scene.js").Choices} choices
   * @param {import("./camera.js").Camera} camera @param {string} unit of length
   */
  constructor(scene, choices, camera, unit) {
    this.scene = scene;
    this.choices = choices;
    this.camera = camera;
    this.unit = unit;
  }

  /** @param {HTMLCanvasElement} canvas @param {boolean} hasArrows */
  draw(canvas, hasArrows) {
    const pen = blank(canvas);
    if (hasArrows && this.scene.isFlow && this.choices.field) this.arrows(pen);
    if (this.scene.plane) this.lines(pen);
    this.compass(pen);
    if (this.choices.field) this.colourBar(pen, this.choices.field);
  }

  /** The velocity on the cut, with a length that grows as the root of the speed. @param {CanvasRenderingContext2D} pen */
  arrows(pen) {
    const { scene, camera } = this;
    const counts = camera.size.map((own) => Math.floor(own / SPACING));
    const first = camera.size.map((own, i) => (own - SPACING * (counts[i] - 1)) / 2);
    const fastest = scene.range(scene.fields[0])[1];
    const ends = hits(scene, this.choices, camera, { first, spacing: SPACING, counts }).flatMap(
      (hit, pixel) => {
        if (!hit || hit.layer.boundary >= 0) return [];
        const velocity = [0, 1, 2].map((i) => (i < scene.model.about.dim ? hit.row[3 + i] : 0));
        const speed = Math.hypot(...velocity);
        if (!(speed > 0.003 * fastest)) return [];
        const reach = (0.4 * SPACING * Math.sqrt(Math.min(speed / fastest, 1))) / speed;
        const [dx, dy] = [reach * dot(velocity, camera.axes[0]), -reach * dot(velocity, camera.axes[1])];
        const [x, y] = [
          first[0] + SPACING * (pixel % counts[0]),
          first[1] + SPACING * Math.floor(pixel / counts[0]),
        ];
        const barbs = [0.3, -0.3].map((side) => [x + 0.35 * dx - side * dy, y + 0.35 * dy + side * dx]);
        return [[x - dx, y - dy], ...barbs].flatMap((from) => [from, [x + dx, y + dy]]);
      },
    );
    stroke(pen, ends, "#0005", 2.6);
    stroke(pen, ends, "#fff", 1.1);
  }

  /** The boundaries and the cut of a plane domain. @param {CanvasRenderingContext2D} pen */
  lines(pen) {
    const { scene, choices } = this;
    /** @type {(patch: import("./patches.js").Patch) => number[][]} */
    const ends = ({ outline, rows, model }) =>
      outline.map((vertex) => this.camera.project(rows, model.width * vertex));
    scene.boundaries.forEach((patch, i) => {
      if (choices.isShown[i])
        stroke(pen, ends(patch), choices.field ? TEXT : css(scene.colours[i]), choices.field ? 1 : 5);
    });
    const cut = scene.cut(choices);
    if (cut) stroke(pen, ends(cut), "#d55e00", 2);
  }

  /** The directions of the axes, and a bar of a round length. @param {CanvasRenderingContext2D} pen */
  compass(pen) {
    const { axes, size, zoom } = this.camera;
    const { dim, length } = this.scene.model.about;
    const [x, y] = [44, size[1] - 40];
    const bar = round((110 * length) / zoom);
    const tips = AXES.slice(0, dim).map((_, i) => [axes[0][i], -axes[1][i]]);
    const ends = tips.flatMap(([dx, dy]) => [
      [x, y],
      [x + 22 * dx, y + 22 * dy],
    ]);
    ends.push([100, y + 22], [100 + (bar * zoom) / length, y + 22]);
    stroke(pen, ends, "#fff", 4);
    stroke(pen, ends, "#555", 1.5);
    tips.forEach(([dx, dy], i) => write(pen, AXES[i], [x + 31 * dx, y + 31 * dy], "center"));
    write(pen, `${shown(bar, bar, 1)} ${this.unit}`, [108 + (bar * zoom) / length, y + 22], "left");
  }

  /** @param {CanvasRenderingContext2D} pen @param {import("./fields.js").Field} field */
  colourBar(pen, field) {
    const [low, high] = this.scene.range(field);
    const [right, top, bottom] = [this.camera.size[0] - 10, 44, this.camera.size[1] - 30];
    const gradient = pen.createLinearGradient(0, bottom, 0, top);
    field.colours.forEach((colour, i) => gradient.addColorStop(i / 6, css(colour)));
    Object.assign(pen, { fillStyle: "#fff" }).fillRect(right - 16, top - 2, 18, bottom - top + 4);
    Object.assign(pen, { fillStyle: gradient }).fillRect(right - 14, top, 14, bottom - top);
    write(pen, withUnit(field.name, field.unit), [right, 18], "right");
    // Both ends, and the round values that keep clear of them.
    const [width, ticks] = [high - low, [low, high]];
    for (let i = 1, step = round(width / 3.5); width > 0 && i < 10; i++) {
      const value = step * (Math.floor(low / step) + i);
      if (Math.min(value - low, high - value) > 0.05 * width) ticks.push(value);
    }
    for (const value of ticks) {
      const y = bottom + (width > 0 ? (value - low) / width : 0.5) * (top - bottom);
      write(pen, shown(value, width, 3), [right - 20, y], "right");
    }
  }

  /** Plots the field along the cut of a plane domain. @param {HTMLCanvasElement} canvas */
  profile(canvas) {
    const { scene, choices } = this;
    const cut = scene.plane && scene.cut(choices);
    const { field } = choices;
    canvas.hidden = !cut;
    if (!cut || !field) return;
    const { about, width } = scene.model;
    const axis = 1 - choices.across;
    const points = cut.outline.map((vertex) => [
      about.origin[axis] + about.length * cut.rows[width * vertex + axis],
      field.of(cut.rows, width * vertex),
    ]);
    if (points.length === 0) return void blank(canvas);
    const [xs, ys] = [0, 1].map((i) =>
      points.reduce(
        ([low, high], own) => [Math.min(low, own[i]), Math.max(high, own[i])],
        [Infinity, -Infinity],
      ),
    );
    const pen = blank(canvas);
    const [left, right, top, bottom] = [90, canvas.clientWidth - 40, 24, canvas.clientHeight - 24];
    /** @type {(value: number, range: number[]) => number} */
    const share = (value, [low, high]) => (high > low ? (value - low) / (high - low) : 0.5);
    stroke(
      pen,
      [
        [left, top],
        [left, bottom],
        [left, bottom],
        [right, bottom],
      ],
      "#888",
      1,
    );
    const seen = points.map(([x, y]) => [
      left + share(x, xs) * (right - left),
      bottom + share(y, ys) * (top - bottom),
    ]);
    stroke(pen, seen, "#d55e00", 2);
    xs.forEach((own, i) =>
      write(pen, shown(own, xs[1] - xs[0], 3), [[left, right][i], bottom + 14], "center"),
    );
    ys.forEach((own, i) => write(pen, shown(own, ys[1] - ys[0], 3), [left - 8, [bottom, top][i]], "right"));
    write(pen, withUnit(AXES[axis], this.unit), [(left + right) / 2, bottom + 14], "center");
    write(pen, `${withUnit(field.name, field.unit)} along the cut`, [(left + right) / 2, 10], "center");
  }
}
