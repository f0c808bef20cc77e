//! The error of a force, a torque or an outflow, from a second solution: the goal's adjoint.
//!
//! This is the dual-weighted residual of Becker and Rannacher. With `u` the solution, `z` the adjoint and `Π` the face means, the method's own equations give
//!
//! ```text
//! J − J_h = −∫ k ∇(u − u_h) : ∇(z − z_h)  +  ℓ(z) − ℓ_h(Πz)  +  terms in τ  +  faceting
//! ```
//!
//! Each term is evaluated with the recovered gradients in place of the true ones. The terms in τ
//! vanish on simplices. Faceting is the shape derivative over the gap to the true boundary.

use rayon::prelude::*;

use super::error_bar::{Contribution, Correction};
use super::gaps::Gap;
use super::recovery::{Deviation, Recovery};
use crate::fcfv::element::{Element, Moments, Sides};
use crate::fcfv::{Discretisation, Solution, sample};
use crate::mesh::Matrix;
use crate::mesh::point::by_axis;
use crate::mesh::quadrature::Rule;
use crate::mesh::{MAX_SIDES, Point};
use crate::outputs::{Functional, Motion, Weight};
use crate::problem::{Constraint, Data};

/// A solution with what the estimate needs of it.
pub struct Field<'a> {
    solution: &'a Solution,
    recovered: Vec<Point>,
    /// For a adjoint, its weight on each boundary face that has one.
    motions: Option<Vec<Option<Motion>>>,
}

/// The errors of functionals on one mesh.
pub struct Estimator<'a> {
    scheme: &'a Discretisation<'a>,
    recovery: Recovery,
    gaps: Vec<Gap>,
    bodies: &'a [bool],
}

impl<'a> Estimator<'a> {
    pub fn new(scheme: &'a Discretisation<'a>, gaps: Vec<Gap>, bodies: &'a [bool]) -> Self {
        Self { scheme, recovery: Recovery::new(scheme), gaps, bodies }
    }

