// Drawing layers with WebGL.
import { MARGIN } from "./model.js";
import { nearSide } from "./scene.js";

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 place;
layout(location = 1) in float share;
uniform mat3 axes;
uniform vec3 centre, stretch, least, most;
uniform vec4 plane;
out vec3 seen, inBox;
out float along, height;
void main() {
  seen = (place - centre) * axes;
  inBox = (2.0 * place - least - most) / (most - least);
  along = share;
  height = dot(plane, vec4(place, 1));
  gl_Position = vec4(seen * stretch, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 seen, inBox;
in float along, height;
uniform vec3 colours[7];
uniform float opacity, shading;
uniform bool isBoxed;
out vec4 colour;
void main() {
  vec3 normal = cross(dFdx(seen) / length(dFdx(seen)), dFdy(seen) / length(dFdy(seen)));
  if (height > 0.0 || isBoxed && any(greaterThan(abs(inBox), vec3(1)))) discard;
  float stop = 6.0 * clamp(along, 0.0, 1.0);
  int lower = min(int(stop), 5);
  vec3 plain = mix(colours[lower], colours[lower + 1], stop - float(lower)) / 255.0;
  float light = shading > 0.0 ? abs(dot(normalize(normal), normalize(vec3(-0.3, 0.5, 0.8)))) : 1.0;
  colour = vec4(plain * mix(1.0, light, shading), opacity);
}`;

const NO_PLANE = [0, 0, 0, -1];
const INK = [25, 25, 35];
/** The depth reaches this many times the frame, which holds the sphere that stands for infinity. */
const DEPTH = 200;

/**
 * A patch on the graphics card.
 * @typedef {object} Stored
 * @property {import("./fields.js").Field | undefined} field whose shares of its range are stored
 * @property {Record<"places" | "shares" | "triangles" | "edges" | "outline", WebGLBuffer>} buffers
 */

export class Painter {
  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.gl = gl;
    this.program = gl.createProgram();
    for (const [kind, source] of new Map([
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ])) {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    gl.useProgram(this.program);
    [gl.DEPTH_TEST, gl.BLEND, gl.POLYGON_OFFSET_FILL].forEach((own) => gl.enable(own));
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    gl.polygonOffset(1, 2);
    gl.depthFunc(gl.LEQUAL);
    gl.cullFace(gl.FRONT);
    /** @type {Map<import("./patches.js").Patch, Stored>} */
    this.stored = new Map();
  }

  /** @param {string} name @returns {WebGLUniformLocation | null} */
  uniform(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  /** @param {number} target @param {Float32Array | Uint32Array} values @returns {WebGLBuffer} */
  buffer(target, values) {
    const buffer = this.gl.createBuffer();
    this.gl.bindBuffer(target, buffer);
    this.gl.bufferData(target, values, this.gl.STATIC_DRAW);
    return buffer;
  }

  /**
   * Keeps the patches of these layers on the card, and no others.
   * @param {import("./scene.js").Layer[]} layers @param {import("./scene.js").Scene} scene
   * @param {import("./fields.js").Field | undefined} field
   */
  store(layers, scene, field) {
    const { gl } = this;
    const patches = new Set(layers.map((layer) => layer.patch));
    for (const [patch, own] of this.stored) {
      if (patches.has(patch) && own.field === field) continue;
      Object.values(own.buffers).forEach((buffer) => gl.deleteBuffer(buffer));
      this.stored.delete(patch);
    }
    const [low, high] = field ? scene.range(field) : [0, 1];
    for (const patch of patches) {
      if (this.stored.has(patch)) continue;
      const {
        rows,
        model: { width },
      } = patch;
      const places = new Float32Array((3 * rows.length) / width).map(
        (_, i) => rows[width * Math.floor(i / 3) + (i % 3)],
      );
      const shares = new Float32Array(rows.length / width).map((_, i) =>
        field && high > low ? (field.of(rows, width * i) - low) / (high - low) : 0.5,
      );
      const [triangles, edges, outline] = [patch.triangles, patch.edges, patch.outline].map((own) =>
        this.buffer(gl.ELEMENT_ARRAY_BUFFER, Uint32Array.from(own)),
      );
      const [ofPlaces, ofShares] = [places, shares].map((own) => this.buffer(gl.ARRAY_BUFFER, own));
      this.stored.set(patch, {
        field,
        buffers: { places: ofPlaces, shares: ofShares, triangles, edges, outline },
      });
    }
  }

  /**
   * @param {import("./patches.js").Patch} patch @param {"triangles" | "edges" | "outline"} part
   * @param {{colours: number[][], opacity?: number, shading?: number, plane?: number[]}} style
   */
  draw(patch, part, { colours, opacity = 1, shading = 0, plane = NO_PLANE }) {
    const { gl } = this;
    const buffers = this.stored.get(patch)?.buffers;
    if (!buffers || patch[part].length === 0) return;
    [buffers.places, buffers.shares].forEach((buffer, location) => {
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, location === 0 ? 3 : 1, gl.FLOAT, false, 0, 0);
    });
    gl.uniform3fv(
      this.uniform("colours"),
      Array.from({ length: 7 }, (_, i) => colours[i % colours.length]).flat(),
    );
    gl.uniform1f(this.uniform("opacity"), opacity);
    gl.uniform1f(this.uniform("shading"), shading);
    gl.uniform4fv(this.uniform("plane"), plane);
    gl.uniform1i(this.uniform("isBoxed"), Number(patch.simplices === patch.model.cells));
    gl.depthMask(opacity === 1);
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, buffers[part]);
    gl.drawElements(part === "triangles" ? gl.TRIANGLES : gl.LINES, patch[part].length, gl.UNSIGNED_INT, 0);
  }

  /**
   * @param {import("./scene.js").Scene} scene @param {import("./scene.js").Choices} choices
   * @param {import("./camera.js").Camera} camera
   */
  paint(scene, choices, camera) {
    const { gl } = this;
    const layers = scene.layers(choices);
    this.store(layers, scene, choices.field);
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.depthMask(true);
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(this.uniform("axes"), false, camera.axes.flat());
    gl.uniform3fv(this.uniform("centre"), camera.centre);
    gl.uniform3fv(
      this.uniform("least"),
      scene.bounds.min.map((own) => own - MARGIN),
    );
    gl.uniform3fv(
      this.uniform("most"),
      scene.bounds.max.map((own) => own + MARGIN),
    );
    gl.uniform3fv(this.uniform("stretch"), [
      ...camera.size.map((own) => (2 * camera.zoom) / own),
      -1 / DEPTH,
    ]);
    /** @type {(layer: import("./scene.js").Layer) => number[]} */
    const planeOf = (layer) => (layer.part === "cut" ? nearSide(choices, camera) : NO_PLANE);
    const opaque = layers.filter((layer) => layer.part !== "faint");
    for (const layer of opaque) {
      if (layer.part === "far side") gl.enable(gl.CULL_FACE);
      const colours = layer.colour ? [layer.colour] : (choices.field?.colours ?? [INK]);
      const shading = layer.boundary < 0 ? 0 : layer.colour ? 0.55 : 0.35;
      this.draw(layer.patch, "triangles", { colours, shading, plane: planeOf(layer) });
      // Neighbours that are drawn in different numbers of pieces leave pinholes between them.
      if (layer.boundary < 0) this.draw(layer.patch, "edges", { colours, opacity: 0.99 });
      gl.disable(gl.CULL_FACE);
    }
    for (const layer of layers) {
      const { patch, part, colour = INK } = layer;
      if (part === "faint") this.draw(patch, "triangles", { colours: [colour], opacity: 0.05 });
      if (part === "far side")
        this.draw(patch, "triangles", { colours: [colour], opacity: 0.3, shading: 0.55 });
      if (choices.hasMesh && part !== "faint" && part !== "far side") {
        this.draw(patch, "edges", { colours: [INK], opacity: 0.35, plane: planeOf(layer) });
      }
      this.draw(patch, "outline", { colours: [INK], opacity: 0.4 });
      if (choices.isClear) {
        // The edges that the cut hides show through it.
        gl.depthFunc(gl.GREATER);
        this.draw(patch, "outline", { colours: [[200, 200, 200]], opacity: 0.35 });
        gl.depthFunc(gl.LEQUAL);
      }
    }
  }
}
