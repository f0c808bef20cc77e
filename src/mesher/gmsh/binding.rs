//! The few functions of Gmsh's C API that we call. Only a child process loads them.
//!
//! Version 4.9 gave `gmshInitialize` and the size callback one more argument each, and is told
//! from 4.8 by a function that it added. The other signatures are the same from 4.8 to 4.15.

// Calling a C library is unsafe: each call must match the signature in `gmshc.h`.
#![allow(unsafe_code)]

use std::collections::{BTreeSet, HashMap};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::OnceLock;

use libloading::Library;

use crate::mesh::{Bounds, Facet, Point, SurfaceMesh};

pub type Outcome<T> = Result<T, String>;

/// A point, a curve, a surface or a volume of a model: its dimension and its number.
pub type Entity = [c_int; 2];

/// The size for a point of an entity.
type SizeFunction = Box<dyn Fn(Entity, Point) -> f64 + Send + Sync>;

static SIZE: OnceLock<SizeFunction> = OnceLock::new();

extern "C" fn size_4_8(dim: c_int, tag: c_int, x: f64, y: f64, z: f64, _: *mut c_void) -> f64 {
    SIZE.get().map_or(f64::MAX, |size| size([dim, tag], Point::new(x, y, z)))
}

/// Later versions leave it to the callback to respect their own size.
extern "C" fn size_4_9(
    dim: c_int,
    tag: c_int,
    x: f64,
    y: f64,
    z: f64,
    own: f64,
    data: *mut c_void,
) -> f64 {
    size_4_8(dim, tag, x, y, z, data).min(own)
}

pub struct Gmsh {
    /// Never unloaded, since Gmsh has work to do when the process exits.
    library: &'static Library,
    since_4_9: bool,
}

/// Calls a function, to whose arguments Gmsh's error flag is added.
macro_rules! call {
    ($gmsh:expr, $name:literal $(, $value:expr => $kind:ty)*) => {{
        let mut error: c_int = 0;
        // SAFETY: the argument types are those of `gmshc.h`, and every pointer outlives the call.
        let called = unsafe {
            $gmsh.library.get::<unsafe extern "C" fn($($kind,)* *mut c_int)>($name.as_bytes()).map(|function| function($($value,)* &mut error))
        };
        match called {
            Err(_) => Err(format!("the library has no {}: Gmsh 4.8 or later is needed", $name)),
            Ok(()) if error != 0 => Err(format!("{} failed", $name)),
            Ok(()) => Ok(()),
        }
    }};
}

fn c_string(text: impl Into<Vec<u8>>) -> Outcome<CString> {
    CString::new(text).map_err(|cause| cause.to_string())
}

/// A copy of an array that Gmsh made. The original goes when the short-lived process does.
fn copied<T: Copy>(start: *mut T, length: usize) -> Vec<T> {
    // SAFETY: Gmsh has just given this pointer together with this length.
    if start.is_null() {
        Vec::new()
    } else {
        unsafe { std::slice::from_raw_parts(start, length) }.to_vec()
    }
}

fn grouped<T: Copy, const N: usize>(start: *mut T, length: usize) -> Vec<[T; N]> {
    copied(start, length).as_chunks().0.to_vec()
}

fn points(start: *mut f64, length: usize) -> Vec<Point> {
    grouped::<_, 3>(start, length).into_iter().map(Point::from).collect()
}

/// For the forks of this process. If it fails, [`Gmsh::start`] says why.
pub fn preload(path: &Path) {
    // SAFETY: as in `Gmsh::start`.
    std::mem::forget(unsafe { Library::new(path) });
}

