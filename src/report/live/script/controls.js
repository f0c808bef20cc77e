// The live view's controls, which `panel.html` lays out. Users' text only ever becomes a text node.
import { scaled, unpack } from "./model.js";
import { AXES, css, shown } from "./fields.js";
import { Camera } from "./camera.js";
import { Scene } from "./scene.js";
import { Painter } from "./painter.js";
import { hits } from "./picking.js";
import { Overlay } from "./overlay.js";

const CONDITIONS = "boundary conditions";
/** Radians for each pixel that is dragged. */
const TURN = 0.008;
/** The slider runs from 0 to this. */
const SLIDER = 1000;

/** @template {HTMLElement} T @param {string} id @param {new () => T} kind @returns {T} */
function element(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${id}`);
}

const page = {
  live: element("live", HTMLElement),
  cases: element("case", HTMLSelectElement),
  problems: element("problem", HTMLSelectElement),
  fields: element("field", HTMLSelectElement),
  across: element("across", HTMLSelectElement),
  level: element("level", HTMLInputElement),
  mesh: element("mesh", HTMLInputElement),
  arrows: element("arrows", HTMLInputElement),
  clear: element("clear", HTMLInputElement),
  picture: element("picture", HTMLCanvasElement),
  overlay: element("overlay", HTMLCanvasElement),
  profile: element("profile", HTMLCanvasElement),
  boundaries: element("boundaries", HTMLElement),
  place: element("place", HTMLElement),
  reading: element("reading", HTMLElement),
  detail: element("detail", HTMLElement),
};
const stored = [...document.scripts].filter((script) => script.dataset.case !== undefined);
/** @type {import("./fields.js").Units} */
const units = JSON.parse(page.live.dataset.units ?? "{}");

/** @param {HTMLElement} control @param {boolean} isOffered */
function offer(control, isOffered) {
  /** @type {HTMLElement} */ (control.parentElement).hidden = !isOffered;
}

/** Keeps the choice if it is among the new ones. @param {HTMLSelectElement} list @param {string[]} names */
function fill(list, names) {
  const before = names.indexOf(list.value);
  list.replaceChildren(...names.map((name) => new Option(name, name)));
  list.selectedIndex = Math.max(before, 0);
  offer(list, names.length > 1);
}

/** @param {import("./model.js").Model} model @returns {string} how far the view is the solution */
function detailOf({ about, bytes }) {
  const [solved, kept] = [about.solvedCells, about.counts[0]].map((own) => own.toLocaleString("en"));
  const size = `To keep to ${shown(bytes / 1e6, 0, 2)} MB, the view`;
  return {
    whole: `This is the solution on all ${solved} cells.`,
    averaged: `This is the solution on all ${solved} cells, averaged at their vertices.`,
    lowered: `${size} has all ${solved} cells, but at degree ${about.degree}. ParaView's files have the whole solution.`,
    thinned: `${size} is thinned from ${solved} cells to ${kept}, so its mesh is not the solver's and its values are rough. ParaView's files have all cells.`,
  }[about.detail];
}

class LiveView {
  /** @param {Painter} painter */
  constructor(painter) {
    this.painter = painter;
    this.isDue = false;
    /** @type {import("./model.js").Model[]} */
    this.models = [];
    fill(
      page.cases,
      stored.map((script) => script.dataset.case ?? ""),
    );
    this.readCase();
    // The goal's problem goes first, or else the last, which the others most often drive.
    const names = this.models.map((model) => model.about.problem);
    const ofGoal = names.findIndex((name) => page.live.dataset.goal?.startsWith(`${name}_`));
    page.problems.selectedIndex = ofGoal < 0 ? names.length - 1 : ofGoal;
    this.scene = this.readProblem();
    this.camera = this.reset();
  }

  readCase() {
    this.models = unpack(stored[page.cases.selectedIndex].text);
    fill(
      page.problems,
      this.models.map((model) => model.about.problem),
    );
  }

