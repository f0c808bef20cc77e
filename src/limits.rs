//! Bounds on input, set above real use, so that a wrong file is refused before it costs anything.
//! `docs/pipelines.md` lists them.

/// Of a pipeline file or a table of cases.
pub const TEXT_FILE_BYTES: u64 = 4 << 20;
/// Of a mesh or geometry file.
pub const MESH_FILE_BYTES: u64 = 8 << 30;
/// Of lists and mappings in a pipeline, and of brackets in a formula.
pub const NESTING: usize = 64;
/// In a pipeline, with its aliases written out.
pub const YAML_VALUES: usize = 500_000;
pub const FORMULA_LENGTH: usize = 20_000;
pub const PARAMETERS: usize = 1_000;
/// In one sweep.
pub const CASES: usize = 10_000;
/// Vertices or cells in one mesh.
pub const MESH_ITEMS: usize = 100_000_000;
pub const UNZIPPED_BYTES: u64 = 2 << 30;
/// On one line of the outputs.
pub const LINE_POINTS: usize = 100_000;
/// The derived columns of a pipeline, and the columns that one may use.
pub const DERIVED: usize = 200;

/// Problems on one mesh. A formula has room for the variables of so many.
pub const PROBLEMS: usize = 14;
