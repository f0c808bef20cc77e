//! Problems whose answers are known in closed form, for any values of their parameters.

use std::f64::consts::PI;

use crate::support::*;

pub const DEGREES: [usize; 3] = [2, 3, 4];

pub struct Known {
    pub pipeline: String,
    /// Goes into `shape.geo`.
    pub script: String,
    pub goal: &'static str,
    pub exact: f64,
}

impl Known {
    pub fn new(pipeline: &str, goal: &'static str, exact: f64) -> Self {
        Self { pipeline: pipeline.to_owned(), script: String::new(), goal, exact }
    }

    pub fn on(self, script: impl Into<String>) -> Self {
        Self { script: script.into(), ..self }
    }

    pub fn with(self, section: &str) -> Self {
        Self { pipeline: format!("{}\n{section}", self.pipeline), ..self }
    }

    pub fn at_degree(self, degree: usize) -> Self {
        self.with(&format!("solver: {{degree: {degree}}}"))
    }

    pub fn folder(&self) -> Folder {
        let folder = Folder::with(&self.pipeline);
        folder.write("shape.geo", format!("{}\n", self.script));
        folder
    }

    pub fn adapt(&self, tolerance: f64) -> String {
        format!("adapt={{goal: {}, relative: true, tolerance: {tolerance}}}", self.goal)
    }

    /// The true error and the bar in a row.
    pub fn error_and_bar(&self, row: &Row) -> (f64, f64) {
        let value = row.get(&format!("{}_corrected", self.goal));
        ((value - self.exact).abs(), row.get(&format!("{}_error", self.goal)))
    }

    /// Adapts until the tolerance is met, with the true error within the bar at every step, and
    /// gives the last step.
    #[track_caller]
    pub fn hold(&self, tolerance: f64, settings: &[&str]) -> Row {
        let (folder, adapt) = (self.folder(), self.adapt(tolerance));
        let outcome = folder.run(&[&[adapt.as_str()], settings].concat());
        let what = format!("{}\n{}\n{settings:?}\n{}", self.script, self.pipeline, outcome.stderr);
        assert_eq!(outcome.status, Some(0), "{what}");
        let mut steps = folder.steps();
        for row in &steps {
            let (error, bar) = self.error_and_bar(row);
            assert_at_most(&format!("{what}true error at step {}", row.text("step")), error, bar);
        }
        let last = steps.pop().unwrap();
        let (error, bar) = self.error_and_bar(&last);
        assert_at_most(&format!("{what}bar"), bar, tolerance * (self.exact.abs() + error));
        last
    }

    #[track_caller]
    pub fn hold_at_every_degree(&self, tolerance: f64, settings: &[&str]) {
        for degree in DEGREES {
            self.hold(tolerance, &[settings, &[&format!("solver.degree={degree}")]].concat());
        }
    }
}

/// A wedge of `angle` with one side held and one insulated: `u = offset + r^λ sin λθ`.
pub fn wedge(angle: f64, conductivity: f64, offset: f64) -> Known {
    let power = PI / (2.0 * angle);
    let turned = "atan2(y*cos(a) - x*sin(a), x*cos(a) + y*sin(a)) + a";
    let pipeline = format!(
        "parameters: {{a: {angle}/2}}
geometry: {{file: shape.geo}}
problem:
  equation: poisson
  conductivity: {conductivity}
  source: 0
  exact: '{offset} + hypot(x, y)^{power}*sin({power}*({turned}))'
  boundaries: {{held: {{value: {offset}}}, insulated: {{flux: 0}}, far: {{value: exact}}}}"
    );
    let script = format!(
        "Point(1) = {{0, 0, 0}};
For i In {{0:4}}
  Point(i + 2) = {{Cos(i*{angle}/4), Sin(i*{angle}/4), 0}};
EndFor
For i In {{1:6}}
  Line(i) = {{i, i % 6 + 1}};
EndFor
Curve Loop(1) = {{1:6}}; Plane Surface(1) = {{1}}; Physical Surface(1) = {{1}};
Physical Curve(\"held\") = {{1}}; Physical Curve(\"far\") = {{2:5}};
Physical Curve(\"insulated\") = {{6}};"
    );
    Known::new(&pipeline, "outflow_held", conductivity).on(script)
}

/// A unit square at `corner` whose electrodes end where the formulas say. The diagonal mirrors
/// them onto the insulated parts, so the conductance is the conductivity.
pub fn electrodes(length: f64, corner: f64, offset: f64) -> Known {
    let pipeline = format!(
        "parameters: {{c: {corner}, t: {length}}}
geometry: {{box: {{min: [c, c], max: [c + 1, c + 1]}}}}
problem:
  equation: poisson
  boundaries:
    hot: {{where: y - c < 1e-9 and x - c < t, value: {offset} + 1}}
    cold: {{where: y - c > 1 - 1e-9 or (x - c < 1e-9 and y - c > t), value: {offset}}}
    default: {{flux: 0}}"
    );
    Known::new(&pipeline, "outflow_cold", 1.0)
}

/// Four squares of two materials conduct as the geometric mean (Keller; Dykhne).
pub fn checkerboard(contrast: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [-1, -1], max: [1, 1]}}}}
problem:
  equation: poisson
  regions: {{dark: {{where: x*y > 0, conductivity: {contrast}}}}}
  boundaries: {{xmin: {{value: 1}}, xmax: {{value: 0}}, default: {{flux: 0}}}}"
    );
    Known::new(&pipeline, "outflow_xmax", contrast.sqrt())
}

