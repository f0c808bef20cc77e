//! How the child process opens a user's file in Gmsh.

use std::collections::{BTreeSet, HashMap};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use super::binding::{Gmsh, Outcome};
use super::inspection::tight_bounds;
use super::script::Script;
use crate::formats;
use crate::mesh::Bounds;

/// As shares of a CAD file's extent: how far the edges of two faces may differ, and the least
/// thickness of a solid.
const SEAM: f64 = 2e-6;
const FLAT: f64 = 1e-5;

/// How the folder starts that holds the edited copies of a script's files, each under its whole path.
const MIRROR: &str = "fcfv-mirror-";

/// Opens a script or a CAD file, and gives the script. `opened` are the files that it computes the names of.
pub fn model(
    gmsh: &Gmsh,
    path: &Path,
    opened: &[PathBuf],
    may_save: bool,
) -> Outcome<Option<Script>> {
    let found = Script::of(path, opened).map_err(|error| error.to_string())?;
    found
        .as_ref()
        .map_or_else(|| cad(gmsh, path), |found| script(gmsh, path, found, may_save))
        .map(|()| found)
}

/// Gmsh goes on after an error in a script, as its own program does. The parent reads the log.
fn script(gmsh: &Gmsh, path: &Path, script: &Script, may_save: bool) -> Outcome<()> {
    let edits = script.edits(may_save);
    let opened = if edits.is_empty() {
        path.to_owned()
    } else {
        mirrored(path, script.levels_up(), &edits)
            .map_err(|cause| format!("cannot copy the script: {cause}"))?
    };
    let abort = gmsh.get("General.AbortOnError")?;
    gmsh.set("General.AbortOnError", 0.0)?;
    gmsh.open(&opened)?;
    gmsh.set("General.AbortOnError", abort)?;
    let has_merged_cells =
        script.mentions("Merge") && gmsh.entities(-1)?.into_iter().any(|own| gmsh.is_discrete(own));
    let is_built_on_cells = has_merged_cells
        || ["CreateGeometry", "CreateTopology"].iter().any(|word| script.mentions(word));
    if script.meshes_itself() && !is_built_on_cells { gmsh.clear_mesh() } else { Ok(()) }
}

/// The user's files that Gmsh's log says it has read.
pub fn files_in_log(log: &str) -> Vec<PathBuf> {
    let file = |line: &str| {
        let path = line.split_once(": Reading '")?.1.strip_suffix("'...")?;
        let own = path
            .split_once(MIRROR)
            .map_or(Some(path), |(_, rest)| rest.find('/').map(|at| &rest[at..]))?;
        Some(Path::new(own)).filter(|own| own.is_absolute() && own.is_file())?.canonicalize().ok()
    };
    log.lines().filter_map(file).collect()
}

/// Gmsh takes paths from a script's own folder. So an edited script goes into a folder of links to
/// all that lies beside it, beside its edited files, and so many levels above it. A file without a text gets no link.
fn mirrored(
    script: &Path,
    levels_up: usize,
    edits: &HashMap<PathBuf, Option<Vec<u8>>>,
) -> std::io::Result<PathBuf> {
    let home = script.with_file_name("").canonicalize()?;
    let mut folders: BTreeSet<&Path> = home.ancestors().take(levels_up + 1).collect();
    let top = folders.first().copied().unwrap_or(&home);
    folders.extend(
        edits
            .keys()
            .flat_map(|file| file.ancestors().skip(1).take_while(|own| own.starts_with(top))),
    );
    let root = tempfile::Builder::new().prefix(MIRROR).tempdir_in(".")?.keep();
    let image = |path: &Path| root.join(path.strip_prefix("/").unwrap_or(path));
    folders.iter().try_for_each(|folder| std::fs::create_dir_all(image(folder)))?;
    for entry in folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten() {
        let path = entry?.path();
        match edits.get(&path.canonicalize().unwrap_or_default()) {
            Some(Some(text)) => std::fs::write(image(&path), text)?,
            None if !folders.contains(path.as_path()) => symlink(&path, image(&path))?,
            _ => {}
        }
    }
    Ok(image(&home).join(script.file_name().unwrap_or_default()))
}

/// Gmsh knows some endings in lower case only, so it gets a link, or a copy that is unpacked.
pub fn file(gmsh: &Gmsh, path: &Path) -> Outcome<()> {
    let link = Path::new("input").with_extension(formats::format_of(path));
    // An earlier attempt may have left one.
    let _ = std::fs::remove_file(&link);
    let made = match formats::is_gzipped(path) {
        true => std::fs::write(&link, formats::unpacked(path).map_err(|error| error.to_string())?),
        false => symlink(path, &link),
    };
    made.map_err(|cause| format!("cannot hand the file to Gmsh: {cause}"))?;
    gmsh.open(&link)
}

/// Faces that enclose a solid become one, and solids that touch are joined.
fn cad(gmsh: &Gmsh, path: &Path) -> Outcome<()> {
    file(gmsh, path)?;
    let count = |dim| gmsh.entities(dim).map(|entities| entities.len());
    let is_thick = |box_: Bounds| (box_.max - box_.min).min_element() > FLAT * box_.longest_side();
    if count(3)? == 0 && tight_bounds(gmsh).is_ok_and(is_thick) {
        // IGES, and some STEP, hold only the faces of a solid, whose edges agree to a few digits.
        let seam = SEAM * gmsh.bounds()?.longest_side();
        if count(2)? == 1 && is_closed(gmsh, seam)? {
            return gmsh.enclose(gmsh.entities(2)?[0]);
        }
        gmsh.set("Geometry.Tolerance", seam)?;
        gmsh.set("Geometry.OCCSewFaces", 1.0)?;
        gmsh.set("Geometry.OCCMakeSolids", 1.0)?;
        gmsh.clear()?;
        file(gmsh, path)?;
    }
    if count(3)? > 1 || count(3)? == 0 && count(2)? > 1 { gmsh.join_solids() } else { Ok(()) }
}

/// Whether each edge of the model's only face is a seam or a pole. Sewing would lose the poles.
fn is_closed(gmsh: &Gmsh, tolerance: f64) -> Outcome<bool> {
    let edges = gmsh.boundary(gmsh.entities(2)?[0])?;
    Ok(edges.iter().all(|&edge| {
        edges.iter().filter(|&&other| other == edge).count() == 2
            || gmsh.measure(edge).is_ok_and(|length| length <= tolerance)
    }))
}
