//! Nastran's bulk data. The number of an element's property is its group.

mod cards;
mod frames;

use std::path::Path;

use super::draft::{Draft, Tags};
use super::second_order::Layout;
use super::text;
use crate::error::Result;
use crate::mesh::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
use cards::{Card, Deck};
use frames::Frames;

/// The cards of each shape, and their nodes. Those after the corners may all be left out.
#[rustfmt::skip]
const CELLS: [(&[&str], Option<Shape>, &str); 10] = [
    (&["CBAR", "CBEAM", "CROD", "CTUBE"], None, "0 1"),
    (&["CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"], Some(Triangle), "0 1 2"),
    (&["CTRIA6", "CPLSTN6", "CPLSTS6"], Some(Triangle), "0 1 2 01 12 02"),
    (&["CQUAD4", "CQUADR", "CSHEAR", "CPLSTN4", "CPLSTS4"], Some(Quadrilateral), "0 1 2 3"),
    (&["CQUAD8", "CPLSTN8", "CPLSTS8"], Some(Quadrilateral), "0 1 2 3 01 12 23 03"),
    (&["CQUAD", "CQUAD9"], Some(Quadrilateral), "0 1 2 3 01 12 23 03 ."),
    (&["CTETRA"], Some(Tetrahedron), "0 1 2 3 01 12 02 03 13 23"),
    (&["CPYRAM", "CPYRA"], Some(Pyramid), "0 1 2 3 4 01 12 23 03 04 14 24 34"),
    (&["CPENTA"], Some(Prism), "0 1 2 3 4 5 01 12 02 03 14 25 34 45 35"),
    (&["CHEXA"], Some(Hexahedron), "0 1 2 3 4 5 6 7 01 12 23 03 04 15 26 37 45 56 67 47"),
];

/// How the cards start that hold no cell and move no node: springs, masses and links; frames; properties
/// and materials; loads and constraints; and the settings of an analysis.
#[rustfmt::skip]
const PASSED_OVER: [&str; 57] = [
    "CELAS", "CDAMP", "CMASS", "CONM", "CONROD", "CBUSH", "CGAP", "CVISC", "CWELD", "CFAST", "CBEND", "CBARAO",
    "RB", "RROD", "RJOINT", "RSPLINE", "SPOINT", "CORD", "GRDSET", "P", "MAT", "NSM", "CREEP",
    "SPC", "MPC", "SUPORT", "ASET", "FORCE", "MOMENT", "LOAD", "GRAV", "ACCEL", "RFORCE", "TEMP", "CHBDY", "CONV",
    "RAD", "QBDY", "QVOL", "DLOAD", "RLOAD", "TLOAD", "DAREA", "BC", "BS", "BG",
    "EIG", "FREQ", "TSTEP", "NL", "TAB", "SET", "DES", "DV", "DRESP", "DCON", "MDLPRM",
];

/// `path` is where includes are looked for.
pub fn parse(bytes: &[u8], path: Option<&Path>) -> Result<Draft> {
    let Deck { cards, included, unended } = Deck::read(bytes, path)?;
    let layouts = CELLS.map(|(_, shape, nodes)| Layout::new(shape, nodes));
    let layout =
        |name: &str| CELLS.iter().position(|cell| cell.0.contains(&name)).map(|at| &layouts[at]);
    let is_of_mesh = |name: &str| name == "GRID" || layout(name).is_some();
    // What comes before the bulk data controls an analysis.
    let first =
        cards.iter().position(|card| is_of_mesh(&card.name) || card.name.starts_with("BEGIN"));
    let cards = &cards[first.filter(|&at| !is_of_mesh(&cards[at].name)).unwrap_or(0)..];

    let (mut draft, mut frames) = (Draft::default(), Frames::new(cards)?);
    draft.included = included;
    for card in cards.iter().filter(|card| card.name == "GRID") {
        if card.field_count() > 8 {
            return Err(card.place.fault("a `GRID` has at most 8 fields"));
        }
        let added = draft.add_vertex(card.integer(0)?, frames.node(card, 0)?);
        added.map_err(|cause| card.place.fault(cause))?;
    }
    let mut has_ended = false;
    for card in cards {
        let name = card.name.as_str();
        if has_ended && is_of_mesh(name) {
            draft.warnings.insert("nodes or cells follow an `ENDDATA`, and are read too".into());
        }
        match layout(name) {
            Some(layout) => add_element(card, layout, &mut draft)?,
            None if name.starts_with("ENDDATA") => has_ended = true,
            None if has_ended || name == "GRID" => {}
            None => {
                other(card, is_of_mesh(name.split(' ').next().unwrap_or_default()), &mut draft)?
            }
        }
    }
    match unended {
        _ if has_ended => {}
        Some(place) => {
            return Err(place.fault("the file ends within this card, so it is cut short").with_help("if it is whole, end it with a line `ENDDATA`"));
        }
        None => _ = draft.warnings.insert("the file has no `ENDDATA`, so it may be cut short and lack cells; if it is whole, end it with that line".into()),
    }
    Ok(draft)
}

fn add_element(card: &Card, layout: &Layout, draft: &mut Draft) -> Result<()> {
    let (number, corners) = (card.integer(0)?, layout.shape.map_or(2, Shape::corners));
    let mut nodes = (0..corners).map(|at| card.integer(2 + at)).collect::<Result<Vec<_>>>()?;
    for at in corners..layout.count() {
        nodes.extend(card.optional(2 + at)?.filter(|&node| node != 0));
    }
    let lacks_centre = layout.shape == Some(Quadrilateral) && nodes.len() == 8;
    if nodes.len() == layout.count() {
        nodes = layout.in_order(&nodes);
    } else if nodes.len() > corners && !lacks_centre {
        return Err(card
            .place
            .fault(format!("element {number} has only some of its mid-side nodes"))
            .with_help("save the mesh at first order, or with all of them"));
    }
    let property = card.optional(1)?.unwrap_or(number);
    let entity =
        property.try_into().map_err(|_| card.place.fault("the property's number is too large"))?;
    let tags = draft.intern(Tags { entity, groups: Vec::new() });
    draft.add_element(layout.shape, number, &nodes, tags).map_err(|cause| card.place.fault(cause))
}

/// Fails for a card that may hold cells or move nodes. `is_misaligned` if its first word is one that we read.
fn other(card: &Card, is_misaligned: bool, draft: &mut Draft) -> Result<()> {
    let (name, shown) = (card.name.as_str(), text::quoted(&card.name));
    let refuse = |cause: String, help: &str| Err(card.place.fault(cause).with_help(help));
    if name.starts_with("BEGIN") {
        let rest = [name, card.field(0), card.field(1)].concat().to_uppercase().replace(' ', "");
        if rest != "BEGINBULK" {
            return refuse(
                "superelements and modules are not read".into(),
                "export the model as one part",
            );
        }
    } else if is_misaligned {
        return refuse(
            format!("the fields of {shown} are not in their columns"),
            "make each 8 columns wide, or put commas between them",
        );
    } else if name.starts_with('=') {
        return refuse(
            "cards that repeat the one before are not read".into(),
            "export the deck with every card written out",
        );
    } else if PASSED_OVER.iter().any(|start| name.starts_with(start)) {
    } else if name.starts_with('C') || name.starts_with("GRID") {
        return refuse(
            format!("{shown} is not read, so cells would be missing"),
            "export the mesh with CTRIA3, CQUAD4, CTETRA, CPYRAM, CPENTA and CHEXA, or their kinds of second order",
        );
    } else {
        draft.pass_over(name, || card.place.line);
    }
    Ok(())
}
