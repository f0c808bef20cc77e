//! The law in each cell, with its coefficients at the points of the cell's quadrature.
//!
//! The coefficients are evaluated once for a mesh. In a cell that is too coarse to follow a `where`,
//! that holds point by point.

use std::ops::Range;

use rayon::prelude::*;

use super::element::Element;
use super::search::{self, Found, Item};
use crate::curving::Curved;
use crate::domain::{Domain, faults};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::law::{Inputs, Response, State, StatedTerm, Tangent, Term};
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Group, Point};
use crate::problem::{Material, Problem, Selector};

/// The share by which a cell shrinks for a formula whose jump may run along its sides.
pub const INSET: f64 = 1e-7;

/// A term, and where its coefficients are among those of the whole law.
struct Slot {
    term: &'static dyn Term,
    coefficients: Range<usize>,
    /// Where the reciprocal of its conductivity is among the formulas, if it has one.
    reciprocal: Option<usize>,
}

/// The coefficients of a cell in which some formula is not constant.
struct OwnValues {
    /// For each point in turn, or for one if `found` is unset.
    values: Vec<f64>,
    /// The quadrature that resolves them, if they vary within the cell.
    found: Option<Found>,
}

pub struct Laws<'a> {
    mesh: &'a CurvedMesh,
    element: &'static Element,
    slots: Vec<Slot>,
    /// How many coefficients the terms have together.
    width: usize,
    /// For each material, the coefficients and then the reciprocals. After those come the same with what
    /// `where` lays over them, for mixed cells.
    formulas: Vec<Vec<Formula>>,
    /// Their values, for the materials in which they are constant.
    constants: Vec<Option<Vec<f64>>>,
    /// Each cell's place among the formulas.
    materials: Vec<u32>,
    has_where: bool,
    own: Vec<Option<Box<OwnValues>>>,
}

/// The law at some points of one cell.
#[derive(Clone, Copy)]
pub struct LocalLaw<'a> {
    slots: &'a [Slot],
    values: &'a [f64],
    /// From one point's coefficients to the next one's; zero if all have the same.
    stride: usize,
    points: usize,
}

impl<'a> Laws<'a> {
    pub fn new(curved: &'a Curved, domain: &Domain, element: &'static Element) -> Result<Self> {
        let (problem, cells) = (domain.problem, 0..domain.cells.len());
        let stated: Vec<_> = problem.materials.iter().map(|own| problem.law(own)).collect();
        let (slots, width) = slots(&stated);
        let plain = (0..stated.len()).map(|index| of_material(&slots, &stated[index]));
        let overlaid = (0..stated.len()).map(|index| overlaid(problem, &slots, &stated, index));
        let formulas: Vec<Vec<Formula>> = plain.chain(overlaid).collect();
        let constants = |own: &Vec<Formula>| own.iter().map(Formula::as_constant).collect();
        let has_where = |own: &Material| matches!(own.selector, Selector::Where(_));
        let mut this = Self {
            mesh: &curved.mesh,
            element,
            slots,
            width,
            constants: formulas.iter().map(constants).collect(),
            formulas,
            materials: places_among_formulas(curved, domain),
            has_where: problem.materials.iter().any(has_where),
            own: Vec::new(),
        };
        this.own = this.own_values();
        // A material's constants are looked at in its first cell only.
        let mut is_seen = vec![false; this.formulas.len()];
        let is_new = |&cell: &usize| {
            this.own[cell].is_some()
                || !std::mem::replace(&mut is_seen[this.materials[cell] as usize], true)
        };
        let cells: Vec<usize> = cells.filter(is_new).collect();
        cells.into_par_iter().find_map_first(|cell| this.fault(domain, cell)).map_or(Ok(this), Err)
    }

    fn own_values(&self) -> Vec<Option<Box<OwnValues>>> {
        let uniform = |cell: usize| {
            let is_own = self.constants[self.materials[cell] as usize].is_none();
            let values = is_own.then(|| self.item(cell).constants().unwrap_or_default())?;
            Some(Box::new(OwnValues { values, found: None }))
        };
        let mut own: Vec<_> = (0..self.materials.len()).into_par_iter().map(uniform).collect();
        let varies = |&cell: &usize| own[cell].as_ref().is_some_and(|own| own.values.is_empty());
        let varying: Vec<usize> = (0..own.len()).filter(varies).collect();
        let sampled = |(&cell, found): (&usize, Found)| {
            let item = self.item(cell);
            let points: Vec<Point> =
                item.rule(&found).iter().map(|own| item.point(own.0)).collect();
            Box::new(OwnValues { values: self.evaluate(cell, &points), found: Some(found) })
        };
        let found = search::search(varying.len(), |index| self.item(varying[index]));
        let sampled: Vec<_> = varying.par_iter().zip(found).map(sampled).collect();
        varying.into_iter().zip(sampled).for_each(|(cell, values)| own[cell] = Some(values));
        own
    }