    /// `dual_of` is the functional that the solution is the adjoint of, unless it is the problem's own.
    pub fn field<'s>(&self, solution: &'s Solution, dual_of: Option<&Functional>) -> Field<'s> {
        let motions = dual_of.map(|functional| {
            let mut motions = vec![None; self.gaps.len()];
            if let Weight::Flux(motion) = functional.weight {
                functional.faces.iter().for_each(|&b| motions[b] = Some(motion));
            }
            motions
        });
        Field { solution, recovered: self.recovery.recover(self.scheme, solution), motions }
    }

    /// Of the functional whose adjoint is `z`, applied to `u`, where it has this gross size.
    pub fn estimate(&self, u: &Field, z: &Field, gross: f64) -> Correction {
        let scheme = self.scheme;
        let mut cells: Vec<_> =
            (0..scheme.cells.len()).into_par_iter().map(|cell| self.in_cell(u, z, cell)).collect();
        let faces: Vec<_> = scheme
            .boundary()
            .into_par_iter()
            .map(|b| (self.data_variation(u, z, b), self.faceting(u, z, b)))
            .collect();
        for (b, (variation, faceting)) in faces.into_iter().enumerate() {
            let cell = &mut cells[scheme.boundary_owner(b).0];
            cell.discretisation += variation;
            cell.magnitude += variation.abs();
            cell.product += variation.abs();
            cell.faceting += faceting;
        }
        Correction::new(&cells, gross)
    }

    fn deviations(&self, field: &Field, cell: usize) -> [Deviation; 3] {
        self.recovery.deviations(self.scheme, field.solution, &field.recovered, cell)
    }

    /// The recovered gradient of each component at a point of a cell.
    fn gradients_at(&self, field: &Field, cell: usize, point: Point) -> Matrix {
        let (scheme, deviations) = (self.scheme, self.deviations(field, cell));
        let arm = point - scheme.cells[cell].centroid;
        let gradient = |c: usize| {
            field.solution.gradients[scheme.components * cell + c]
                + (deviations[c].offset + deviations[c].hessian * arm)
        };
        let [x, y, z] =
            [0, 1, 2].map(|c| if c < scheme.components { gradient(c) } else { Point::ZERO });
        Matrix::from_rows(x, y, z)
    }

    fn in_cell(&self, u: &Field, z: &Field, cell: usize) -> Contribution {
        let scheme = self.scheme;
        let (du, dz, spread) =
            (self.deviations(u, cell), self.deviations(z, cell), scheme.covariance(cell));
        let weight = scheme.coefficients[cell] * scheme.cells[cell].volume;
        let product = |a: &[Deviation; 3], b: &[Deviation; 3]| {
            (0..scheme.components).map(|c| a[c].product(&b[c], &spread)).sum::<f64>()
        };
        let mut further = 0.0;
        if !scheme.mesh.shape(cell).is_simplex() || !u.solution.loads.sources.is_empty() {
            let element = scheme.element(cell);
            further += (0..scheme.components)
                .map(|c| self.consistency((u, &du[c]), (z, &dz[c]), &element, cell, c, &spread))
                .sum::<f64>();
        }
        let conductivity = &scheme.material(cell).coefficient;
        if conductivity.as_constant().is_none() {
            let rule = scheme.cell_rule(cell);
            let values = sample(conductivity, &rule);
            let at = |field: &Field, d: &Deviation, x: Point| {
                field.solution.gradients[cell]
                    + (d.offset + d.hessian * (x - scheme.cells[cell].centroid))
            };
            further -= scheme.cells[cell].volume
                * rule.mean(|i, x| {
                    (values[i] - scheme.coefficients[cell]) * at(u, &du[0], x).dot(at(z, &dz[0], x))
                });
        }
        let energy = weight * product(&du, &dz);
        Contribution {
            discretisation: further - energy,
            magnitude: further.abs() + energy.abs(),
            faceting: 0.0,
            is_simplex: scheme.mesh.shape(cell).is_simplex(),
            product: weight * (product(&du, &du) * product(&dz, &dz)).max(0.0).sqrt()
                + further.abs(),
        }
    }

    /// `ℓ(z) − ℓ_h(Πz)` for the source, and `s(Πu, z_h) + s(u_h, Πz) − s(u_h, z_h)` for the
    /// stabilisation `s`, in one component. Only the quadratic parts of `u` and `z` count.
    fn consistency(
        &self,
        (u, du): (&Field, &Deviation),
        (z, dz): (&Field, &Deviation),
        element: &Element,
        cell: usize,
        c: usize,
        spread: &Matrix,
    ) -> f64 {
        let scheme = self.scheme;
        let corners = scheme.mesh.cell_points(cell);
        let face_means = |d: &Deviation| {
            let mut means: Sides<f64> = [0.0; MAX_SIDES];
            for (mean, side) in means.iter_mut().zip(scheme.mesh.shape(cell).sides()) {
                *mean = Rule::on_face(&corners.pick(side)).mean(|_, x| {
                    let arm = x - scheme.cells[cell].centroid;
                    0.5 * arm.dot(d.hessian * arm)
                });
            }
            means
        };
        let (none, of_z) = (Moments::default(), face_means(dz));
        let fitted = element.linear(&of_z, none);
        let source = u.solution.loads.source(scheme, cell, c);
        let cell_mean = 0.5 * (0..3).map(|i| dz.hessian.row(i).dot(spread.row(i))).sum::<f64>();
        let from_source = source.total
            * (cell_mean - fitted.level + fitted.slope.dot(element.fit.offset))
            - source.first.dot(fitted.slope);
        if scheme.mesh.shape(cell).is_simplex() {
            return from_source;
        }
        let jumps =
            |field: &Field| element.jumps(&scheme.gather(&field.solution.on_faces, cell, c), none);
        let (u_h, z_h) = (jumps(u), jumps(z));
        let (u_true, z_true) = (element.jumps(&face_means(du), none), element.jumps(&of_z, none));
        let terms = (0..element.sides).map(|j| {
            element.fit.areas[j] * (u_true[j] * z_h[j] + u_h[j] * z_true[j] - u_h[j] * z_h[j])
        });
        from_source + element.tau * terms.sum::<f64>()
    }

    /// `∫ (t − mean t) · z` over a face whose flux `t` is given or convective.
    fn data_variation(&self, u: &Field, z: &Field, b: usize) -> f64 {
        let scheme = self.scheme;
        if u.motions.is_some() || scheme.constraint(b) != Constraint::Flux {
            return 0.0;
        }
        let (cell, measure) = (scheme.boundary_owner(b).0, scheme.boundary_measure(b));
        let (of_u, of_z) = (
            self.gradients_at(u, cell, measure.centroid),
            self.gradients_at(z, cell, measure.centroid),
        );
        let weight = z.motion(b).unwrap_or_default();
        let flux = |x: Point| match scheme.condition(b).transfer() {
            Some(coefficient) => {
                let value = u.solution.boundary_value(scheme, b) + of_u * (x - measure.centroid);
                scheme.datum(b, x) - coefficient.eval(x) * value
            }
            None => scheme.datum(b, x),
        };
        let (rule, level) = (
            Rule::on_face(&scheme.boundary_points(b)),
            z.solution.boundary_value(scheme, b) - weight.at(measure.centroid),
        );
        let used = u.solution.fluxes[b] / measure.area();
        measure.area()
            * rule.mean(|_, x| {
                let arm = x - measure.centroid;
                (flux(x) - used).dot(level + (of_z * arm - weight.spin.cross(arm)))
            })
    }

    /// The gradient of each component of the Dirichlet data, as their formulas extend them.
    fn data_gradients(&self, field: &Field, b: usize, gap: f64) -> Matrix {
        let scheme = self.scheme;
        let centroid = scheme.boundary_measure(b).centroid;
        let step =
            0.1 * gap.abs().max(1e-3 * crate::mesh::measure::diameter(&scheme.boundary_points(b)));
        let columns = [0, 1, 2].map(|axis| {
            let shifted = |by: f64| field.datum(scheme, b, centroid + by * Point::AXES[axis]);
            (0.5 / step * (shifted(step) - shifted(-step)))
                .map(|slope| if slope.is_finite() { slope } else { 0.0 })
        });
        Matrix::from_cols(columns[0], columns[1], columns[2])
    }

    /// What moving a face out to the true boundary would add.
    fn faceting(&self, u: &Field, z: &Field, b: usize) -> f64 {
        let (scheme, gap) = (self.scheme, self.gaps[b]);
        if gap.depth == 0.0 && gap.extra_area == 0.0 {
            return 0.0;
        }
        let (cell, measure) = (scheme.boundary_owner(b).0, scheme.boundary_measure(b));
        let (area, normal, k) =
            (measure.area(), measure.normal.normalize(), scheme.coefficients[cell]);
        let contracted =
            |a: &Matrix, b: &Matrix| (0..3).map(|c| a.row(c).dot(b.row(c))).sum::<f64>();
        let source = by_axis(|c| {
            if c < scheme.components {
                u.solution.loads.source(scheme, cell, c).total / scheme.cells[cell].volume
            } else {
                0.0
            }
        });
        let dual = z.solution.boundary_value(scheme, b);
        if scheme.is_dirichlet(b) {
            let (g, w) =
                (self.data_gradients(u, b, gap.depth), self.data_gradients(z, b, gap.depth));

            // The shear on the wall, relative to the data's own.
            let shear = |field: &Field, data: &Matrix| {
                let shear = field.solution.fluxes[b] / (k * area) - data * normal;
                if scheme.is_flow() { shear - shear.dot(normal) * normal } else { shear }
            };
            let mut density =
                k * (shear(u, &g).dot(shear(z, &w)) - contracted(&g, &w)) + source.dot(dual);
            if scheme.is_flow() {
                density += z.solution.pressure[cell] * g.diagonal().element_sum();
            }
            if self.bodies[b] {
                density -= k * contracted(&g, &w.transpose());
            }
            return gap.depth * area * density;
        }
        let weight = z.motion(b).unwrap_or_default().at(measure.centroid);
        let flux = u.solution.fluxes[b];
        if matches!(scheme.condition(b).data(), Some(Data::Exact)) {
            // Exact data fit the faces as they are, so only the place of the goal's own faces matters.
            return gap.depth * area * source.dot(weight);
        }
        let (of_u, of_z) = (
            self.gradients_at(u, cell, measure.centroid),
            self.gradients_at(z, cell, measure.centroid),
        );
        let (level, outward) = (dual - weight, measure.centroid + gap.depth * normal);
        let mut change = u.datum(scheme, b, outward) - u.datum(scheme, b, measure.centroid);
        change -= scheme.transfer[b] * gap.depth / (k * area) * flux;
        let moved = gap.depth
            * (flux.dot(of_z * normal) + area * (source.dot(dual) - k * contracted(&of_u, &of_z)));
        moved + level.dot(area * change + gap.extra_area / area * flux)
    }
}

impl Field<'_> {
    fn motion(&self, b: usize) -> Option<Motion> {
        self.motions.as_ref()?[b]
    }

    /// Its boundary data at a point of a face.
    fn datum(&self, scheme: &Discretisation, b: usize, point: Point) -> Point {
        match self.motions {
            None => scheme.datum(b, point),
            Some(_) => self.motion(b).unwrap_or_default().at(point),
        }
    }
}
