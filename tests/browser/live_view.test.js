// The live view, used as a reader would use it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";
import { PROGRAM, REPOSITORY, Report, assertNear, launch, scratch, solve } from "./support.js";

const browser = await launch();
after(() => browser.close());

const SQUARE = { box: { min: [0, 0], max: [1, 1] } };
const CUBE = { box: { min: [0, 0, 0], max: [1, 1, 1] } };
const exactly = (exact) => ({ equation: "poisson", exact, boundaries: { default: { value: "exact" } } });

const BALL = {
  units: { length: "µm", velocity: "µm/s", pressure: "Pa" },
  geometry: {
    box: { min: [8, -1, -1], max: [12, 1, 1] },
    bodies: { ball: { sphere: { center: [10, 0, 0], radius: 0.5 } } },
  },
  problem: {
    equation: "stokes",
    boundaries: { xmin: { flow_rate: 4 }, xmax: { pressure: 0 }, default: { velocity: 0 } },
  },
  solver: { degree: 3 },
};

test("a flow is turned and cut, and what is read there agrees with probes", async (t) => {
  const report = await Report.open(t, browser, solve(t, BALL).report);
  const { page } = report;
  assert.match((await report.read(0, 0)).text, /^speed = \S+ µm\/s at .* µm, on ball with velocity: 0$/);
  await report.assertChanges("turning", () => report.drag(-40, -25));
  await report.assertChanges("zooming", () => page.mouse.wheel(0, -100));
  await report.assertChanges("another cut", () => page.selectOption("#across", "at y ="));
  await report.assertChanges("moving the cut", () => page.fill("#level", "600"));
  await report.assertChanges("the mesh", () => page.check("#mesh"));
  const speed = await report.read(-150, 10);
  await report.assertChanges("another field", () => page.selectOption("#field", "pressure"));
  const pressure = await report.read(150, -10);
  assertNear("the cut's place", pressure.place[1], 0.2, 0.01);

  const [row] = solve(t, { ...BALL, outputs: { probes: { a: speed.place, b: pressure.place } } }).rows;
  assertNear(
    "speed",
    speed.value,
    Math.hypot(row.probe_a_x, row.probe_a_y, row.probe_a_z),
    1e-3 * speed.value,
  );
  assertNear("pressure", pressure.value, row.probe_b_p, 1e-3 * pressure.value);

  await report.assertChanges("the conditions", () => page.selectOption("#field", "boundary conditions"));
  assert.match(await page.innerText("#boundaries"), /xmin\s*flow_rate: 4/);
  assert.match((await report.read(0, 0)).text, /on ball/);
  await report.assertChanges("hiding the ball", () => page.getByLabel("ball").uncheck());
  assert.match((await report.read(0, 0)).text, /on [yz]m(in|ax)/);
});

test("a solid opens cut through its highest value, on cells of any shape", async (t) => {
  const problem = exactly("300 + exp(-9*((x - 0.3)^2 + (y - 0.7)^2 + (z - 0.25)^2))");
  const { report: file } = solve(t, { geometry: CUBE, mesh: { cells: "hybrid", divisions: 20 }, problem });
  const report = await Report.open(t, browser, file);
  const axis = "xyz".indexOf((await report.page.inputValue("#across"))[3]);
  const { value, place } = await report.read(0, 0);
  const peak = [0.3, 0.7, 0.25];
  assertNear("the cut", place[axis], peak[axis], 0.04);
  assertNear("u", value, 300 + Math.exp(-9 * Math.hypot(...place.map((own, i) => own - peak[i])) ** 2), 0.02);
});

test("in 2D, the case and the problem are chosen, and a cut is plotted", async (t) => {
  const problems = { T: exactly("a*x^2 + y"), c: exactly("x - y") };
  const pipeline = {
    parameters: { a: 1 },
    units: { T: "°C" },
    geometry: SQUARE,
    problems,
    sweep: { a: [1, "pi/6"] },
  };
  const report = await Report.open(t, browser, solve(t, pipeline).report);
  const { page } = report;
  const holds = async (name, exact) => {
    const { text, value, place } = await report.read(70, -40);
    assert.ok(text.startsWith(`${name} = `), text);
    assertNear(text, value, exact(...place), 2e-4);
    return text;
  };
  await holds("c", (x, y) => x - y);
  await page.selectOption("#problem", "T");
  await report.assertChanges("another case", () => page.selectOption("#case", "a=pi/6"));
  await report.assertChanges("moving", () => report.drag(30, 10));
  await page.keyboard.down("Shift");
  await report.assertChanges("turning", () => report.drag(60, 0));
  assert.match(await holds("T", (x, y) => (Math.PI / 6) * x * x + y), / °C at /);
  assert.ok(await page.isHidden("#profile"));
  await page.selectOption("#across", "at x =");
  await page.waitForSelector("#profile");
});

