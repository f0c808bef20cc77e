//! Finding the meshers on this machine.

use std::env;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

const GMSH: &str = "FCFV_GMSH_LIB";
const TETGEN: &str = "FCFV_TETGEN";
/// The file that makes a folder a virtual environment.
const VENV: &str = "pyvenv.cfg";

fn folders(variable: &str) -> Vec<PathBuf> {
    env::var_os(variable)
        .map(|list| env::split_paths(&list).filter(|folder| folder.is_absolute()).collect())
        .unwrap_or_default()
}

/// The file that a variable names if it is set, and otherwise what the search finds.
fn find(
    what: &str,
    variable: &str,
    help: &str,
    search: impl FnOnce() -> Option<PathBuf>,
) -> Result<PathBuf> {
    match env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from) {
        Some(path) if path.is_file() => Ok(std::path::absolute(&path).unwrap_or(path)),
        Some(path) => Err(Error::mesher(format!(
            "{what} is not installed at {}, where {variable} points",
            path.display()
        ))
        .with_help(help)),
        None => search().ok_or_else(|| {
            Error::mesher(format!("{what} is not installed"))
                .with_help(format!("{help}; {variable} can name the file"))
        }),
    }
}

/// Where the program is installed. If that is a virtual environment, then also the Python that it
/// was made from, provided that it shares its packages.
fn own_prefixes() -> Vec<PathBuf> {
    let Some(own) =
        env::current_exe().ok().and_then(|path| Some(path.ancestors().nth(2)?.to_owned()))
    else {
        return Vec::new();
    };
    let settings = std::fs::read_to_string(own.join(VENV)).unwrap_or_default();
    let setting = |key: &str| {
        let pairs = settings.lines().filter_map(|line| line.split_once('='));
        pairs.filter(|pair| pair.0.trim() == key).map(|pair| pair.1.trim()).next()
    };
    let base = setting("home")
        .filter(|_| setting("include-system-site-packages") == Some("true"))
        .and_then(|bin| Some(Path::new(bin).parent()?.to_owned()));
    [own].into_iter().chain(base).collect()
}

/// The Python environment that holds the program comes first, then an active one, then the loader's
/// path, then the system.
pub fn gmsh_library() -> Result<PathBuf> {
    let help = "install it with `sudo apt-get install libgmsh-dev` or `pip install gmsh`";
    find("Gmsh's library", GMSH, help, || {
        let own = own_prefixes();
        let holding =
            own.first().filter(|own| own.join(VENV).exists() || own.join("conda-meta").exists());
        let active = ["VIRTUAL_ENV", "CONDA_PREFIX"].into_iter().flat_map(folders);
        let environments =
            holding.cloned().into_iter().chain(active).map(|prefix| prefix.join("lib"));
        let user = folders("HOME").into_iter().map(|home| home.join(".local/lib"));
        let beside_programs =
            folders("PATH").into_iter().filter_map(|bin| Some(bin.parent()?.join("lib")));
        let pyenv = folders("PYENV_ROOT")
            .into_iter()
            .chain(folders("HOME").into_iter().map(|home| home.join(".pyenv")))
            .flat_map(|root| entries(&root.join("versions")))
            .map(|version| version.join("lib"));
        let system = [
            "/usr/local/lib".to_owned(),
            format!("/usr/lib/{}-linux-gnu", env::consts::ARCH),
            "/usr/lib64".into(),
            "/usr/lib".into(),
            "/opt/homebrew/lib".into(),
        ];
        let all = environments
            .chain(folders("LD_LIBRARY_PATH"))
            .chain(user)
            .chain(own.iter().map(|prefix| prefix.join("lib")))
            .chain(beside_programs)
            .chain(system.map(PathBuf::from))
            .chain(pyenv);
        let is_library = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            (name.starts_with("libgmsh.so")
                || name.starts_with("libgmsh.") && name.ends_with(".dylib"))
                && path.is_file()
        };
        all.flat_map(|folder| entries(&folder)).find(is_library)
    })
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

pub fn tetgen_program() -> Result<PathBuf> {
    find("TetGen", TETGEN, "install it with `sudo apt-get install tetgen`", || {
        folders("PATH").into_iter().map(|folder| folder.join("tetgen")).find(|path| path.is_file())
    })
}