  /** @returns {Scene} */
  readProblem() {
    const model = this.models[page.problems.selectedIndex];
    const { dim, boundaries } = model.about;
    this.scene = new Scene(model, units);
    fill(page.fields, [...this.scene.fields.map((field) => field.name), CONDITIONS]);
    fill(page.across, ["none", ...AXES.slice(0, dim).map((axis) => `at ${axis} =`)]);
    offer(page.arrows, this.scene.isFlow);
    offer(page.clear, dim === 3);
    const inOrder = boundaries.map((own) => own.name).sort();
    const rows = boundaries.map(({ name, condition, isFar }, i) => {
      const [row, swatch] = [document.createElement("label"), document.createElement("span")];
      row.style.order = String(inOrder.indexOf(name));
      swatch.className = "swatch";
      swatch.style.background = css(this.scene.colours[i]);
      const words = Object.assign(document.createElement("span"), {
        className: "condition",
        textContent: condition,
      });
      row.append(
        Object.assign(document.createElement("input"), { type: "checkbox", checked: !isFar }),
        swatch,
        name,
        words,
      );
      return row;
    });
    page.boundaries.replaceChildren(...rows);
    const hint =
      dim === 3 ? "Drag to turn, and with Shift to move." : "Drag to move, and with Shift to turn.";
    page.detail.textContent = `${hint} Scroll to zoom. ${detailOf(model)} A value that is read here has no error bar.`;
    this.read();
    return this.scene;
  }

  /** Goes back to the opening view. @returns {Camera} */
  reset() {
    const { about } = this.scene.model;
    page.across.selectedIndex = about.dim === 3 ? about.opening.across + 1 : 0;
    page.clear.checked = about.opening.isClear;
    this.placeCut();
    this.camera = new Camera(about, [page.overlay.clientWidth, page.overlay.clientHeight]);
    return this.camera;
  }

  /** Puts the cut where the opening view has it, or else through the highest value. */
  placeCut() {
    const [
      {
        bounds,
        model: { about },
      },
      axis,
    ] = [this.scene, page.across.selectedIndex - 1];
    if (axis < 0) return;
    const through = about.opening.peak.map((own, i) =>
      i === about.opening.across ? about.opening.level : own,
    );
    const share = (scaled(about, through)[axis] - bounds.min[axis]) / (bounds.max[axis] - bounds.min[axis]);
    page.level.valueAsNumber = SLIDER * share;
  }

  /** @returns {import("./scene.js").Choices} */
  choices() {
    const [{ min, max }, across] = [this.scene.bounds, page.across.selectedIndex - 1];
    return {
      field: this.scene.fields.at(page.fields.selectedIndex),
      across,
      level: across < 0 ? 0 : min[across] + (page.level.valueAsNumber / SLIDER) * (max[across] - min[across]),
      hasMesh: page.mesh.checked,
      isClear: page.clear.checked,
      isShown: Array.from(page.boundaries.querySelectorAll("input"), (box) => box.checked),
    };
  }

  /** Draws once, however often it is asked before the next frame. */
  redraw() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  draw() {
    this.isDue = false;
    const { scene, camera } = this;
    const choices = this.choices();
    if (page.overlay.clientWidth === 0) return;
    camera.size = [page.overlay.clientWidth, page.overlay.clientHeight];
    [page.picture.width, page.picture.height] = camera.size.map((own) => own * devicePixelRatio);
    this.painter.paint(scene, choices, camera);
    const overlay = new Overlay(scene, choices, camera, units.length ?? "");
    overlay.draw(page.overlay, page.arrows.checked);
    overlay.profile(page.profile);
    page.boundaries.classList.toggle("keyed", !choices.field);
    page.level.disabled = choices.across < 0;
    page.place.textContent = choices.across < 0 ? "" : this.coordinate(choices.level, choices.across, 3);
  }

