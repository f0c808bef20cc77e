// Running the program, and opening its report in Chromium.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const REPOSITORY = path.resolve(import.meta.dirname, "../..");
export const PROGRAM = process.env.FCFV_PROGRAM ?? path.join(REPOSITORY, "target/release/fcfv-pipeline");
const QUIET = ["quic", "background-networking", "component-update", "sync"].map((own) => `--disable-${own}`);

export function launch(flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]) {
  const onPath = process.env.PATH.split(":").map((folder) => path.join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((own) => fs.existsSync(own));
  assert.ok(executablePath, "Chromium is not on the PATH");
  return chromium.launch({ executablePath, args: ["--no-first-run", ...QUIET, ...flags] });
}

/** A folder that goes when the test ends. */
export function scratch(test) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "fcfv browser "));
  test.after(() => fs.rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs a pipeline, which is JSON and so YAML. Gives the report's path and each case's last step. */
export function solve(test, pipeline) {
  const cwd = scratch(test);
  fs.writeFileSync(path.join(cwd, "case.yaml"), JSON.stringify(pipeline));
  execFileSync(PROGRAM, ["run", "case.yaml", "--out", "out", "--quiet"], { cwd, stdio: "pipe" });
  const read = (...parts) => JSON.parse(fs.readFileSync(path.join(cwd, "out", ...parts)));
  const rows = read("run.json").cases.map((own) => read("cases", own.folder, "case.json").steps.at(-1));
  return { report: path.join(cwd, "out/report.html"), rows };
}

/** A report that must, until the test ends, ask for nothing and log no error. */
export class Report {
  static async open(test, browser, file) {
    const page = await browser.newPage({ viewport: { width: 1140, height: 1400 } });
    const [url, faults] = [pathToFileURL(file).href, []];
    page.on("request", (own) => own.url() === url || own.url().startsWith("data:") || faults.push(own.url()));
    page.on("console", (own) => own.type() === "error" && faults.push(own.text()));
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
    test.after(async () => {
      await page.close();
      assert.deepEqual(faults, []);
    });
    await page.goto(url);
    return Object.assign(new Report(), { page });
  }

  /** What WebGL has drawn. */
  picture() {
    return this.page.evaluate(async () => {
      await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
      return document.getElementById("picture").toDataURL();
    });
  }

  async assertChanges(what, action) {
    const before = await this.picture();
    await action();
    assert.ok((await this.picture()) !== before, `${what} left the picture as it was`);
  }

  /** Moves the pointer to so many pixels from the middle of the model. */
  async point(dx, dy) {
    await this.page.locator("#overlay").scrollIntoViewIfNeeded();
    const box = await this.page.locator("#overlay").boundingBox();
    await this.page.mouse.move(box.x + box.width / 2 - 45 + dx, box.y + box.height / 2 + dy);
  }

  async drag(dx, dy) {
    await this.point(0, 0);
    await this.page.mouse.down();
    await this.point(dx, dy);
    await this.page.mouse.up();
  }

  /** The value and the place that pointing there shows. */
  async read(dx, dy) {
    await this.picture();
    await this.point(dx, dy);
    const text = await this.page.textContent("#reading");
    const [, value, place] = text.match(/ = (\S+).* at \(([^)]*)\)/) ?? assert.fail(text);
    return { text, value: Number(value), place: place.split(", ").map(Number) };
  }
}

export function assertNear(what, observed, expected, allowed) {
  assert.ok(
    Math.abs(observed - expected) <= allowed,
    `${what}: ${observed}, expected ${expected} ± ${allowed}`,
  );
}
