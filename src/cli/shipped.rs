//! The `new` command, with the pipelines and geometry files that are built into the program.

use std::path::{Path, PathBuf};

use super::terminal::print;
use crate::error::{Error, Result, suggest};
use crate::run;

macro_rules! files {
    ($folder:literal, $ending:literal: $($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name, $ending)))),+]
    };
}

const PIPELINES: &[(&str, &str)] = files!("pipelines", ".yaml":
    "swimmer", "heat", "swimmer_drag", "swimmer_gamma", "junction", "heat_sink", "l_shape", "thermal_bridge",
    "pillars", "permeability", "swimmer_free", "stl_body", "bracket",
    "radiating_heater", "catalyst_pellet", "porous_filter", "stenosis",
    "sensor", "tesla_valve", "micromixer", "cooled_chip", "electro_osmosis", "heated_cavity",
    "paper/cost_2d", "paper/cost_3d", "paper/distortion_2d", "paper/distortion_3d",
    "paper/heat_adaptation", "paper/order_2d", "paper/order_3d", "paper/poisson_2d",
    "paper/poisson_3d", "paper/stabilisation_2d", "paper/stabilisation_3d", "paper/stokes_2d",
    "paper/stokes_3d", "paper/stretching_2d", "paper/stretching_3d", "paper/swimmers",
);

const GEOMETRY: &[(&str, &str)] = files!("geometry", "": "blood_cell.stl", "bracket.step", "cooled_chip.geo", "tesla_valve.geo", "heat_sink.geo", "junction.geo", "l_shape.geo", "roof.geo");

/// Where pipelines find their files in the repository.
const GEOMETRY_FOLDER: &str = "../geometry/";

/// Writes a pipeline, as `file` if that is given, or all in a folder such as `paper`. Without a name, lists them.
pub fn write(name: Option<&str>, file: Option<&Path>) -> Result<()> {
    let Some(name) = name else {
        let row = |(name, text): &(&str, &str)| {
            format!(
                "{name:30}{}\n",
                text.lines().next().unwrap_or_default().trim_start_matches("# ")
            )
        };
        print(&PIPELINES.iter().map(row).collect::<String>());
        return Ok(());
    };
    let stem = |path: &'static str| path.rsplit('/').next().unwrap_or(path);
    let name = name.trim_end_matches(".yaml").trim_end_matches('/');
    let mut chosen: Vec<_> = PIPELINES
        .iter()
        .filter(|(path, _)| {
            *path == name || path.strip_prefix(name).is_some_and(|rest| rest.starts_with('/'))
        })
        .collect();
    if chosen.is_empty() {
        chosen.extend(PIPELINES.iter().find(|(path, _)| stem(path) == name));
    }
    if chosen.is_empty() {
        let names: Vec<&str> = PIPELINES.iter().map(|pipeline| pipeline.0).collect();
        return Err(Error::input(format!("there is no shipped pipeline `{name}`"))
            .with_help(suggest(name, &names)));
    }
    if file.is_some() && chosen.len() > 1 {
        return Err(Error::input(format!(
            "`{name}` is {} pipelines, which one file cannot hold",
            chosen.len()
        ))
        .with_help(format!("leave the file out, or choose one, such as `{}`", chosen[0].0)));
    }
    let mut files = Vec::new();
    for (path, text) in chosen {
        let own = destination(file, stem(path));
        let needed =
            GEOMETRY.iter().filter(|(file, _)| text.contains(&format!("{GEOMETRY_FOLDER}{file}")));
        let needed: Vec<_> = needed
            .map(|&(file, contents)| (own.with_file_name(file), contents.to_owned()))
            .collect();
        files.push((own, text.replace(GEOMETRY_FOLDER, "")));
        files.extend(needed);
    }
    write_all(&files)
}

/// Where a pipeline goes: into a folder under its own name, and otherwise as the file, with `.yaml` unless it ends so.
fn destination(file: Option<&Path>, stem: &str) -> PathBuf {
    let own = format!("{stem}.yaml");
    match file {
        None => own.into(),
        Some(file) if file.is_dir() || file.as_os_str().as_encoded_bytes().ends_with(b"/") => {
            file.join(own)
        }
        Some(file) if file.extension().is_some_and(|own| own == "yaml" || own == "yml") => {
            file.to_owned()
        }
        Some(file) => file.with_added_extension("yaml"),
    }
}

/// Writes none if any would replace other contents.
fn write_all(files: &[(PathBuf, String)]) -> Result<()> {
    let differs = |(file, contents): &&(PathBuf, String)| {
        file.symlink_metadata().is_ok()
            && std::fs::read(file).ok().as_deref() != Some(contents.as_bytes())
    };
    if let Some((file, _)) = files.iter().find(differs) {
        return Err(Error::input("this file is here already and differs, so nothing was written")
            .with_help("move it away, or use another folder")
            .in_file(file));
    }
    for (file, contents) in files {
        file.parent()
            .filter(|own| !own.as_os_str().is_empty())
            .map(run::make_folder)
            .transpose()?;
        run::write_bytes(file, contents.as_bytes())?;
        print(&format!("wrote {}", file.display()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pipeline_of_the_repository_is_shipped() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("pipelines");
        let count = |folder: &Path| {
            folder
                .read_dir()
                .unwrap()
                .filter(|entry| entry.as_ref().unwrap().path().is_file())
                .count()
        };
        assert_eq!(PIPELINES.len(), count(&root) + count(&root.join("paper")));
    }
}