impl Gmsh {
    /// `arguments` are those of Gmsh's command line.
    pub fn start(path: &Path, arguments: &[String]) -> Outcome<Self> {
        // SAFETY: loading runs the library's initialisers, which is what this process is for.
        let library =
            unsafe { Library::new(path) }.map_err(|cause| {
                match std::error::Error::source(&cause) {
                    Some(source) => source.to_string(),
                    None => cause.to_string(),
                }
            })?;
        // SAFETY: the symbol is only looked for.
        let since_4_9 =
            unsafe { library.get::<*const c_void>(b"gmshModelMeshFieldList".as_slice()) }.is_ok();
        let gmsh = Self { library: Box::leak(Box::new(library)), since_4_9 };
        let words = ["gmsh"].into_iter().chain(arguments.iter().map(String::as_str));
        let mut words =
            words.map(|word| c_string(word).map(CString::into_raw)).collect::<Outcome<Vec<_>>>()?;
        let (count, words) = (words.len() as c_int, words.as_mut_ptr());
        if since_4_9 {
            call!(gmsh, "gmshInitialize", count => c_int, words => *mut *mut c_char, 0 => c_int, 0 => c_int)?;
        } else {
            call!(gmsh, "gmshInitialize", count => c_int, words => *mut *mut c_char, 0 => c_int)?;
        }
        Ok(gmsh)
    }

    pub fn version(&self) -> Outcome<String> {
        let mut text = null_mut();
        call!(self, "gmshOptionGetString", c"General.Version".as_ptr() => *const c_char, &mut text => *mut *mut c_char)?;
        // SAFETY: on success Gmsh has left a string that ends in a zero.
        Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
    }

    pub fn set(&self, option: &str, value: f64) -> Outcome<()> {
        let option = c_string(option)?;
        call!(self, "gmshOptionSetNumber", option.as_ptr() => *const c_char, value => f64)
    }

    pub fn get(&self, option: &str) -> Outcome<f64> {
        let (option, mut value) = (c_string(option)?, 0.0);
        call!(self, "gmshOptionGetNumber", option.as_ptr() => *const c_char, &mut value => *mut f64)?;
        Ok(value)
    }

    pub fn open(&self, path: &Path) -> Outcome<()> {
        let path = c_string(path.as_os_str().as_encoded_bytes())?;
        call!(self, "gmshOpen", path.as_ptr() => *const c_char)
    }

    /// Adds a script's entities to the model.
    pub fn merge(&self, name: &str) -> Outcome<()> {
        let name = c_string(name)?;
        call!(self, "gmshMerge", name.as_ptr() => *const c_char)
    }

    /// Cuts entities where they overlap, and gives the pieces of each.
    pub fn fragment(&self, entities: &[Entity]) -> Outcome<Vec<Vec<Entity>>> {
        let (given, mut pieces, mut lengths, mut count) =
            (entities.as_flattened(), null_mut(), null_mut(), 0);
        call!(self, "gmshModelOccFragment", given.as_ptr() => *const c_int, given.len() => usize, null_mut() => *mut c_int, 0 => usize, &mut null_mut() => *mut *mut c_int, &mut 0 => *mut usize, &mut pieces => *mut *mut *mut c_int, &mut lengths => *mut *mut usize, &mut count => *mut usize, -1 => c_int, 1 => c_int, 1 => c_int)?;
        call!(self, "gmshModelOccSynchronize")?;
        Ok(copied(pieces, count)
            .into_iter()
            .zip(copied(lengths, count))
            .map(|(start, length)| grouped(start, length))
            .collect())
    }

    /// With all that bounds them and nothing else.
    pub fn remove(&self, entities: &[Entity]) -> Outcome<()> {
        let given = entities.as_flattened();
        call!(self, "gmshModelOccRemove", given.as_ptr() => *const c_int, given.len() => usize, 1 => c_int)?;
        call!(self, "gmshModelOccSynchronize")
    }

    /// The number, the name and the entities of each physical group of a dimension.
    pub fn groups(&self, dim: c_int) -> Outcome<Vec<(c_int, String, Vec<Entity>)>> {
        let (mut pairs, mut length) = (null_mut(), 0);
        call!(self, "gmshModelGetPhysicalGroups", &mut pairs => *mut *mut c_int, &mut length => *mut usize, dim => c_int)?;
        let group = |[_, number]: Entity| {
            let (mut tags, mut count, mut name) = (null_mut(), 0, null_mut());
            call!(self, "gmshModelGetEntitiesForPhysicalGroup", dim => c_int, number => c_int, &mut tags => *mut *mut c_int, &mut count => *mut usize)?;
            call!(self, "gmshModelGetPhysicalName", dim => c_int, number => c_int, &mut name => *mut *mut c_char)?;
            // SAFETY: on success Gmsh has left a string that ends in a zero.
            let name = crate::formats::text::decoded(unsafe { CStr::from_ptr(name) }.to_bytes());
            Ok((
                number,
                name,
                copied(tags, count).into_iter().map(|tag: c_int| [dim, tag.abs()]).collect(),
            ))
        };
        grouped(pairs, length).into_iter().map(group).collect()
    }

