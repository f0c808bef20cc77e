//! Files that are written whole or not at all, and names that stay inside their folder.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::pipeline::identity;

/// Ends the name of a file that is still being written.
const UNFINISHED: &str = ".fcfv-part";

struct Hashing {
    file: File,
    hasher: Sha256,
}

impl Write for Hashing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&written| self.hasher.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Writes under another name and then renames. Gives the digest of the contents.
pub fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<String> {
    let unfinished = path
        .with_file_name(format!(".{}{UNFINISHED}", path.file_name().unwrap_or_default().display()));
    let attempt = || {
        let mut out = BufWriter::with_capacity(
            1 << 16,
            Hashing { file: File::create(&unfinished)?, hasher: Sha256::new() },
        );
        contents(&mut out)?;
        let Hashing { hasher, .. } = out.into_inner().map_err(io::IntoInnerError::into_error)?;
        fs::rename(&unfinished, path).map(|()| identity::hexadecimal(&hasher.finalize()))
    };
    attempt().map_err(|cause: io::Error| {
        // It may never have been made.
        let _ = fs::remove_file(&unfinished);
        Error::disk("write it", path, cause)
            .with_help("finished steps are kept; the same command goes on from them")
    })
}

pub fn write_bytes(path: &Path, bytes: &[u8]) -> Result<String> {
    write(path, |out| out.write_all(bytes))
}

pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<()> {
    write(path, |out| {
        serde_json::to_writer_pretty(&mut *out, value)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    })
    .map(|_| ())
}

pub fn make_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| Error::disk("make the folder", path, cause))
}

/// A file that is not there is as good as removed.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Error::disk("remove it", path, cause))
        }
        _ => Ok(()),
    }
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to)
        .map_err(|cause| Error::disk(&format!("move it to {}", to.display()), from, cause))
}

/// In order. A folder that is not there has none.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Removes the unfinished files and the meshers' working folders that a killed run left.
pub fn tidy(folder: &Path) -> Result<()> {
    for path in entries(folder) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.ends_with(UNFINISHED) {
            remove(&path)?;
        } else if name.starts_with(crate::mesher::SCRATCH_PREFIX) {
            fs::remove_dir_all(&path).map_err(|cause| Error::disk("remove it", &path, cause))?;
        }
    }
    Ok(())
}

/// Whether a name is one plain part of a path.
pub fn is_plain(name: &str) -> bool {
    !name.is_empty()
        && name.len() <= 200
        && !name.starts_with(['.', '-', ' '])
        && !name.ends_with(['.', ' '])
        && name.chars().all(is_plain_character)
}

fn is_plain_character(c: char) -> bool {
    c.is_alphanumeric() || " ._-=+,()".contains(c)
}

/// A user's name as it is, if it is plain; or else what is plain of it, made unique by a digest.
pub fn folder_name(name: &str) -> String {
    if is_plain(name) {
        return name.to_owned();
    }
    let kept: String = name
        .chars()
        .map(|c| if c.is_alphanumeric() || c == '=' { c } else { '_' })
        .take(40)
        .collect();
    format!("{kept}-{}", &identity::digest(name.as_bytes())[..8])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn any_name_gives_one_part_of_a_path(name in "[./\\\\a\0 <\n-]{0,8}|.{0,300}") {
            let folder = folder_name(&name);
            let parts: Vec<_> = Path::new(&folder).components().collect();
            prop_assert!(matches!(parts[..], [std::path::Component::Normal(_)]) && folder.len() < 255, "{folder:?}");
        }
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        write_bytes(&path, b"old").unwrap();
        let error =
            write(&path, |out| out.write_all(b"ne").and(Err(io::ErrorKind::StorageFull.into())))
                .unwrap_err();
        assert!(
            error.to_string().contains("table.csv: cannot write it: no storage space"),
            "{error}"
        );
        assert_eq!(
            (fs::read(&path).unwrap(), entries(folder.path())),
            (b"old".to_vec(), vec![path])
        );
    }
}
