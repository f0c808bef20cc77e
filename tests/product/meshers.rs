//! Meshers that are missing, crash or hang.

use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

#[test]
fn a_missing_mesher_is_named_with_how_to_install_it() {
    let folder = Folder::with(SPHERES).without_meshers();
    folder.run(&[]).expect(1, &["Gmsh", "apt-get install libgmsh-dev", "pip install gmsh"]);
    folder
        .call(&["check", "case.yaml", "--set", "mesh.mesher=tetgen"])
        .expect(1, &["apt-get install tetgen"]);
    folder.write("libgmsh.so", "no library");
    let path = folder.path("libgmsh.so");
    folder
        .variable("FCFV_GMSH_LIB", path.to_str().unwrap())
        .run(&[])
        .expect(1, &["cannot load Gmsh"]);
}

/// No machine has these versions of the libraries.
#[test]
fn every_library_that_gmsh_lacks_is_named_with_its_package() {
    let folder = Folder::with(SPHERES);
    folder.compile("-xc /dev/null -o glu -Wl,-soname,libGLU.so.99");
    folder.compile("-xc /dev/null -o xft -Wl,-soname,libXft.so.99");
    folder.compile("-xc /dev/null -o libgmsh.so -Wl,--no-as-needed,glu,xft");
    let path = folder.path("libgmsh.so");
    folder.variable("FCFV_GMSH_LIB", path.to_str().unwrap()).run(&[]).expect(
        1,
        &[
            "apt-get install libglu1-mesa libxft2\n",
            "dnf install mesa-libGLU libXft\n",
            "without root",
        ],
    );
}

/// Each Gmsh here is a stand-in that cannot be loaded, so the error tells which was found.
#[test]
fn the_gmsh_of_the_environment_that_holds_the_program_comes_first() {
    let folder = Folder::with(SPHERES);
    for prefix in ["own", "active", "base"] {
        folder.write(&format!("{prefix}/lib/libgmsh.so.4.15"), "no library");
    }
    let shares = format!(
        "home = {}\ninclude-system-site-packages = true\n",
        folder.path("base/bin").display()
    );
    folder.write("own/pyvenv.cfg", shares);
    folder.copy_program("own/bin/fcfv-pipeline");
    std::os::unix::fs::symlink(folder.path("own/bin/fcfv-pipeline"), folder.path("link")).unwrap();
    let finds = |active: &str, prefix: &str| {
        let mut command = Command::new(folder.path("link"));
        command.args(["check", "case.yaml"]).current_dir(folder.path(""));
        let output = command.env_clear().env("VIRTUAL_ENV", folder.path(active)).output().unwrap();
        Outcome::from(output).expect(1, &[&format!("{prefix}/lib/libgmsh.so.4.15")]);
    };
    finds("active", "own");
    std::fs::remove_dir_all(folder.path("own/lib")).unwrap();
    finds("active", "active");
    finds("none", "base");
}

/// The L-shape, with a script that Gmsh runs whenever it opens the geometry. It does `deed` in the
/// attempts to mesh, counted from 1, that the shell pattern `attempts` matches.
fn sabotaged(attempts: &str, deed: &str) -> Folder {
    let folder = Folder::with(
        &shipped("l_shape")
            .replace(repository("geometry/l_shape.geo").to_str().unwrap(), "part.geo"),
    );
    let (script, count) = (folder.path("deed.sh"), folder.path("count"));
    // Only a job that meshes names its algorithm.
    folder.write("deed.sh", format!("grep -q Mesh.Algorithm job || exit 0\necho $$ >> {count:?}\ncase $(wc -l < {count:?}) in {attempts}) {deed};; esac\n"));
    let shape = std::fs::read_to_string(repository("geometry/l_shape.geo")).unwrap();
    folder.write("part.geo", format!("SystemCall \"exec sh '{}'\";\n{shape}", script.display()));
    folder
}

const LOOSE: &str = "adapt.tolerance=0.03";

#[test]
fn after_a_crash_or_a_hang_another_algorithm_is_tried() {
    for (deed, cause) in [("kill -ABRT $PPID", "crashed"), ("sleep 100", "did not finish")] {
        let folder = sabotaged("1", deed).variable("FCFV_MESHER_TIMEOUT", "5");
        assert_eq!(folder.solve_one(&[LOOSE]).text("status"), "converged");
        let log = folder.read("out/cases/case/mesher.log");
        assert!(log.contains(cause) && log.contains("with Delaunay"), "{log}");
    }
}

#[test]
fn a_killed_mesher_keeps_the_steps_so_far_and_the_next_run_completes() {
    let folder = sabotaged("2|3|4", "kill -KILL $PPID");
    folder.run(&[LOOSE]).expect(1, &["Gmsh could not make the mesh", "was killed", "mesher.log"]);
    let kept = folder.steps();
    assert_eq!((kept.len(), folder.table("out/summary.csv")[0].text("status")), (1, "failed"));
    assert!(folder.path("out/cases/case/solution.vtu").exists());
    assert_eq!(folder.solve_one(&[LOOSE]).text("status"), "converged");
    assert_eq!(folder.steps()[0], kept[0]);
}

#[test]
fn no_mesher_outlives_an_interrupted_or_killed_run() {
    // The script outlasts the wait for Gmsh to go, so Gmsh cannot end by itself.
    for (signal, status) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let folder = sabotaged("1", "echo $PPID $$ > ../../../../gmsh; sleep 600");
        let mut child = folder.run_command(&[LOOSE]).stderr(Stdio::null()).spawn().unwrap();
        let gmsh = || std::fs::read_to_string(folder.path("gmsh")).unwrap_or_default();
        wait_until("Gmsh runs", || gmsh().ends_with('\n'));
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().code(), status);
        let is_gone = |process: &str| {
            std::fs::read_to_string(format!("/proc/{process}/status"))
                .map_or(true, |status| status.contains("zombie"))
        };
        wait_until("Gmsh and its script are gone", || gmsh().split_whitespace().all(is_gone));
        assert!(!folder.path("out/cases/case/step-1.state").exists());
        assert_eq!(folder.solve_one(&[LOOSE]).text("status"), "converged");
    }
}

#[test]
fn a_tetgen_that_turns_marker_0_into_minus_1_keeps_the_boundaries_apart() {
    let folder = Folder::with(
        "geometry: {file: wedge.smesh}
problem: {equation: poisson, boundaries: {1: {value: 0}, 2: {value: 1}, 0: {flux: 0}}}
outputs: {outflows: [1]}",
    );
    let vertices = "6 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 2\n5 1 0 2\n6 0 1 2\n";
    let facets = "5 1\n3 1 2 3 1\n3 4 5 6 2\n4 1 2 5 4 0\n4 2 3 6 5 0\n4 3 1 4 6 0\n0\n0\n";
    folder.write("wedge.smesh", [vertices, facets].concat());
    folder.write_program(
        "newer",
        "tetgen \"$@\" || exit\ncase $1 in -r*) sed -i -E '2,$s/ 0$/ -1/' mesh.*.face;; esac",
    );
    let newer = folder.path("newer");

    let folder = folder.variable("FCFV_TETGEN", newer.to_str().unwrap());
    assert_close("outflow", folder.solve_one(&[]).get("outflow_1"), 0.25, 1e-6);
}