    /// The coefficients at each point in turn.
    fn evaluate(&self, cell: usize, points: &[Point]) -> Vec<f64> {
        let (mut all, mut values) = (vec![0.0; points.len() * self.width], vec![0.0; points.len()]);
        let formulas = &self.formulas[self.materials[cell] as usize][..self.width];
        for (index, formula) in formulas.iter().enumerate() {
            formula.eval_many(points, &mut values);
            all.chunks_mut(self.width).zip(&values).for_each(|(own, &value)| own[index] = value);
        }
        all
    }

    fn item(&self, cell: usize) -> Item<'_> {
        let geometry = self.mesh.geometry(cell);
        Item {
            formulas: &self.formulas[self.materials[cell] as usize],
            degree: 2 * self.element.degree,
            measure: geometry.map(simplex::centre(self.mesh.dim)).volume,
            geometry,
            side: None,
            inset: if self.has_where { INSET } else { 0.0 },
        }
    }

    fn fault(&self, domain: &Domain, cell: usize) -> Option<Error> {
        let rule = self.found(cell).map(|found| self.item(cell).rule(found));
        let law = self.in_cell(cell, rule.as_ref().map_or(1, Vec::len));
        let mut places =
            self.slots.iter().flat_map(|slot| (0..law.points).map(move |at| (slot, at)));
        places.find_map(|(slot, point)| {
            let (inputs, property) = (law.inputs(slot, &[]), slot.term.property());
            let at = rule.as_ref().map_or(simplex::centre(self.mesh.dim), |rule| rule[point].0);
            let (values, place) = (inputs.coefficients(point), || self.mesh.geometry(cell).at(at));
            let stated = slot.term.fault(values);
            stated.map(|fault| faults::of_term(domain, cell, property, &fault, place())).or_else(
                || {
                    values.iter().any(|value| !value.is_finite()).then(|| {
                        faults::not_finite(&format!("the {}", property.0), domain, place())
                            .about(domain.material(cell).subject(property))
                    })
                },
            )
        })
    }

    /// What the search found in a cell whose coefficients vary.
    #[inline]
    pub fn found(&self, cell: usize) -> Option<&Found> {
        self.own[cell].as_ref()?.found.as_ref()
    }

    /// At the points of a cell's own quadrature, of which there are so many.
    #[inline]
    pub fn in_cell(&self, cell: usize, points: usize) -> LocalLaw<'_> {
        let (values, stride) = match &self.own[cell] {
            Some(own) => (&own.values[..], if own.found.is_some() { self.width } else { 0 }),
            None => (self.constants[self.materials[cell] as usize].as_deref().unwrap_or(&[]), 0),
        };
        LocalLaw { slots: &self.slots, values, stride, points }
    }

    /// The coefficients at other places of a cell, for [`Self::with_values`]. On its sides they are
    /// those from within. Gives none if they do not vary.
    pub fn values_at(&self, cell: usize, places: impl Iterator<Item = Barycentric>) -> Vec<f64> {
        self.found(cell)
            .map_or(Vec::new(), |_| self.evaluate(cell, &self.points_within(cell, places)))
    }

    #[inline]
    pub fn with_values<'s>(
        &'s self,
        cell: usize,
        values: &'s [f64],
        points: usize,
    ) -> LocalLaw<'s> {
        match values {
            [] => self.in_cell(cell, points),
            _ => LocalLaw { slots: &self.slots, values, stride: self.width, points },
        }
    }

    /// Places in a cell that is shrunk a little.
    fn points_within(&self, cell: usize, places: impl Iterator<Item = Barycentric>) -> Vec<Point> {
        let item = Item { inset: INSET, ..self.item(cell) };
        places.map(|at| item.point(at)).collect()
    }

    /// For each term whose means quadrature may miss in a cell: the law's coefficients, with that term's
    /// raised by as much. A conductivity is raised by the shares that it and its reciprocal may be off by.
    pub fn with_quadrature_errors(&self, cell: usize) -> Vec<Vec<f64>> {
        let Some(OwnValues { values, found: Some(found) }) = self.own[cell].as_deref() else {
            return Vec::new();
        };
        let raised = |slot: &Slot| {
            let (range, mut values) = (slot.coefficients.clone(), values.clone());
            let errors = &found.errors[range.clone()];
            let share = slot.reciprocal.map(|reciprocal| {
                let magnitude = found.magnitudes[range.start].max(f64::MIN_POSITIVE);
                errors.iter().sum::<f64>() / magnitude + found.relative_error(reciprocal)
            });
            for at_point in values.chunks_mut(self.width) {
                for (value, error) in at_point[range.clone()].iter_mut().zip(errors) {
                    *value += share.map_or(*error, |share| share * *value);
                }
            }
            values
        };
        let may_err =
            |slot: &&Slot| found.errors[slot.coefficients.clone()].iter().any(|e| *e > 0.0);
        self.slots.iter().filter(may_err).map(raised).collect()
    }
}

