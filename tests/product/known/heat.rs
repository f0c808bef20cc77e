//! Conduction.

use std::f64::consts::PI;

use super::Known;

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

/// The mean of a harmonic solution over a strip of an insulated side, which `where` picks.
pub fn strip([from, to]: [f64; 2], waves: f64, offset: f64) -> Known {
    let pipeline = format!(
        "geometry: {{box: {{min: [0, 0], max: [1, 1]}}}}
problem:
  equation: poisson
  boundaries:
    strip: {{where: y == 0 and {from} < x < {to}, flux: 0}}
    default: {{value: {offset} + exp({waves}*x)*cos({waves}*y)}}"
    );
    let mean = ((waves * to).exp() - (waves * from).exp()) / (waves * (to - from));
    Known::new(&pipeline, "mean_strip", offset + mean)
}

/// A round inclusion that `where` picks, in a unit gradient. The gradient within it is uniform.
pub fn inclusion([x, y]: [f64; 2], radius: f64, contrast: f64) -> Known {
    let (square, dipole) =
        (format!("((x - {x})^2 + (y - {y})^2)"), (1.0 - contrast) / (1.0 + contrast));
    let pipeline = format!(
        "geometry: {{box: {{min: [-0.5, -0.5], max: [1.5, 1.5]}}}}
problem:
  equation: poisson
  regions: {{grain: {{where: '{square} < {radius}^2', conductivity: {contrast}}}}}
  boundaries: {{default: {{value: '(x - {x})*(1 + ({dipole})*{radius}^2/{square})'}}}}
outputs: {{probes: {{p: [{x} + {radius}/2, {y}]}}}}"
    );
    Known::new(&pipeline, "probe_p", radius / (1.0 + contrast))
}

/// A round electrode at unit value on an insulated plane, which `where` picks. Weber's solution is
/// given on the other sides.
pub fn round_electrode([x, y]: [f64; 2], radius: f64) -> Known {
    let from_axis = format!("hypot(x - {x}, y - {y})");
    let pipeline = format!(
        "geometry: {{box: {{min: [-0.5, -0.5, 0], max: [1.5, 1.5, 1]}}}}
problem:
  equation: poisson
  boundaries:
    disc: {{where: 'z <= 0 and {from_axis} < {radius}', value: 1}}
    plane: {{where: 'z <= 0 and {from_axis} >= {radius}', flux: 0}}
    default:
      value: 2/pi*asin(2*{radius}/(hypot({from_axis} - {radius}, z) + hypot({from_axis} + {radius}, z)))"
    );
    Known::new(&pipeline, "outflow_disc", -4.0 * radius)
}

/// A unit flux through the cap of a unit ball beyond the height `at` along a slanting axis.
pub fn heated_cap(at: f64) -> Known {
    let pipeline = format!(
        "geometry: {{sphere: {{radius: 1, center: [0, 0, 0]}}}}
problem:
  equation: poisson
  boundaries:
    cap: {{where: (2*x + 3*y + 6*z)/7 > {at}, flux: 1}}
    default: {{convection: {{coefficient: 1, ambient: 0}}}}"
    );
    Known::new(&pipeline, "outflow_default", 2.0 * PI * (1.0 - at))
}
