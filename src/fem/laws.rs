//! The law in each cell, with its coefficients at the points of the cell's quadrature.
//!
//! The coefficients are evaluated once for a mesh. In a cell that is too coarse to follow a `where`,
//! that holds point by point. Those that depend on the solution are kept for a typical one, which shows
//! where quadrature must be finer, and are evaluated anew for each state.

use rayon::prelude::*;

use super::element::Element;
use super::local_law::{Fixed, Linearised, Live, LocalLaw, Slot};
use super::search::{self, Found, Item};
use crate::curving::Curved;
use crate::domain::{Domain, faults};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::law::{Dependence, Site, StatedTerm};
use crate::mesh::simplex::{self, Barycentric};
use crate::mesh::{CurvedMesh, Group, Point};
use crate::problem::{Material, Problem, Selector};

/// The share by which a cell shrinks for a formula whose jump may run along its sides.
pub const INSET: f64 = 1e-7;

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
    /// For each material, the coefficients, the reciprocals and the outputs' integrands. After those come
    /// the same with what `where` lays over them, for mixed cells.
    formulas: Vec<Vec<Formula>>,
    /// Their values, for the materials in which they are constant.
    constants: Vec<Option<Vec<f64>>>,
    /// Each cell's place among the formulas.
    materials: Vec<u32>,
    has_where: bool,
    own: Vec<Option<Box<OwnValues>>>,
    /// For each place among the formulas, the coefficients if some depend on the solution.
    dependences: Vec<Option<Dependence>>,
    integrands: usize,
    is_plain: bool,
    /// What keeps the tangent definite where only a state can hold the solution in place.
    pub least_absorption: f64,
    /// The share of a carrying term that acts.
    pub strength: f64,
}

