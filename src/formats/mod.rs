//! Reading and writing mesh, surface and field files.

mod binary;
mod cursor;
mod draft;
pub mod med;
mod medit;
mod msh;
mod msh_writer;
mod nastran;
mod obj;
mod off;
mod ply;
mod polygons;
mod second_order;
mod stl;
#[cfg(test)]
mod tests;
pub mod tetgen;
pub mod text;
pub mod units;
mod unv;
mod vtk;
mod vtu;

use std::io::Read;
use std::path::{Path, PathBuf};

pub use draft::{CURVED, Draft};
pub use msh_writer::write_msh;
pub use vtu::{Array, write_boundary_vtu, write_curved_vtu, write_vtu};

use crate::error::{Error, Result};
use crate::limits;
use crate::mesh::{Mesh, Side, SurfaceMesh};

#[derive(Clone)]
pub enum Contents {
    /// Checked and positively oriented.
    Mesh(Mesh),
    /// A surface file, or a mesh file that holds only a surface in space. It may not be closed.
    Surface(SurfaceMesh),
}

#[derive(Clone)]
pub struct Loaded {
    pub contents: Contents,
    pub warnings: Vec<String>,
    /// For a mesh of second order, its faces as they curve; empty if none does.
    pub sides: Option<Vec<Side>>,
    /// The files that the named one includes.
    pub included: Vec<PathBuf>,
    /// Whether it is a Medit file that names its cells in an old or unusual way.
    pub has_rare_spelling: bool,
}

impl Loaded {
    fn new(contents: Contents, warnings: Vec<String>) -> Self {
        Self { contents, warnings, sides: None, included: Vec::new(), has_rare_spelling: false }
    }
}

/// In lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The extension, or for a gzipped file the one before it.
pub fn format_of(path: &Path) -> String {
    match extension(path).as_str() {
        "gz" => extension(&path.with_extension("")),
        "stpz" => "stp".to_owned(),
        other => other.to_owned(),
    }
}

/// Whether [`draft`] knows the file's extension.
pub fn can_read(path: &Path) -> bool {
    #[rustfmt::skip]
    let single = [
        "msh", "msh2", "msh4", "msh22", "msh41", "mesh", "unv", "vtk", "vtu", "vtp", "bdf", "nas",
        "stl", "obj", "ply", "off",
    ];
    single.contains(&format_of(path).as_str()) || is_tetgens(path)
}

fn is_tetgens(path: &Path) -> bool {
    ["node", "ele", "face"].contains(&extension(path).as_str())
}

/// The files that [`draft`] opens for this path, but for those that they include.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    if !is_tetgens(path) {
        return vec![path.to_owned()];
    }
    let faces = Some(path.with_extension("face")).filter(|faces| faces.exists());
    [path.with_extension("node"), path.with_extension("ele")].into_iter().chain(faces).collect()
}

/// Checks what a user's file lists.
pub fn checked(draft: Draft, path: &Path) -> Result<Loaded> {
    let mut loaded = draft.finish().map_err(|error| error.in_file(path))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    loaded.warnings.iter_mut().for_each(|warning| *warning = format!("{name}: {warning}"));
    Ok(loaded)
}

/// What a file lists, before it is checked.
pub fn draft(path: &Path) -> Result<Draft> {
    if !is_tetgens(path) {
        return parse(&format_of(path), &unpacked(path)?, Some(path))
            .map_err(|error| error.in_file(path));
    }
    let mut draft = Draft::default();
    for (file, part) in companions(path).iter().zip(tetgen::PARTS) {
        let bytes = read_bytes(file, limits::MESH_FILE_BYTES)?;
        part(&text::narrowed(&bytes), &mut draft).map_err(|error| error.in_file(file))?;
    }
    Ok(draft)
}

pub fn is_gzipped(path: &Path) -> bool {
    format_of(path) != extension(path)
}

/// What a geometry file holds, also if it is gzipped.
pub fn unpacked(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_bytes(path, limits::MESH_FILE_BYTES)?;
    if is_gzipped(path) { unzipped(&bytes).map_err(|error| error.in_file(path)) } else { Ok(bytes) }
}

fn unzipped(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut whole = Vec::new();
    let read = flate2::read::MultiGzDecoder::new(bytes)
        .take(limits::UNZIPPED_BYTES)
        .read_to_end(&mut whole);
    match read {
        Err(_) if bytes.starts_with(b"PK") => {
            Err(Error::input("this is a zip archive").with_help("unpack it with `unzip`"))
        }
        Err(cause) => Err(Error::input(format!("cannot unpack it: {cause}"))),
        Ok(length) if length as u64 == limits::UNZIPPED_BYTES => Err(Error::input(format!(
            "it unpacks to more than {} MiB",
            limits::UNZIPPED_BYTES >> 20
        ))
        .with_help("unpack it with `gunzip`")),
        Ok(_) => Ok(whole),
    }
}

/// Reads a format that has one main file. Without its `path`, it can include no other.
pub fn parse(extension: &str, bytes: &[u8], path: Option<&Path>) -> Result<Draft> {
    match extension {
        "stl" => stl::parse(bytes),
        "obj" => obj::parse(&text::narrowed(bytes)),
        "off" => off::parse(&text::narrowed(bytes)),
        "ply" => ply::parse(bytes),
        "mesh" => medit::parse(&text::narrowed(bytes)),
        "unv" => unv::parse(&text::narrowed(bytes)),
        "vtk" => vtk::legacy::parse(&text::narrowed(bytes)),
        "vtu" | "vtp" => vtk::xml::parse(bytes),
        "bdf" | "nas" => nastran::parse(bytes, path),
        _ => msh::parse(&text::narrowed(bytes)),
    }
}

/// Fails unless the path is a regular file within the limit: a pipe or a device may never end.
pub fn check_file(path: &Path, limit: u64) -> Result<()> {
    let refuse = |cause: String| Err(Error::input(cause).in_file(path));
    match std::fs::metadata(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            refuse("there is no such file".into())
        }
        Err(cause) => refuse(format!("cannot read it: {cause}")),
        Ok(facts) if facts.is_dir() => refuse("this is a folder, not a file".into()),
        Ok(facts) if !facts.is_file() => refuse("this is not a regular file".into()),
        Ok(facts) if facts.len() > limit => {
            refuse(format!("the file is larger than the limit of {} MiB", limit >> 20))
        }
        Ok(_) => Ok(()),
    }
}

/// A user's file, whole.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    check_file(path, limit)?;
    std::fs::read(path)
        .map_err(|cause| Error::input(format!("cannot read it: {cause}")).in_file(path))
}