test("a sweep of 100 cases is thinned, says so, and stays right", async (t) => {
  const sweep = { a: { from: 1, to: 2, count: 100 } };
  const pipeline = {
    parameters: { a: 1 },
    geometry: CUBE,
    mesh: { divisions: 14 },
    problem: exactly("a*x + y - z"),
    sweep,
  };
  const file = solve(t, pipeline).report;
  assert.ok(fs.statSync(file).size < 30e6);
  const report = await Report.open(t, browser, file);
  await report.page.selectOption("#case", "a=2");
  assert.match(
    await report.page.textContent("#detail"),
    /To keep to 0\.\d+ MB, the view is thinned from 16,464 cells/,
  );
  for (const pixel of [-60, 0, 60]) {
    const { text, value, place } = await report.read(pixel, 20);
    assertNear(text, value, 2 * place[0] + place[1] - place[2], 1e-3);
  }
});

test("names with markup stay text, in the page and in its data", async (t) => {
  const names = [
    '"><b id="mine">&amp;',
    "</script><script>alert(1)</script><!--",
    "../<img src=x onerror=alert(1)>",
  ];
  const boundaries = { [names[1]]: { where: "x < 0.01", flux: 1 }, default: { value: 0 } };
  const { report: file } = solve(t, {
    name: names[0],
    description: names[1],
    units: { value: names[2], length: names[0], outflow: names[1] },
    parameters: { w: 1 },
    geometry: { box: { min: [0, 0, 0], max: ["w", 1, 1] } },
    mesh: { divisions: 2 },
    problem: { equation: "poisson", boundaries },
    adapt: { goal: `outflow_${names[1]}`, tolerance: 0.1 },
    sweep: { cases: names.map((name, i) => ({ name, w: i + 1 })) },
  });
  const report = await Report.open(t, browser, file);
  const { page } = report;
  assert.deepEqual(await page.locator("#case option").allTextContents(), names);
  assert.ok((await page.innerText("#boundaries")).includes(names[1]));
  const { text } = await report.read(0, 0);
  assert.ok(text.includes(names[2]) && text.includes(names[0]), text);
  assert.equal(await page.textContent("h1"), names[0]);
  assert.equal(await page.locator("b, #mine, [onerror]").count(), 0);
  assert.equal(await page.locator("script:not([type='application/octet-stream'])").count(), 1);
  const links = await page.locator("a").evaluateAll((all) => all.map((own) => own.href));
  assert.ok(links.length > 10 && links.every((own) => fs.existsSync(new URL(own))), links.join("\n"));
});

test("without WebGL, in print and from an old folder there are the pictures", async (t) => {
  const hasPictures = async ({ page }) => {
    const widths = await page.locator("img:visible").evaluateAll((all) => all.map((own) => own.naturalWidth));
    assert.ok(widths.length >= 2 && widths.every((own) => own > 300), String(widths));
    assert.ok(await page.isHidden("#live"));
  };
  const file = solve(t, { geometry: SQUARE, problem: exactly("x*y") }).report;
  const printed = await Report.open(t, browser, file);
  await printed.page.emulateMedia({ media: "print" });
  await hasPictures(printed);

  const old = scratch(t);
  fs.cpSync(path.join(REPOSITORY, "tests/format-2/out"), old, { recursive: true });
  execFileSync(PROGRAM, ["report", old]);
  await hasPictures(await Report.open(t, browser, path.join(old, "report.html")));

  const plain = await launch(["--disable-3d-apis"]);
  const report = await Report.open(t, plain, file);
  t.after(() => plain.close());
  await hasPictures(report);
  assert.ok(await report.page.isVisible("#no-live"));
});