/// A wall of two layers, which meet at `x = at` whatever the mesh does.
pub fn layers(at: f64, contrast: f64, offset: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: poisson
  regions: {{left: {{where: x < {at}, conductivity: {contrast}}}}}
  boundaries: {{xmin: {{value: {offset} + 1}}, xmax: {{value: {offset}}}, default: {{flux: 0}}}}"
    );
    Known::new(&pipeline, "outflow_xmax", 1.0 / (at / contrast + 1.0 - at))
}

/// A tube from radius 0.2 to `radius`, in lagging out to 1 that the air cools.
pub fn lagged_tube(radius: f64, contrast: f64, offset: f64) -> Known {
    let pipeline = format!(
        "geometry: {{file: shape.geo}}
problem:
  equation: poisson
  regions: {{tube: {{conductivity: {contrast}}}}}
  boundaries:
    bore: {{where: x^2 + y^2 < 0.05, value: {offset} + 1}}
    default: {{convection: {{coefficient: 5, ambient: {offset}}}}}"
    );
    let script = format!(
        "SetFactory(\"OpenCASCADE\");
Circle(1) = {{0, 0, 0, 0.2}}; Circle(2) = {{0, 0, 0, {radius}}}; Circle(3) = {{0, 0, 0, 1}};
Curve Loop(1) = {{1}}; Curve Loop(2) = {{2}}; Curve Loop(3) = {{3}};
Plane Surface(1) = {{2, 1}}; Plane Surface(2) = {{3, 2}};
Physical Surface(\"tube\") = {{1}}; Physical Surface(\"lagging\") = {{2}};"
    );
    let resistance = (radius / 0.2).ln() / contrast - radius.ln() + 1.0 / 5.0;
    Known::new(&pipeline, "outflow_default", 2.0 * PI / resistance).on(script)
}

/// A hot rod that comes within `gap` of a unit circle.
pub fn eccentric_rod(radius: f64, gap: f64, offset: f64) -> Known {
    let shift = 1.0 - radius - gap;
    let pipeline = format!(
        "geometry:
  sphere: {{radius: 1, center: [0, 0]}}
  bodies: {{rod: {{sphere: {{radius: {radius}, center: [{shift}*cos(1), {shift}*sin(1)]}}}}}}
problem:
  equation: poisson
  boundaries: {{rod: {{value: {offset} + 1}}, wall: {{value: {offset}}}}}"
    );
    let cosh = (1.0 + radius * radius - shift * shift) / (2.0 * radius);
    Known::new(&pipeline, "outflow_wall", 2.0 * PI / cosh.acosh())
}

/// A unit of heat from a spot of `width`, a share `1 − x` of which leaves at `xmin`.
pub fn hot_spot([x, y]: [f64; 2], width: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: poisson
  source: exp(-((x - {x})^2 + (y - {y})^2)/{width}^2)/(pi*{width}^2)
  boundaries: {{xmin: {{value: 0}}, xmax: {{value: 0}}, default: {{flux: 0}}}}"
    );
    Known::new(&pipeline, "outflow_xmin", 1.0 - x)
}

/// The temperature at a point of a plate with a harmonic solution.
pub fn thermometer([x, y]: [f64; 2], waves: f64, offset: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: poisson
  source: 0
  exact: {offset} + exp({waves}*(x - 1))*sin({waves}*y)
  boundaries: {{ymin: {{flux: exact}}, default: {{value: exact}}}}
outputs: {{probes: {{p: [{x}, {y}]}}}}"
    );
    Known::new(&pipeline, "probe_p", offset + (waves * (x - 1.0)).exp() * (waves * y).sin())
}