  /** @param {number} place scaled @param {number} axis @param {number} digits @returns {string} */
  coordinate(place, axis, digits) {
    const { origin, length } = this.scene.model.about;
    return shown(origin[axis] + length * place, length, digits);
  }

  /** Shows the value under a pixel. @param {number[]} [pixel] */
  read(pixel) {
    const { about } = this.scene.model;
    const hit =
      pixel && hits(this.scene, this.choices(), this.camera, { first: pixel, spacing: 1, counts: [1, 1] })[0];
    if (!hit) return void (page.reading.textContent = "Point at the picture to read a value.");
    const field = this.choices().field ?? this.scene.fields[0];
    const [low, high] = this.scene.range(field);
    const value = `${field.name} = ${shown(field.of(hit.row, 0), high - low, 5)} ${field.unit}`.trim();
    const place = AXES.slice(0, about.dim).map((_, axis) => this.coordinate(hit.row[axis], axis, 6));
    const on = hit.layer.boundary < 0 ? undefined : about.boundaries[hit.layer.boundary];
    const where = `(${place.join(", ")}) ${units.length ?? ""}`.trim();
    page.reading.textContent = `${value} at ${where}${on ? `, on ${on.name} with ${on.condition}` : ""}`;
  }

  /** @param {number} dx @param {number} dy pixels @param {boolean} isShifted */
  drag(dx, dy, isShifted) {
    const { camera, scene } = this;
    if (Boolean(scene.plane) !== isShifted) camera.move(dx, dy);
    else {
      camera.turn(camera.pole, TURN * dx);
      if (!scene.plane) camera.turn(camera.axes[0], TURN * dy);
    }
    this.redraw();
  }
}

/** @param {LiveView} view */
function listen(view) {
  page.cases.onchange = () => {
    view.readCase();
    view.readProblem();
  };
  page.problems.onchange = () => view.readProblem();
  page.across.onchange = () => view.placeCut();
  element("reset", HTMLElement).onclick = () => view.reset();
  element("nearer", HTMLElement).onclick = () => view.camera.magnify(1.4);
  element("further", HTMLElement).onclick = () => view.camera.magnify(1 / 1.4);
  for (const kind of ["input", "change", "click"]) page.live.addEventListener(kind, () => view.redraw());
  new ResizeObserver(() => view.redraw()).observe(page.overlay);

  let last = [0, 0];
  page.overlay.onpointerdown = (event) => {
    page.overlay.setPointerCapture(event.pointerId);
    last = [event.offsetX, event.offsetY];
    view.read(last);
  };
  page.overlay.onpointermove = ({ offsetX, offsetY, pointerId, shiftKey, buttons }) => {
    if (page.overlay.hasPointerCapture(pointerId))
      view.drag(offsetX - last[0], offsetY - last[1], shiftKey || buttons > 1);
    else view.read([offsetX, offsetY]);
    last = [offsetX, offsetY];
  };
  page.overlay.oncontextmenu = (event) => event.preventDefault();
  page.overlay.onkeydown = (event) => {
    const way = new Map([
      ["ArrowLeft", [-1, 0]],
      ["ArrowRight", [1, 0]],
      ["ArrowUp", [0, -1]],
      ["ArrowDown", [0, 1]],
    ]).get(event.key);
    if (!way) return;
    event.preventDefault();
    view.drag(20 * way[0], 20 * way[1], event.shiftKey);
  };
  /** @param {WheelEvent} event */
  const zoom = (event) => {
    event.preventDefault();
    view.camera.magnify(Math.exp(-0.002 * event.deltaY), [event.offsetX, event.offsetY]);
    view.redraw();
  };
  page.overlay.addEventListener("wheel", zoom, { passive: false });
}

const context = page.picture.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
if (context) {
  page.live.hidden = false;
  element("no-live", HTMLElement).hidden = true;
  listen(new LiveView(new Painter(context)));
}