    /// Has an entity meshed as a copy of another, which `shift` moves onto it.
    pub fn copy_mesh(
        &self,
        [dim, tag]: Entity,
        [_, original]: Entity,
        shift: Point,
    ) -> Outcome<()> {
        let rows = glam::DMat4::from_translation(shift).transpose().to_cols_array();
        call!(self, "gmshModelMeshSetPeriodic", dim => c_int, &tag => *const c_int, 1 => usize, &original => *const c_int, 1 => usize, rows.as_ptr() => *const f64, rows.len() => usize)
    }

    pub fn clear(&self) -> Outcome<()> {
        call!(self, "gmshClear")
    }

    pub fn clear_mesh(&self) -> Outcome<()> {
        call!(self, "gmshModelMeshUnpartition")?;
        call!(self, "gmshModelMeshClear", null_mut() => *mut c_int, 0 => usize)?;
        // Gmsh 4.15 keeps some of the entities that parted the partitions.
        let mut left = self.entities(-1)?;
        left.retain(|&entity| self.is_discrete(entity));
        left.reverse();
        let given = left.as_flattened();
        call!(self, "gmshModelRemoveEntities", given.as_ptr() => *const c_int, given.len() => usize, 0 => c_int)
    }

    pub fn write(&self, name: &str) -> Outcome<()> {
        let name = c_string(name)?;
        call!(self, "gmshWrite", name.as_ptr() => *const c_char)
    }

    /// Makes solids that touch share their faces.
    pub fn join_solids(&self) -> Outcome<()> {
        call!(self, "gmshModelOccRemoveAllDuplicates")?;
        call!(self, "gmshModelOccSynchronize")
    }

    /// Makes the model's first solid, of a closed surface.
    pub fn enclose(&self, [_, tag]: Entity) -> Outcome<()> {
        const FIRST: c_int = 1;
        call!(self, "gmshModelOccAddSurfaceLoop", &tag => *const c_int, 1 => usize, FIRST => c_int, 0 => c_int)?;
        call!(self, "gmshModelOccAddVolume", &FIRST => *const c_int, 1 => usize, FIRST => c_int)?;
        call!(self, "gmshModelOccSynchronize")
    }

    pub fn entities(&self, dim: c_int) -> Outcome<Vec<Entity>> {
        let (mut pairs, mut length) = (null_mut(), 0);
        call!(self, "gmshModelGetEntities", &mut pairs => *mut *mut c_int, &mut length => *mut usize, dim => c_int)?;
        Ok(grouped(pairs, length))
    }

    /// Its volumes, or else its surfaces.
    pub fn solids(&self) -> Outcome<Vec<Entity>> {
        self.entities(if self.entities(3)?.is_empty() { 2 } else { 3 })
    }

    /// What bounds an entity. A seam is listed twice.
    pub fn boundary(&self, entity: Entity) -> Outcome<Vec<Entity>> {
        let (mut pairs, mut length) = (null_mut(), 0);
        call!(self, "gmshModelGetBoundary", entity.as_ptr() => *const c_int, 2 => usize, &mut pairs => *mut *mut c_int, &mut length => *mut usize, 0 => c_int, 0 => c_int, 0 => c_int)?;
        Ok(grouped(pairs, length).into_iter().map(|[dim, tag]| [dim, tag.abs()]).collect())
    }

    /// Of the whole model.
    pub fn bounds(&self) -> Outcome<Bounds> {
        self.bounds_of([-1, -1])
    }

