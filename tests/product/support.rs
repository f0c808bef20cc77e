//! Running the program in a folder of its own, and reading what it leaves.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

const PROGRAM: &str = env!("CARGO_BIN_EXE_fcfv-pipeline");

/// A square with a harmonic solution, to which tests add sections.
pub const SQUARE: &str = "\
geometry:
  box: {min: [0, 0], max: [1, 1]}
problem:
  equation: poisson
  exact: exp(x)*sin(y)
  boundaries:
    default: {value: exact}
";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn shipped(name: &str) -> String {
    pipeline_at(&format!("pipelines/{name}.yaml"))
}

/// One of the repository's, with paths that hold from anywhere.
pub fn pipeline_at(path: &str) -> String {
    let text = std::fs::read_to_string(repository(path)).unwrap();
    text.replace("../geometry", repository("geometry").to_str().unwrap())
}

/// Settings under which a shipped pipeline takes seconds.
pub fn coarse(pipeline: &str) -> Vec<&'static str> {
    let adapts = pipeline.contains("adapt:");
    let mut settings =
        vec![if adapts { "adapt.tolerance=0.6" } else { "sweep.mesh.divisions=[2, 4]" }];
    if pipeline.contains("microswimmer") {
        settings.extend(["mesh.edges_per_turn=10", "gamma=pi/3"]);
    }
    settings
}

/// Every file under a folder, relative to it.
pub fn files(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_string_lossy();
        found.extend(if path.is_dir() {
            files(&path).iter().map(|file| format!("{name}/{file}")).collect()
        } else {
            vec![name.into_owned()]
        });
    }
    found.sort();
    found
}

#[track_caller]
pub fn assert_close(what: &str, observed: f64, expected: f64, share: f64) {
    assert!(
        (observed - expected).abs() <= share * expected.abs(),
        "{what}: observed {observed}, expected {expected} within a share of {share}"
    );
}

#[track_caller]
pub fn assert_at_most(what: &str, observed: f64, limit: f64) {
    assert!(observed <= limit, "{what}: observed {observed}, expected at most {limit}");
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(180), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub BTreeMap<String, String>);

impl Row {
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {self:?}"))
    }

    #[track_caller]
    pub fn get(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("no number under {column} in {self:?}"))
    }
}

pub fn without_times(mut rows: Vec<Row>) -> Vec<Row> {
    rows.iter_mut().for_each(|row| row.0.retain(|column, _| !column.starts_with("time_")));
    rows
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Outcome {
    /// The exit status, and words that standard error must have.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        words.iter().for_each(|word| {
            assert!(self.stderr.contains(word), "expected {word:?} in:\n{}", self.stderr)
        });
        self
    }
}

/// Holds `case.yaml`, whose results go to `out`.
pub struct Folder {
    root: tempfile::TempDir,
    variables: Vec<(String, String)>,
    user: Option<u32>,
}

impl Folder {
    pub fn new() -> Self {
        Self::named("fcfv test ")
    }

    pub fn named(prefix: &str) -> Self {
        Self {
            root: tempfile::Builder::new().prefix(prefix).tempdir().unwrap(),
            variables: Vec::new(),
            user: None,
        }
    }

    pub fn with(pipeline: &str) -> Self {
        let folder = Self::new();
        folder.write("case.yaml", pipeline);
        folder
    }