impl<'a> Laws<'a> {
    /// `stated` has the terms of each material.
    pub fn new(
        curved: &'a Curved,
        domain: &Domain,
        element: &'static Element,
        stated: &[Vec<StatedTerm>],
    ) -> Result<Self> {
        let (problem, cells) = (domain.problem, 0..domain.cells.len());
        let (slots, width) = slots(stated);
        let plain = (0..stated.len()).map(|index| of_material(&slots, &stated[index]));
        let overlaid = (0..stated.len()).map(|index| overlaid(problem, &slots, stated, index));
        let whole: Vec<Vec<Formula>> = plain.chain(overlaid).collect();
        let fixed = |own: &Vec<Formula>| {
            own.iter().chain(&problem.integrands).map(|own| problem.fixed(own)).collect()
        };
        let formulas: Vec<Vec<Formula>> = whole.iter().map(fixed).collect();
        let dependence =
            |own: &Vec<Formula>| Some(Dependence::new(&own[..width])).filter(Dependence::varies);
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
            dependences: whole.iter().map(dependence).collect(),
            integrands: problem.integrands.len(),
            is_plain: stated.iter().flatten().all(|own| own.term.is_plain(&own.coefficients)),
            least_absorption: 0.0,
            strength: 1.0,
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

    /// Coefficients that depend on the solution are judged in its own states.
    fn fault(&self, domain: &Domain, cell: usize) -> Option<Error> {
        let rule = self.found(cell).map(|found| self.item(cell).rule(found));
        let law = self.in_cell(cell, rule.as_ref().map_or(1, Vec::len));
        let (point, property, fault) = law.fault().filter(|_| self.dependence(cell).is_none())?;
        let at = rule.as_ref().map_or(simplex::centre(self.mesh.dim), |rule| rule[point].0);
        Some(faults::of_law(domain, cell, property, fault, self.mesh.geometry(cell).at(at)))
    }

    #[inline]
    pub fn dependence(&self, cell: usize) -> Option<&Dependence> {
        self.dependences[self.materials[cell] as usize].as_ref()
    }

    /// Whether some coefficient depends on such a variable of the solution.
    pub fn uses(&self, variable: usize) -> bool {
        self.dependences.iter().flatten().any(|own| own.uses(|own| own == variable))
    }

    /// The law with these typical coefficients. `about` is at these places of the cell.
    #[inline]
    pub(super) fn local<'s>(
        &'s self,
        cell: usize,
        typical: Fixed<'s>,
        places: impl Iterator<Item = Barycentric>,
        about: Option<Linearised>,
    ) -> LocalLaw<'s> {
        let live = self.dependence(cell).zip(about).map(|(dependence, about)| {
            let positions = match dependence.uses_the_place() {
                true => self.points_within(cell, places),
                false => vec![Point::ZERO; about.states.len()],
            };
            let sites =
                positions.into_iter().map(|position| Site { position, normal: Point::ZERO });
            Live::new(dependence, sites.collect(), about)
        });
        LocalLaw::new(typical, live, self.is_plain, self.least_absorption)
    }

    /// The largest share of an output's integrand that quadrature may miss in a cell.
    pub fn integrand_error(&self, cell: usize) -> f64 {
        self.found(cell).map_or(0.0, |found| found.largest_error_of_last(self.integrands))
    }

    /// What the search found in a cell whose coefficients vary.
    #[inline]
    pub fn found(&self, cell: usize) -> Option<&Found> {
        self.own[cell].as_ref()?.found.as_ref()
    }

    /// At the points of a cell's own quadrature, of which there are so many.
    #[inline]
    pub fn in_cell(&self, cell: usize, points: usize) -> Fixed<'_> {
        let (values, stride) = match &self.own[cell] {
            Some(own) => (&own.values[..], if own.found.is_some() { self.width } else { 0 }),
            None => (self.constants[self.materials[cell] as usize].as_deref().unwrap_or(&[]), 0),
        };
        Fixed { slots: &self.slots, values, stride, points, strength: self.strength }
    }

    /// The coefficients at other places of a cell, for [`Self::with_values`]. On its sides they are
    /// those from within. Gives none if they do not vary.
    pub fn values_at(&self, cell: usize, places: impl Iterator<Item = Barycentric>) -> Vec<f64> {
        self.found(cell)
            .map_or(Vec::new(), |_| self.evaluate(cell, &self.points_within(cell, places)))
    }

    #[inline]
    pub fn with_values<'s>(&'s self, cell: usize, values: &'s [f64], points: usize) -> Fixed<'s> {
        match values {
            [] => self.in_cell(cell, points),
            _ => Fixed { values, stride: self.width, ..self.in_cell(cell, points) },
        }
    }

    /// Places in a cell that is shrunk a little.
    fn points_within(&self, cell: usize, places: impl Iterator<Item = Barycentric>) -> Vec<Point> {
        let item = Item { inset: INSET, ..self.item(cell) };
        places.map(|at| item.point(at)).collect()
    }

    /// For each term whose means quadrature may miss in a cell: the law's coefficients, with that term's
    /// raised by as much. A conductivity is raised by the shares that it and its reciprocal may be off by.
    /// Those that depend on the solution are given as `live`, and raised by shares too.
    pub fn with_quadrature_errors(&self, cell: usize, live: Option<&Vec<f64>>) -> Vec<Vec<f64>> {
        let Some(OwnValues { values, found: Some(found) }) = self.own[cell].as_deref() else {
            return Vec::new();
        };
        let values = live.unwrap_or(values);
        let raised = |slot: &Slot| {
            let (range, mut values) = (slot.coefficients.clone(), values.clone());
            let errors = &found.errors[range.clone()];
            let share = slot.reciprocal.map(|reciprocal| {
                let magnitude = found.magnitudes[range.start].max(f64::MIN_POSITIVE);
                errors.iter().sum::<f64>() / magnitude + found.relative_error(reciprocal)
            });
            for at_point in values.chunks_mut(self.width) {
                for (index, error) in range.clone().zip(errors) {
                    let share = share.or(live.map(|_| found.relative_error(index)));
                    at_point[index] += share.map_or(*error, |share| share * at_point[index]);
                }
            }
            values
        };
        let may_err =
            |slot: &&Slot| found.errors[slot.coefficients.clone()].iter().any(|e| *e > 0.0);
        self.slots.iter().filter(may_err).map(raised).collect()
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
        Selector::Group | Selector::Rest | Selector::Axis => below,
    };
    (0..index).rev().fold(of_material(slots, &stated[index]), lay)
}

/// A mixed cell has the material that it would have if there were no `where`, overlaid.
fn places_among_formulas(curved: &Curved, domain: &Domain) -> Vec<u32> {
    let (mesh, materials) = (domain.mesh, &domain.problem.materials);
    let labels = |material: &Material| match material.selector {
        Selector::Group => Group::labels_of(&mesh.regions, &material.name).unwrap_or_default(),
        Selector::Where(_) | Selector::Rest | Selector::Axis => Vec::new(),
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
