//! The system libraries that Gmsh needs, and the packages that have them.

use std::path::Path;
use std::process::Command;

use indexmap::IndexSet;

/// What PyPI's Gmsh is linked to, with the package on Debian and on Red Hat.
const PACKAGES: [[&str; 3]; 16] = [
    ["libGLU", "libglu1-mesa", "mesa-libGLU"],
    ["libGL", "libgl1", "libglvnd-glx"],
    ["libGLX", "libglx0", "libglvnd-glx"],
    ["libGLdispatch", "libglvnd0", "libglvnd"],
    ["libOpenGL", "libopengl0", "libglvnd-opengl"],
    ["libX11", "libx11-6", "libX11"],
    ["libXcursor", "libxcursor1", "libXcursor"],
    ["libXext", "libxext6", "libXext"],
    ["libXfixes", "libxfixes3", "libXfixes"],
    ["libXft", "libxft2", "libXft"],
    ["libXinerama", "libxinerama1", "libXinerama"],
    ["libXrender", "libxrender1", "libXrender"],
    ["libfontconfig", "libfontconfig1", "fontconfig"],
    ["libgomp", "libgomp1", "libgomp"],
    ["libstdc++", "libstdc++6", "libstdc++"],
    ["libz", "zlib1g", "zlib"],
];

/// How to mend a library that the loader refused with this complaint.
pub fn help(library: &Path, complaint: &str) -> String {
    // The loader stops at the first library that it misses, and `ldd` lists them all.
    let listing = Command::new("ldd").arg(library).output().map(|output| output.stdout);
    let listing = String::from_utf8_lossy(&listing.unwrap_or_default()).into_owned();
    let listed = listing.lines().filter_map(|line| line.strip_suffix(" => not found"));
    let first = complaint.split_once(": cannot open shared object file: No such file");
    let first = first.and_then(|(before, _)| before.split_whitespace().next_back());
    let missing: IndexSet<&str> = first.into_iter().chain(listed).map(str::trim).collect();
    let rows: Vec<_> = missing
        .iter()
        .filter_map(|file| PACKAGES.iter().find(|row| file.split(".so").next() == Some(row[0])))
        .collect();
    if rows.is_empty() {
        return "`sudo apt-get install libgmsh-dev` installs Gmsh with all that it needs".into();
    }
    let packages = |system: usize| {
        Vec::from_iter(rows.iter().map(|row| row[system]).collect::<IndexSet<_>>()).join(" ")
    };
    format!(
        "this machine lacks {}\n  \
         on Debian or Ubuntu: sudo apt-get install {}\n  \
         on Red Hat, Rocky or Fedora: sudo dnf install {}\n  \
         without root: unpack those packages, and add the folder with the libraries to LD_LIBRARY_PATH",
        Vec::from_iter(missing.iter().copied()).join(", "),
        packages(1),
        packages(2)
    )
}
