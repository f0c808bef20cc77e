//! The kinds of cell in a MED file that Gmsh would skip. They show in the names of the file's HDF5 groups.

use crate::error::{Error, Result};

/// The name of each kind's group, that of an array which only such a group has, and our word for it.
const SKIPPED: [(&str, &str, &str); 3] =
    [("POE", "IFN", "polyhedra"), ("POG", "INN", "polygons"), ("PO2", "INN", "polygons")];

/// HDF5 keeps a name after its length, or in older files between zeros.
fn has_name(bytes: &[u8], name: &str) -> bool {
    let spellings = [format!("\0\x03{name}"), format!("\0{name}\0")];
    bytes.windows(5).any(|own| spellings.iter().any(|spelling| own == spelling.as_bytes()))
}

pub fn check_kinds(bytes: &[u8]) -> Result<()> {
    match SKIPPED.iter().find(|(group, array, _)| has_name(bytes, group) && has_name(bytes, array))
    {
        None => Ok(()),
        Some((.., kind)) => Err(Error::input(format!(
            "it has general {kind}, which are not read, so cells would be missing"
        ))
        .with_help("split them into tetrahedra or triangles before you export the mesh")),
    }
}

#[cfg(test)]
mod tests {
    use super::check_kinds;

    /// The bytes round each name are those of a file that MEDCoupling wrote.
    #[test]
    fn polyhedra_are_told_by_their_group_and_its_array() {
        assert!(check_kinds(b"\0\x03HE8\xf9\x19 \0\x03POE|\x1d").is_ok());
        let error = check_kinds(b"\0\x03INN\x13  \0\x03POE|\x1d \0\x03IFN/!").unwrap_err();
        assert!(error.to_string().contains("polyhedra"), "{error}");
    }
}