    pub fn bounds_of(&self, [dim, tag]: Entity) -> Outcome<Bounds> {
        let Bounds { mut min, mut max } = Bounds::EMPTY;
        call!(self, "gmshModelGetBoundingBox", dim => c_int, tag => c_int, &mut min.x => *mut f64, &mut min.y => *mut f64, &mut min.z => *mut f64, &mut max.x => *mut f64, &mut max.y => *mut f64, &mut max.z => *mut f64)?;
        Ok(Bounds { min, max })
    }

    /// Of one of OpenCASCADE's entities.
    pub fn centroid(&self, [dim, tag]: Entity) -> Outcome<Point> {
        let mut at = Point::ZERO;
        call!(self, "gmshModelOccGetCenterOfMass", dim => c_int, tag => c_int, &mut at.x => *mut f64, &mut at.y => *mut f64, &mut at.z => *mut f64)?;
        Ok(at)
    }

    /// Its length, area or volume. Only OpenCASCADE's entities have one.
    pub fn measure(&self, [dim, tag]: Entity) -> Outcome<f64> {
        let mut mass = 0.0;
        call!(self, "gmshModelOccGetMass", dim => c_int, tag => c_int, &mut mass => *mut f64)?;
        Ok(mass.abs())
    }

    /// The range of each parameter of a curve or a surface.
    pub fn parameter_ranges(&self, [dim, tag]: Entity) -> Outcome<Vec<(f64, f64)>> {
        let (mut low, mut lows, mut high, mut highs) = (null_mut(), 0, null_mut(), 0);
        call!(self, "gmshModelGetParametrizationBounds", dim => c_int, tag => c_int, &mut low => *mut *mut f64, &mut lows => *mut usize, &mut high => *mut *mut f64, &mut highs => *mut usize)?;
        Ok(copied(low, lows).into_iter().zip(copied(high, highs)).collect())
    }

    /// `parameters` has one number a point for a curve, and two for a surface.
    pub fn points_at(&self, [dim, tag]: Entity, parameters: &[f64]) -> Outcome<Vec<Point>> {
        let (mut found, mut length) = (null_mut(), 0);
        call!(self, "gmshModelGetValue", dim => c_int, tag => c_int, parameters.as_ptr() => *const f64, parameters.len() => usize, &mut found => *mut *mut f64, &mut length => *mut usize)?;
        Ok(points(found, length))
    }

    /// A curve's unit tangents, or a surface's normals, at the same.
    pub fn directions_at(&self, [dim, tag]: Entity, parameters: &[f64]) -> Outcome<Vec<Point>> {
        let (mut found, mut length) = (null_mut(), 0);
        if dim == 1 {
            call!(self, "gmshModelGetDerivative", dim => c_int, tag => c_int, parameters.as_ptr() => *const f64, parameters.len() => usize, &mut found => *mut *mut f64, &mut length => *mut usize)?;
        } else {
            call!(self, "gmshModelGetNormal", tag => c_int, parameters.as_ptr() => *const f64, parameters.len() => usize, &mut found => *mut *mut f64, &mut length => *mut usize)?;
        }
        Ok(points(found, length).into_iter().map(Point::normalize_or_zero).collect())
    }