/// A rod that moves at unit speed along y, against `gravity`, in a unit circle full of fluid.
pub fn rising_rod(radius: f64, gravity: f64) -> Known {
    let pipeline = format!(
        "geometry:
  sphere: {{radius: 1, center: [0, 0]}}
  bodies: {{rod: {{sphere: {{radius: {radius}}}}}}}
problem:
  equation: stokes
  source: [0, -{gravity}]
  boundaries: {{rod: {{velocity: [0, 1]}}, wall: {{velocity: 0}}}}"
    );
    let square = radius * radius;
    let drag = 4.0 * PI / (-radius.ln() - (1.0 - square) / (1.0 + square));
    Known::new(&pipeline, "force_rod_y", gravity * PI * square - drag)
}

/// The drag on a sphere that moves in a unit sphere.
pub fn moving_ball(radius: f64) -> Known {
    let pipeline = SPHERES.replace("k: 0.4", &format!("k: {radius}"));
    Known::new(&pipeline, "force_ball_z", sphere_force(radius))
}

/// Flow along a duct of unit width and `height`, driven by a unit gradient of the pressure.
pub fn duct(height: f64, offset: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0, 0], max: [1, {height}, 1]}}}}
problem:
  equation: stokes
  boundaries:
    zmin: {{traction: [0, 0, {offset} + 1]}}
    zmax: {{traction: [0, 0, -{offset}]}}
    default: {{velocity: 0}}"
    );
    let term = |n: i32| (f64::from(n) * PI / (2.0 * height)).tanh() / f64::from(n).powi(5);
    let series: f64 = (1..999).step_by(2).map(term).sum();
    let flow = height.powi(3) / 12.0 * (1.0 - 192.0 * height / PI.powi(5) * series);
    Known::new(&pipeline, "outflow_zmax", flow)
}

/// Half of a spinning rod of radius 0.5 in a unit circle, cut along y = 0, where Couette's flow is
/// given.
pub fn half_rotor() -> Known {
    let pipeline = "geometry: {file: shape.geo}
problem:
  equation: stokes
  boundaries:
    rod: {velocity: [-y, x]}
    default: {velocity: [-y*(1/(x^2 + y^2) - 1)/3, x*(1/(x^2 + y^2) - 1)/3]}
outputs: {forces: [rod]}";
    let script = "SetFactory(\"OpenCASCADE\");
Circle(1) = {0, 0, 0, 0.5, 0, Pi}; Circle(2) = {0, 0, 0, 1, 0, Pi};
Line(3) = {1, 3}; Line(4) = {2, 4}; Curve Loop(1) = {3, 2, -4, -1}; Plane Surface(1) = {1};
Physical Surface(1) = {1}; Physical Curve(\"rod\") = {1};";
    Known::new(pipeline, "torque_rod_z", -2.0 * PI / 3.0).on(script.to_owned())
}

/// A slice of a rod of radius 0.5 that spins in a unit tube, between two planes of symmetry.
pub fn rotor_slice() -> Known {
    let pipeline = "geometry: {file: shape.geo}
problem:
  equation: stokes
  boundaries:
    planes: {where: z < 1e-9 or z > 0.3 - 1e-9, symmetry: true}
    rod: {where: x^2 + y^2 < 0.26 and 1e-9 < z < 0.3 - 1e-9, velocity: [-y, x, 0]}
    default: {velocity: 0}
outputs: {forces: [rod]}";
    let script = "SetFactory(\"OpenCASCADE\");
Cylinder(1) = {0, 0, 0, 0, 0, 0.3, 1}; Cylinder(2) = {0, 0, 0, 0, 0, 0.3, 0.5};
BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }";
    Known::new(pipeline, "torque_rod_z", -0.3 * 4.0 * PI / 3.0).on(script.to_owned())
}

/// A round bubble at rest, while the unit circle round it moves along x. Its stream function is
/// `(A r³ + B r ln r + C r + D/r) sin θ`, where no shear at the bubble makes `D = −A radius⁴`.
pub fn bubble(radius: f64) -> Known {
    let pipeline = format!(
        "geometry:
  sphere: {{radius: 1, center: [0, 0]}}
  bodies: {{bubble: {{sphere: {{radius: {radius}}}}}}}
problem:
  equation: stokes
  boundaries: {{bubble: slip, wall: {{velocity: [1, 0]}}}}
outputs: {{forces: [bubble]}}"
    );
    let fourth = radius.powi(4);
    let drag = 4.0 * PI / (-radius.ln() - (1.0 - fourth) / (2.0 * (1.0 + fourth)));
    Known::new(&pipeline, "force_bubble_x", drag)
}
