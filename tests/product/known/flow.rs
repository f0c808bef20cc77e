//! Creeping flow.

use std::f64::consts::PI;

use super::Known;
use crate::support::*;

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

/// A rod within `gap` of a unit circle, which moves straight at it at unit speed.
pub fn squeezing_rod(radius: f64, gap: f64, angle: f64) -> Known {
    let shift = 1.0 - radius - gap;
    let pipeline = format!(
        "parameters: {{c: cos({angle}), s: sin({angle})}}
geometry:
  sphere: {{radius: 1, center: [0, 0]}}
  bodies: {{rod: {{sphere: {{radius: {radius}, center: [{shift}*c, {shift}*s]}}}}}}
problem:
  equation: stokes
  boundaries: {{rod: {{velocity: [c, s]}}, wall: {{velocity: 0}}}}"
    );
    // The distance between the circles in bipolar coordinates.
    let apart = ((1.0 + radius * radius - shift * shift) / (2.0 * radius)).acosh();
    Known::new(&pipeline, "force_rod_x", -4.0 * PI / (apart - apart.tanh()) * angle.cos())
}

/// Half of a unit flow through a slit in a sheet, whose stream lines are the hyperbolas `η` of
/// `y + i x = c cosh(ξ + i η)`. The box reaches `length` to each side. The pressure is
/// `−4/(π c²)` times the real part of `coth(ξ + i η)`.
pub fn slit(half_width: f64, length: f64) -> Known {
    let c = half_width;
    let (near, far) = (format!("hypot(x, y - {c})"), format!("hypot(x, y + {c})"));
    let (cosh, cos) = (format!("(({far} + {near})/(2*{c}))"), format!("(2*y/({far} + {near}))"));
    let sinh = format!("sqrt({cosh}^2 - 1)");
    let (sin, stretch) = (format!("(abs(x)/({c}*{sinh}))"), format!("({far}*{near})"));
    let velocity = format!("['2/pi*{sin}^3*{cosh}*{c}/{stretch}', '2/pi*{sin}*{cos}*x/{stretch}']");
    let pipeline = format!(
        "geometry: {{file: shape.geo}}
problem:
  equation: stokes
  boundaries:
    middle: slip
    sheet: {{velocity: 0}}
    inlet: {{velocity: {velocity}}}
    default: {{velocity: {velocity}}}"
    );
    let script = format!(
        "Point(1) = {{-{length}, 0, 0}}; Point(2) = {{{length}, 0, 0}}; Point(3) = {{{length}, 1, 0}};
Point(4) = {{0, 1, 0}}; Point(5) = {{-{length}, 1, 0}}; Point(6) = {{0, {c}, 0}};
For i In {{1:5}}
  Line(i) = {{i, i % 5 + 1}};
EndFor
Curve Loop(1) = {{1:5}}; Plane Surface(1) = {{1}}; Physical Surface(1) = {{1}};
Line(6) = {{4, 6}}; Line{{6}} In Surface{{1}};
Physical Curve(\"middle\") = {{1}}; Physical Curve(\"inlet\") = {{5}}; Physical Curve(\"sheet\") = {{6}};"
    );
    let cosh = (length.hypot(1.0 - c) + length.hypot(1.0 + c)) / (2.0 * c);
    let tanh = (1.0 - cosh.powi(-2)).sqrt();
    Known::new(&pipeline, "mean_inlet_p", 4.0 / (PI * c * c) * tanh).on(script)
}

/// The most singular flow round a corner whose walls lie at `±half_angle` from the x axis. Its stream
/// function is `r^(1 + λ) (a cos (1 + λ)θ + b cos (1 − λ)θ)`.
pub struct CornerFlow {
    half_angle: f64,
    power: f64,
    a: f64,
    b: f64,
}

impl CornerFlow {
    /// The pressure at the corner's own level, which keeps a probe's value away from zero.
    const LEVEL: f64 = 10.0;

    /// For an angle between π and 2π.
    pub fn new(angle: f64) -> Self {
        let (mut low, mut high) = (0.4, 1.0 - 1e-9);
        for _ in 0..60 {
            let power: f64 = (low + high) / 2.0;
            let is_below = (power * angle).sin() + power * angle.sin() > 0.0;
            *(if is_below { &mut low } else { &mut high }) = power;
        }
        let half_angle = angle / 2.0;
        let [a, b] = [1.0 - low, 1.0 + low].map(|own| (own * half_angle).cos());
        Self { half_angle, power: low, a, b: -b }
    }

    fn pressure(&self, r: f64, angle: f64) -> f64 {
        4.0 * self.power * self.b * r.powf(self.power - 1.0) * ((1.0 - self.power) * angle).sin()
    }

    fn known(&self, goal: &'static str, exact: f64) -> Known {
        let Self { half_angle, power, a, b } = self;
        let (t, r) = ("atan2(y, x)", "hypot(x, y)");
        let around = format!("-(1 + l)*(a*cos((1 + l)*{t}) + b*cos((1 - l)*{t}))");
        let outwards = format!("-(a*(1 + l)*sin((1 + l)*{t}) + b*(1 - l)*sin((1 - l)*{t}))");
        let pipeline = format!(
            "parameters: {{l: {power}, a: {a}, b: {b}}}
geometry: {{file: shape.geo}}
problem:
  equation: stokes
  source: 0
  exact:
    velocity: ['{r}^(l - 1)*(x*({outwards}) - y*({around}))', '{r}^(l - 1)*(y*({outwards}) + x*({around}))']
    pressure: '{} + 4*l*b*{r}^(l - 1)*sin((1 - l)*{t})'
  boundaries:
    {{lower: {{velocity: 0}}, upper: {{velocity: 0}}, sides: {{velocity: exact}}, open: {{traction: exact}}}}",
            Self::LEVEL
        );
        let script = format!(
            "Point(1) = {{0, 0, 0}};
For i In {{0:4}}
  Point(i + 2) = {{Cos((i/2 - 1)*{half_angle}), Sin((i/2 - 1)*{half_angle}), 0}};
EndFor
For i In {{1:6}}
  Line(i) = {{i, i % 6 + 1}};
EndFor
Curve Loop(1) = {{1:6}}; Plane Surface(1) = {{1}}; Physical Surface(1) = {{1}};
Physical Curve(\"lower\") = {{1}}; Physical Curve(\"sides\") = {{2, 5}};
Physical Curve(\"open\") = {{3, 4}}; Physical Curve(\"upper\") = {{6}};"
        );
        Known::new(&pipeline, goal, exact).on(script)
    }

    /// The pressure at a distance from the corner, and at a share of the angle to the upper wall.
    pub fn probe(&self, r: f64, share: f64) -> Known {
        let angle = share * self.half_angle;
        let place =
            format!("outputs: {{probes: {{p: [{}, {}]}}}}", r * angle.cos(), r * angle.sin());
        self.known("probe_p_p", Self::LEVEL + self.pressure(r, angle)).with(&place)
    }

    /// On the upper wall: the force along x or y, or the mean pressure.
    pub fn load(&self, which: usize) -> Known {
        let Self { half_angle, power, a, b } = *self;
        let bend = |size: f64, waves: f64| size * waves * waves * (waves * half_angle).cos();
        let shear = (bend(a, 1.0 + power) + bend(b, 1.0 - power)) / power;
        let pressure = Self::LEVEL + self.pressure(1.0, half_angle) / power;
        let (sin, cos) = half_angle.sin_cos();
        match which {
            0 => self.known("force_upper_x", shear * cos - pressure * sin),
            1 => self.known("force_upper_y", shear * sin + pressure * cos),
            _ => self.known("mean_upper_p", pressure),
        }
    }
}

/// The pressure at a point of a square with a smooth flow, which is open at `xmax`.
pub fn manometer([x, y]: [f64; 2], waves: f64) -> Known {
    let pipeline = format!(
        "parameters: {{w: {waves}}}
geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: stokes
  source: 0
  exact:
    velocity: ['y*exp(w*(x - 1))*cos(w*y) + exp(w*(x - 1))*sin(w*y)/w', '-y*exp(w*(x - 1))*sin(w*y)']
    pressure: 3 - 2*exp(w*(x - 1))*sin(w*y)
  boundaries: {{xmax: {{traction: exact}}, default: {{velocity: exact}}}}
outputs: {{probes: {{p: [{x}, {y}]}}}}"
    );
    Known::new(&pipeline, "probe_p_p", 3.0 - 2.0 * (waves * (x - 1.0)).exp() * (waves * y).sin())
}