    /// The edges of some curves if `dim` is 2, and the triangles of some surfaces if it is 3.
    pub fn facets(&self, dim: usize, entities: &[Entity]) -> Outcome<SurfaceMesh> {
        let (mut tags, mut count, mut found, mut length) = (null_mut(), 0, null_mut(), 0);
        let (mut surface, mut places) = (SurfaceMesh::new(dim), HashMap::<usize, u32>::new());
        // Gmsh numbers a line 1 and a triangle 2.
        let kind = dim as c_int - 1;
        for &[of, tag] in BTreeSet::from_iter(entities) {
            call!(self, "gmshModelMeshGetNodes", &mut tags => *mut *mut usize, &mut count => *mut usize, &mut found => *mut *mut f64, &mut length => *mut usize, &mut null_mut() => *mut *mut f64, &mut 0 => *mut usize, of => c_int, tag => c_int, c_int::from(tag > 0) => c_int, 0 => c_int)?;
            for (node, point) in copied(tags, count).into_iter().zip(points(found, length)) {
                places.entry(node).or_insert_with(|| {
                    surface.vertices.push(point);
                    surface.vertices.len() as u32 - 1
                });
            }
            call!(self, "gmshModelMeshGetElementsByType", kind => c_int, &mut null_mut() => *mut *mut usize, &mut 0 => *mut usize, &mut tags => *mut *mut usize, &mut count => *mut usize, tag => c_int, 0 => usize, 1 => usize)?;
            let facet = |nodes: &[usize]| {
                let corners: Option<Vec<u32>> =
                    nodes.iter().map(|node| places.get(node).copied()).collect();
                Some(Facet::new(&corners?, 0))
            };
            surface.facets.extend(copied(tags, count).chunks_exact(dim).filter_map(facet));
        }
        Ok(surface)
    }

    /// The triangles of a surface, or of all if none is given.
    pub fn triangles(&self, surface: Option<Entity>) -> Outcome<SurfaceMesh> {
        self.facets(3, &[surface.unwrap_or([-1, -1])])
    }

    /// Takes back a script's own algorithm for a surface, and its own way with the sizes at the rim.
    pub fn drop_choices(&self, [dim, tag]: Entity) -> Outcome<()> {
        call!(self, "gmshModelMeshSetAlgorithm", dim => c_int, tag => c_int, 0 => c_int)?;
        call!(self, "gmshModelMeshSetSizeFromBoundary", dim => c_int, tag => c_int, -1 => c_int)
    }

    pub fn drop_background_field(&self) -> Outcome<()> {
        call!(self, "gmshModelMeshFieldSetAsBackgroundMesh", 0 => c_int)
    }

    /// Once a process.
    pub fn set_sizes(&self, size: SizeFunction) -> Outcome<()> {
        SIZE.set(size).map_err(|_| "the sizes are set already")?;
        let callback =
            if self.since_4_9 { size_4_9 as *const c_void } else { size_4_8 as *const c_void };
        call!(self, "gmshModelMeshSetSizeCallback", callback => *const c_void, null_mut() => *mut c_void)
    }

    pub fn generate(&self, dim: c_int) -> Outcome<()> {
        call!(self, "gmshModelMeshGenerate", dim => c_int)
    }

    /// From the curves on, whose edges Gmsh would keep if it had some.
    pub fn mesh_surfaces(&self) -> Outcome<()> {
        self.generate(1).and_then(|()| self.generate(2))
    }

    /// Such as `Circle`, `Plane` or `Discrete surface`.
    fn kind(&self, [dim, tag]: Entity) -> Outcome<String> {
        let mut text = null_mut();
        call!(self, "gmshModelGetType", dim => c_int, tag => c_int, &mut text => *mut *mut c_char)?;
        // SAFETY: on success Gmsh has left a string that ends in a zero.
        Ok(unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
    }

    /// Whether an entity is a straight line or a plane.
    pub fn is_flat(&self, entity: Entity) -> bool {
        self.kind(entity).is_ok_and(|kind| kind == "Line" || kind == "Plane")
    }

    /// Whether an entity is only a piece of a mesh that a script has merged.
    pub fn is_discrete(&self, entity: Entity) -> bool {
        self.kind(entity).is_ok_and(|kind| kind.starts_with("Discrete"))
    }

    pub fn closest_point(&self, [dim, tag]: Entity, point: Point) -> Outcome<Point> {
        let (mut found, mut length, mut parameters, mut count) = (null_mut(), 0, null_mut(), 0);
        call!(self, "gmshModelGetClosestPoint", dim => c_int, tag => c_int, point.as_ref().as_ptr() => *const f64, 3 => usize, &mut found => *mut *mut f64, &mut length => *mut usize, &mut parameters => *mut *mut f64, &mut count => *mut usize)?;
        <[f64; 3]>::try_from(copied(found, length))
            .map(Point::from)
            .map_err(|_| "no closest point".to_owned())
    }
}
