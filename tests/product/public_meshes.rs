//! Public geometry files from other projects, in the folder that `FCFV_PUBLIC_MESHES` names.
//! The meshes there are checked against their table in `src/estimate/tests.rs`.

use crate::support::*;

#[test]
#[ignore = "needs the public meshes"]
fn public_geometry_files_mesh_and_solve() {
    let source = std::path::PathBuf::from(std::env::var_os("FCFV_PUBLIC_MESHES").unwrap());
    for file in ["nozzle.stp", "cube.stl", "slit-1.smesh", "wedge-1.smesh", "surfacesphere_bin.msh"]
    {
        let problem = "{equation: poisson, exact: x^2 + 2*y^2 + x*y + z^2, boundaries: {default: {value: exact}}}";
        let folder = Folder::with(&format!(
            "geometry: {{file: {:?}}}\nproblem: {problem}\n",
            source.join(file)
        ));
        assert_at_most(file, folder.solve_one(&[]).get("error_u"), 0.02);
        assert_eq!(
            folder.solve_one(&["adapt={tolerance: 0.025, relative: true}"]).text("status"),
            "converged"
        );
    }
}