    pub fn variable(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Under root, the program runs as `nobody`, from a copy that this user can reach.
    pub fn unprivileged(mut self) -> Self {
        const NOBODY: u32 = 65534;
        if rustix::process::geteuid().is_root() {
            self.copy_program("program");
            std::os::unix::fs::chown(self.root.path(), Some(NOBODY), Some(NOBODY)).unwrap();
            self.user = Some(NOBODY);
        }
        self
    }

    pub fn copy_program(&self, name: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        // A child does it, since a file that any fork has open for writing cannot be run.
        assert!(Command::new("cp").arg(PROGRAM).arg(self.path(name)).status().unwrap().success());
    }

    /// A shared library, from the C compiler's arguments.
    pub fn compile(&self, arguments: &str) {
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC"]).args(arguments.split(' '));
        assert!(compiler.current_dir(self.path("")).status().unwrap().success());
    }

    pub fn write_program(&self, name: &str, script: &str) {
        self.write(name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(self.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn without_meshers(self) -> Self {
        self.variable("FCFV_GMSH_LIB", "/nowhere").variable("FCFV_TETGEN", "/nowhere")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.user.map_or(PROGRAM.into(), |_| self.path("program")));
        if let Some(user) = self.user {
            command.uid(user).gid(user).env_clear().env("PATH", "/usr/bin:/bin");
            command.envs(std::env::vars().filter(|(name, _)| name == "SLURM_CONF"));
        }
        command.args(arguments).current_dir(self.root.path()).envs(self.variables.iter().cloned());
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// Each setting is `KEY=VALUE`, or a flag.
    pub fn run_command(&self, settings: &[&str]) -> Command {
        let flags = settings.iter().flat_map(|&setting| {
            if setting.starts_with("--") { vec![setting] } else { vec!["--set", setting] }
        });
        self.command(
            &["run", "case.yaml", "--out", "out"].into_iter().chain(flags).collect::<Vec<_>>(),
        )
    }

    pub fn run(&self, settings: &[&str]) -> Outcome {
        self.run_command(settings).output().unwrap().into()
    }

    /// The summary of a run that must succeed.
    #[track_caller]
    pub fn solve(&self, settings: &[&str]) -> Vec<Row> {
        self.run(settings).expect(0, &[]);
        self.table("out/summary.csv")
    }

    #[track_caller]
    pub fn solve_one(&self, settings: &[&str]) -> Row {
        self.solve(settings).remove(0)
    }

    #[track_caller]
    pub fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name))
            .unwrap()
            .deserialize()
            .map(|row| Row(row.unwrap()))
            .collect()
    }

    pub fn steps(&self) -> Vec<Row> {
        self.table("out/steps.csv")
    }

    /// An array of a VTU file, unpacked as VTK's documentation describes.
    pub fn vtu_array(&self, file: &str, name: &str) -> Vec<f64> {
        self.vtu_array_after(file, "<Piece", name)
    }

    /// The same for the values at the points, where the cells may have some of that name too.
    pub fn vtu_point_array(&self, file: &str, name: &str) -> Vec<f64> {
        self.vtu_array_after(file, "<PointData>", name)
    }

    fn vtu_array_after(&self, file: &str, section: &str, name: &str) -> Vec<f64> {
        let bytes = std::fs::read(self.path(file)).unwrap();
        let split = bytes.windows(7).position(|window| window == b"raw\">\n_").unwrap() + 7;
        let xml = String::from_utf8_lossy(&bytes[..split]);
        let tag = xml[xml.find(section).unwrap()..]
            .split(&format!("<DataArray Name=\"{name}\""))
            .nth(1)
            .unwrap_or_else(|| panic!("no array {name}"));
        let attribute =
            |key: &str| tag.split(&format!("{key}=\"")).nth(1).unwrap().split('"').next().unwrap();
        let data = &bytes[split + attribute("offset").parse::<usize>().unwrap()..];
        let size = |index: usize| u64::from_le_bytes(data.as_chunks().0[index]) as usize;
        let (mut rest, mut raw) = (&data[8 * (3 + size(0))..], Vec::new());
        for block in 0..size(0) {
            raw.extend(
                miniz_oxide::inflate::decompress_to_vec_zlib(
                    rest.split_off(..size(3 + block)).unwrap(),
                )
                .unwrap(),
            );
        }
        match attribute("type") {
            "Float64" => raw.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect(),
            "Float32" => {
                raw.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value).into()).collect()
            }
            "UInt8" => raw.into_iter().map(f64::from).collect(),
            _ => raw.as_chunks().0.iter().map(|&value| i32::from_le_bytes(value).into()).collect(),
        }
    }
}

/// The drag on a sphere of radius `k` that moves at unit speed in a fixed unit sphere.
pub fn sphere_force(k: f64) -> f64 {
    -6.0 * std::f64::consts::PI * k * (1.0 - k.powi(5))
        / (1.0 - 2.25 * k + 2.5 * k.powi(3) - 2.25 * k.powi(5) + k.powi(6))
}

/// The torque on it at unit spin.
pub fn sphere_torque(k: f64) -> f64 {
    -8.0 * std::f64::consts::PI * k.powi(3) / (1.0 - k.powi(3))
}

pub const SPHERES: &str = "\
parameters: {k: 0.4}
geometry:
  sphere: {radius: 1}
  bodies: {ball: {sphere: {radius: k}}}
problem:
  equation: stokes
  boundaries: {ball: {velocity: [-y, x, 1]}, wall: {velocity: 0}}
outputs: {forces: [ball, wall]}
";

pub const CYLINDER_DRAG: f64 = 132.357;

pub const CYLINDER: &str = "\
parameters: {R: 1}
geometry:
  box: {min: [-15*R, -2*R], max: [15*R, 2*R]}
  bodies: {rod: {sphere: {radius: R}}}
problem:
  equation: stokes
  boundaries:
    xmin: {velocity: [1.5*(1 - (y/R)^2/4), 0]}
    xmax: {traction: 0}
    default: {velocity: 0}
outputs: {forces: [rod, xmin, xmax, default], outflows: [xmin, xmax]}
";

/// A flow in a geometry, with these boundaries. More of `problem` may follow.
pub fn stokes(geometry: &str, boundaries: &str) -> String {
    format!(
        "geometry: {{{geometry}}}\nproblem:\n  equation: stokes\n  boundaries: {{{boundaries}}}\n"
    )
}

pub fn poisson(geometry: &str, boundaries: &str) -> String {
    stokes(geometry, boundaries).replace("stokes", "poisson")
}

/// Two unit squares side by side, `left` and `right`, with `joint` between them and the ends `near`
/// and `far`. Their edges have the length `h`.
pub const TWO_SQUARES: &str = "\
DefineConstant[ h = 0.2 ];
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {2, 0, 0, h};
Point(4) = {2, 1, 0, h}; Point(5) = {1, 1, 0, h}; Point(6) = {0, 1, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Curve(\"near\") = {6}; Physical Curve(\"far\") = {3}; Physical Curve(\"joint\") = {7};
Physical Surface(\"left\") = {1}; Physical Surface(\"right\") = {2};
";

/// The slope of a column against `h`, between two structured meshes.
pub fn rate(rows: &[Row], column: &str) -> f64 {
    let [values, sizes] = [column, "h"].map(|own| (rows[0].get(own) / rows[1].get(own)).ln());
    values / sizes
}

pub const SQUARE_BOX: &str = "box: {min: [0, 0], max: [1, 1]}";
pub const CUBE: &str = "box: {min: [0, 0, 0], max: [1, 1, 1]}";

#[track_caller]
pub fn assert_quiet(outcome: Outcome) {
    let said = outcome.expect(0, &[]).stderr;
    assert!(!said.contains("warning"), "{said}");
}
