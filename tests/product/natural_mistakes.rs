//! What a newcomer writes first gets our key, or a question.

use crate::support::*;

#[test]
fn the_words_of_other_programs_point_to_our_keys() {
    let folder = Folder::with(SQUARE);
    for (setting, words) in [
        ("problem.equation=heat", "are `poisson`"),
        ("problem.equation=Laminar flow", "`navier_stokes`"),
        ("problem.boundaries.xmin={temperature: 20}", "`{value: 20}`"),
        ("problem.boundaries.xmin.Temperature=20", "`{value: 20}`"),
        ("problem.boundaries.xmin=insulated", "`{flux: 0}`"),
        ("problem.boundaries.xmin={insulated: true}", "`{flux: 0}`"),
        ("problem.boundaries.xmin=no-slip", "`{velocity: 0}`"),
        ("problem.thermal_conductivity=3", "write `conductivity`"),
        ("mesh.temperature=3", "choices are `mesher`"),
    ] {
        folder.run(&[setting]).expect(2, &[words]);
    }
}

#[test]
fn an_angle_that_looks_like_degrees_is_asked_about() {
    let geometry = format!(
        "{SQUARE_BOX}, bodies: {{a: {{ellipsoid: {{center: [0.5, 0.5], radii: [0.3, 0.1]}}, rotate: tilt}}}}"
    );
    let folder =
        Folder::with(&(poisson(&geometry, "default: {value: 0}") + "parameters: {tilt: 45}"));
    folder.run(&[]).expect(0, &["warning: `rotate` is in radians", "turns by 58°", "`45*deg`"]);
    for angle in ["tilt=45*deg", "tilt=3", "tilt=2.5*pi"] {
        assert_quiet(folder.run(&[angle, "--fresh"]));
    }
}

#[test]
fn a_scripts_own_variable_is_told_how_to_be_reached() {
    let folder = Folder::with(&poisson("file: two.geo", "default: {value: 0}"));
    folder.write("two.geo", TWO_SQUARES);
    let words = ["`h` belongs to two.geo", "`parameters`", "`DefineConstant[ h = … ];`"];
    folder.run(&["h=0.1"]).expect(2, &words);
    folder.run(&["sweep.h=[0.1, 0.2]"]).expect(2, &words);
    assert!(!folder.run(&["g=0.1"]).expect(2, &[]).stderr.contains("belongs"));
}

#[test]
fn a_relative_tolerance_on_kelvins_says_what_share_of_the_rise_it_allows() {
    let slab =
        poisson(SQUARE_BOX, "xmin: {value: cold + 10}, xmax: {value: cold}, default: {flux: 0}");
    let folder = Folder::with(
        &(slab
            + "parameters: {cold: 295}\nadapt: {goal: mean_domain, tolerance: 0.01, relative: true}"),
    );
    folder.run(&[]).expect(
        0,
        &["allows `mean_domain` an error of 3, which is 30% of the rise from 295 to 305"],
    );
    folder.run(&["adapt.goal=null"]).expect(0, &["allows the solution an error of 3.05"]);
    for setting in
        ["cold=0", "adapt.tolerance=1e-4", "adapt.relative=false", "adapt.goal=outflow_xmax"]
    {
        assert_quiet(folder.run(&[setting, "--fresh"]));
    }
}