impl LocalLaw<'_> {
    #[inline]
    fn inputs<'s>(&'s self, slot: &Slot, states: &'s [State]) -> Inputs<'s> {
        let Range { start, end } = slot.coefficients;
        Inputs { values: &self.values[start..], stride: self.stride, count: end - start, states }
    }

    /// At each point. No states stand for a solution that is zero.
    #[inline]
    pub fn responses(&self, states: &[State]) -> Vec<Response> {
        let mut responses = vec![Response::ZERO; self.points];
        for slot in self.slots {
            slot.term.add_responses(&self.inputs(slot, states), &mut responses);
        }
        responses
    }

    /// At each point. Today's laws are linear, so any state has the same.
    #[inline]
    pub fn tangents(&self) -> Vec<Tangent> {
        let mut tangents = vec![Tangent::default(); self.points];
        for slot in self.slots {
            slot.term.add_tangents(&self.inputs(slot, &[]), &mut tangents);
        }
        tangents
    }
}

/// Each term that some material has, and how many coefficients they have together.
fn slots(stated: &[Vec<StatedTerm>]) -> (Vec<Slot>, usize) {
    let (mut slots, mut width) = (Vec::<Slot>::new(), 0);
    for StatedTerm { term, coefficients } in stated.iter().flatten() {
        if slots.iter().all(|slot| slot.term.property() != term.property()) {
            let coefficients = width..width + coefficients.len();
            width = coefficients.end;
            slots.push(Slot { term: *term, coefficients, reciprocal: None });
        }
    }
    let conducting = slots.iter_mut().filter(|slot| slot.term.conducts());
    conducting.zip(width..).for_each(|(slot, place)| slot.reciprocal = Some(place));
    (slots, width)
}

/// The coefficients of one material's terms, and then the reciprocals.
fn of_material(slots: &[Slot], stated: &[StatedTerm]) -> Vec<Formula> {
    let mut formulas = Vec::new();
    for slot in slots {
        let own = stated.iter().find(|own| own.term.property() == slot.term.property());
        formulas.extend(own.into_iter().flat_map(|own| own.coefficients.clone()));
        formulas.resize(slot.coefficients.end, Formula::constant(0.0));
    }
    for slot in slots.iter().filter(|slot| slot.reciprocal.is_some()) {
        formulas.push(formulas[slot.coefficients.start].reciprocal());
    }
    formulas
}

/// The same under those of the `where` materials that come before it.
fn overlaid(
    problem: &Problem,
    slots: &[Slot],
    stated: &[Vec<StatedTerm>],
    index: usize,
) -> Vec<Formula> {
    let lay = |below: Vec<Formula>, above: usize| match &problem.materials[above].selector {
        Selector::Where(test) => of_material(slots, &stated[above])
            .iter()
            .zip(&below)
            .map(|(own, below)| test.choose(own, below))
            .collect(),
        Selector::Group | Selector::Rest => below,
    };
    (0..index).rev().fold(of_material(slots, &stated[index]), lay)
}

/// A mixed cell has the material that it would have if there were no `where`, overlaid.
fn places_among_formulas(curved: &Curved, domain: &Domain) -> Vec<u32> {
    let (mesh, materials) = (domain.mesh, &domain.problem.materials);
    let labels = |material: &Material| match material.selector {
        Selector::Group => Group::labels_of(&mesh.regions, &material.name).unwrap_or_default(),
        Selector::Where(_) | Selector::Rest => Vec::new(),
    };
    let labels: Vec<Vec<u32>> = materials.iter().map(labels).collect();
    let place = |cell: usize| {
        let underlying = || labels.iter().position(|own| own.contains(&mesh.cell_labels[cell]));
        match curved.is_mixed(cell) {
            true => (materials.len() + underlying().unwrap_or(materials.len() - 1)) as u32,
            false => domain.materials[cell],
        }
    };
    (0..domain.cells.len()).map(place).collect()
}
