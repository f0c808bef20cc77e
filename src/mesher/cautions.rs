//! Warnings about a script or a CAD file that may not give the geometry that the user meant.

use std::path::Path;

use super::gmsh::{CONFUSION, Facts, Script};
use crate::error::Result;
use crate::formats;
use crate::geometry::GeometryFile;
use crate::mesh::point::show_number;

/// A model of OpenCASCADE's should be so many times larger than what that can tell apart.
const LEAST_SIZE: f64 = 500.0;

fn name(path: &Path) -> std::ffi::os_str::Display<'_> {
    path.file_name().unwrap_or_default().display()
}

pub fn about(file: &GeometryFile, script: Option<&Script>, facts: &Facts) -> Result<Vec<String>> {
    let (own, mut warnings) = (name(&file.path), other_units(file, script)?);
    for path in script.iter().flat_map(|script| &script.cut_short) {
        warnings.push(format!("{} has no line break at its end, so Gmsh may skip all but the first statement of its last line; add one", name(path)));
    }
    for (parameter, last) in &facts.parameters {
        if file
            .parameters
            .get(parameter)
            .is_some_and(|given| (given - last).abs() > 1e-14 * given.abs())
        {
            warnings.push(format!("{own} sets `{parameter}` itself, to {}, so the pipeline's value may not reach it; write `DefineConstant[ {parameter} = … ];` there, or rename one of the two", show_number(*last)));
        }
    }
    if facts.scaling != 1.0 && (file.placement.scale / facts.scaling - 1.0).abs() > 1e-9 {
        warnings.push(format!("{own} sets `Mesh.ScalingFactor`, which is ignored; for the lengths that Gmsh would save, set `scale: {}` beside `file`", facts.scaling));
    }
    if facts.is_padded && facts.bounds.longest_side() < LEAST_SIZE * CONFUSION {
        warnings.push(format!("{own} is only {} long, and OpenCASCADE takes points within {CONFUSION:e} for one; draw it in micrometres, and set `scale: 1e-6` beside `file`", show_number(facts.bounds.longest_side())));
    }
    Ok(warnings)
}

/// Gmsh gives the lengths of STEP and IGES files in millimetres. Who sets a scale is taken to know.
pub fn other_units(file: &GeometryFile, script: Option<&Script>) -> Result<Vec<String>> {
    let is_scaled = |script: &Script| {
        ["OCCTargetUnit", "OCCScaling", "Dilate"].iter().any(|word| script.mentions(word))
    };
    if file.placement.scale != 1.0 || script.is_some_and(is_scaled) {
        return Ok(Vec::new());
    }
    let mut warnings = Vec::new();
    for path in script.map_or(std::slice::from_ref(&file.path), Script::files_read) {
        let format = formats::format_of(path);
        if ["step", "stp", "iges", "igs"].contains(&format.as_str())
            && let Some((unit, length)) =
                formats::units::length_unit(&format, &formats::unpacked(path)?)
            && length != 1.0
        {
            warnings.push(format!(
                "{} is in {unit}, but its lengths are turned into millimetres; for {unit}, set `scale: 1/{length}` beside `file`",
                name(path)
            ));
        }
    }
    Ok(warnings)
}
