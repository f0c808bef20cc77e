//! What `where` picks: whole sides, and patches that the mesh must follow.

use std::f64::consts::PI;

use crate::known::*;
use crate::support::*;

/// A unit flux through a patch of the top of a unit square or cube, which leaves at the bottom.
fn heater(dim: usize, patch: &str, area: f64) -> Known {
    let ([min, max], floor) = ([0, 1].map(|end| vec![end; dim]), ["ymin", "zmin"][dim - 2]);
    let pipeline = poisson(
        &format!("box: {{min: {min:?}, max: {max:?}}}"),
        &format!(
            "heater: {{where: '{patch}', flux: 1}}, {floor}: {{value: 0}}, default: {{flux: 0}}"
        ),
    );
    Known::new(&pipeline, ["outflow_ymin", "outflow_zmin"][dim - 2], area)
}

#[test]
fn a_formula_that_picks_a_whole_side_acts_like_its_name() {
    let ends = |inlet: &str, outlet: &str| {
        let sides =
            format!("{inlet}pressure: 1}}, {outlet}pressure: 0}}, default: {{velocity: 0}}");
        let folder = Folder::with(&stokes("box: {min: [0, 0, 0], max: [2.1, 0.7, 0.7]}", &sides));
        folder.solve_one(&[
            "mesh.size=0.25",
            "adapt={goal: mean_domain_x, tolerance: 0.2, relative: true}",
        ])
    };
    let named = ends("xmin: {", "xmax: {");
    for [inlet, outlet] in
        [["x == 0", "x == 2.1"], ["x <= 0", "x >= 3*0.7"], ["x < 1e-4", "x > 2.0999"]]
    {
        let picked = ends(&format!("a: {{where: {inlet}, "), &format!("b: {{where: {outlet}, "));
        assert_eq!(picked.text("cells"), named.text("cells"), "{inlet}");
        for column in ["mean_domain_x", "mean_domain_x_error"] {
            assert_close(inlet, picked.get(column), named.get(column), 1e-4);
        }
    }
}

#[test]
fn a_patch_gets_its_true_area_however_small_or_many() {
    heater(3, "z == 1 and (x - 0.3)^2 + (y - 0.6)^2 < 0.01^2", PI * 1e-4).hold(0.001, &[]);
    heater(3, "z >= 1 and x + y < 0.9", 0.405)
        .hold(1e-6, &["mesh={divisions: 3, cells: hexahedron}"]);
    heater(2, "y > 0.999 and x > 0.002", 0.998).hold(1e-6, &[]);
    // Some borders fall on vertices of the first mesh, with another within the same face.
    for waves in [2, 10, 24, 40, 96] {
        heater(2, &format!("y >= 1 and sin({waves}*pi*x) > 0.5"), 1.0 / 3.0).hold(1e-6, &[]);
    }
}

#[test]
fn electrodes_by_angle_on_a_disc() {
    let pipeline = poisson(
        "sphere: {radius: 1, center: [0, 0]}",
        "hot: {where: 'abs(atan2(y, x) - 0.3) < pi/4', value: 1}, \
         cold: {where: 'abs(atan2(-y, -x) - 0.3) < pi/4', value: 0}, default: {flux: 0}",
    );
    Known::new(&pipeline, "outflow_cold", 1.0).hold_at_every_degree(0.002, &[]);
}

#[test]
fn a_round_electrode_converges() {
    let last = round_electrode([0.5, 0.5], 0.3).hold(0.02, &[]);
    assert_at_most("cells", last.get("cells"), 50_000.0);
}

#[test]
fn a_material_that_crosses_a_periodic_side() {
    let pipeline = poisson(
        "box: {min: [0, 0], max: [1, 1]}",
        "xmin: {periodic: xmax, drop: 1}, ymin: {periodic: ymax}",
    );
    let layer = "problem.regions={layer: {where: 0.27 < y < 0.61, conductivity: 10}}";
    Known::new(&pipeline, "outflow_xmax", 0.66 + 3.4).hold_at_every_degree(1e-6, &[layer]);
}

/// Meshers round a CAD model's coordinates, and an STL holds them in single precision.
#[test]
fn the_ends_of_a_file_are_picked_by_the_numbers_that_they_were_drawn_with() {
    let ends = "hot: {where: x <= -0.7, value: 1}, cold: {where: x >= 2.1, value: 0}, \
                skin: {where: -0.7 < x < 2.1, flux: 0}";
    let script = "SetFactory(\"OpenCASCADE\"); Box(1) = {-0.7, 0, 0, 2.8, 1, 1};";
    Known::new(&poisson("file: shape.geo", ends), "outflow_cold", 1.0 / 2.8)
        .on(script)
        .hold(1e-4, &[]);

    let (from, to) = (f64::from(-0.7f32), f64::from(2.1f32));
    let corner =
        |own: usize| format!("vertex {} {} {}\n", [from, to][own & 1], own >> 1 & 1, own >> 2);
    let facet = |own: [usize; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", own.map(corner).concat())
    };
    let sides =
        [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    let facets = sides.map(|[a, b, c, d]| facet([a, b, c]) + &facet([a, c, d])).concat();
    let folder = Folder::with(&poisson("file: bar.stl", ends));
    folder.write("bar.stl", format!("solid\n{facets}endsolid\n"));
    for method in ["solver.degree=2", "solver.order=2"] {
        let row = folder.solve_one(&[method, "outputs.outflows=[cold]"]);
        assert_close(method, row.get("outflow_cold"), 1.0 / 2.8, 1e-5);
    }
}
