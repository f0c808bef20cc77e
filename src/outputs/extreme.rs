//! The highest or the lowest value on a boundary or in a region, and its place. For a flow it is the speed's.
//!
//! Its derivative is that of a probe at the peak. The true peak may be another, so the adjoint also has a
//! load at each rival: a peak that is lower by less than the field may be off. Its bar then covers the error
//! at each. Any other node may rise by its own cell's error, and what that would add is a further term.

use rayon::prelude::*;

use super::functional::Functional;
use super::place::Place;
use super::readout::Readout;
use super::tractions::FcfvReadout;
use crate::fem::{Field, Loads, Operator, PointLoad, Space};
use crate::law::Constraint;
use crate::law::Deviations;
use crate::mesh::simplex::Barycentric;
use crate::mesh::{NONE, Point};

/// The peak is looked for within so many cells, those with the highest nodes.
const CLIMBED: usize = 64;
/// A climb ends with steps of this share of the cell.
const LAST_STEP: f64 = 1e-7;
/// It takes so many steps of one length at most, or it would creep along a ridge.
const MOVES: usize = 6;
const MOST_RIVALS: usize = 12;

pub struct Extreme {
    place: Place,
    /// 1 for the highest, and −1 for the lowest.
    sign: f64,
    /// The coordinate of the place that it gives, if not the value.
    axis: Option<usize>,
    /// The peak and its rivals at the solution, each with the derivative there by the value.
    loads: Vec<(Spot, Point)>,
}

/// A cell, or one side of it.
#[derive(Clone, Copy)]
struct Piece {
    cell: usize,
    side: Option<usize>,
}

#[derive(Clone, Copy)]
struct Spot {
    cell: usize,
    at: Barycentric,
    /// What is to be highest: the value or the speed, times the sign.
    height: f64,
}

fn highest(spots: impl Iterator<Item = Spot>) -> Option<Spot> {
    spots.reduce(|best, own| if own.height > best.height { own } else { best })
}

impl Extreme {
    pub fn new(place: Place, is_highest: bool, axis: Option<usize>) -> Self {
        Self { place, sign: if is_highest { 1.0 } else { -1.0 }, axis, loads: Vec::new() }
    }

    fn height(&self, is_flow: bool, value: Point) -> f64 {
        self.sign * if is_flow { value.length() } else { value.x }
    }

    fn pieces(&self, space: &Space) -> Vec<Piece> {
        match &self.place {
            Place::Faces(faces) => faces
                .iter()
                .map(|&b| Piece {
                    cell: space.boundary[b].cell,
                    side: Some(space.boundary[b].side),
                })
                .collect(),
            Place::Region(region) => {
                region.members().map(|cell| Piece { cell, side: None }).collect()
            }
        }
    }

    /// Each node of a piece.
    fn nodes<'s>(
        &'s self,
        space: &'s Space,
        field: &'s Field,
        Piece { cell, side }: Piece,
    ) -> impl Iterator<Item = (usize, Spot)> + 's {
        let (basis, nodes) = (space.element.basis, space.nodes.cell(cell).iter().enumerate());
        nodes.filter(move |own| side.is_none_or(|side| basis.nodes[own.0][side] == 0)).map(
            move |(local, &node)| {
                let value = field
                    .loads
                    .with_background(space, cell, Point::ZERO, (field.values[node as usize], 0.0))
                    .0;
                (
                    node as usize,
                    Spot {
                        cell,
                        at: basis.place(local),
                        height: self.height(space.domain.is_flow(), value),
                    },
                )
            },
        )
    }

    /// From a piece's highest node, by ever smaller steps along its edges.
    fn climb(&self, space: &Space, field: &Field, side: Option<usize>, mut best: Spot) -> Spot {
        let corners = || (0..=space.dim()).filter(|&corner| Some(corner) != side);
        let (mut step, mut moves_left) = (0.5 / space.element.degree as f64, MOVES);
        while step > LAST_STEP {
            let moved = |(from, to): (usize, usize)| {
                let (mut at, by) = (best.at, step.min(best.at[from]));
                (at[from], at[to]) = (at[from] - by, at[to] + by);
                Spot {
                    at,
                    height: self
                        .height(space.domain.is_flow(), field.whole_at(space, best.cell, at).0),
                    ..best
                }
            };
            let moves = corners()
                .flat_map(|from| corners().filter(move |&to| to != from).map(move |to| (from, to)));
            let least = best.height + 4.0 * f64::EPSILON * best.height.abs();
            match highest(moves.map(moved)).filter(|next| next.height > least && moves_left > 0) {
                Some(next) => (best, moves_left) = (next, moves_left - 1),
                None => (step, moves_left) = (step / 2.0, MOVES),
            }
        }
        best
    }

    /// Each piece with its highest spot, the highest first.
    fn tops(&self, space: &Space, field: &Field) -> Vec<(Piece, Spot)> {
        let top = |piece: Piece| {
            Some((piece, highest(self.nodes(space, field, piece).map(|own| own.1))?))
        };
        let mut tops: Vec<_> = self.pieces(space).into_par_iter().filter_map(top).collect();
        tops.par_sort_by(|a, b| b.1.height.total_cmp(&a.1.height));
        tops.par_iter_mut()
            .take(CLIMBED)
            .for_each(|(piece, top)| *top = self.climb(space, field, piece.side, *top));
        tops.sort_by(|a, b| b.1.height.total_cmp(&a.1.height));
        tops
    }

    /// The tops of pieces that share no node with a higher one, from the highest down to the least height.
    fn peaks(&self, space: &Space, tops: &[(Piece, Spot)], least: f64) -> Vec<Spot> {
        let (mut is_passed, mut peaks) = (vec![false; space.nodes.count], Vec::new());
        for (piece, top) in tops.iter().take_while(|own| own.1.height >= least) {
            let nodes = space.nodes.cell(piece.cell);
            peaks.extend(nodes.iter().all(|&node| !is_passed[node as usize]).then_some(*top));
            nodes.iter().for_each(|&node| is_passed[node as usize] = true);
        }
        peaks.truncate(1 + MOST_RIVALS);
        peaks
    }

    fn reported(&self, height: f64, position: Point) -> f64 {
        self.axis.map_or(self.sign * height, |axis| position[axis])
    }
}

impl Functional for Extreme {
    /// Among the means of its cells and of their boundary faces.
    fn of_fcfv(&self, readout: &FcfvReadout) -> f64 {
        let scheme = readout.scheme;
        let on_face = |b: usize| {
            (readout.solution.boundary_value(scheme, b), scheme.boundary_measure(b).centroid)
        };
        let in_cell = |cell: usize| {
            (readout.at(cell, scheme.cells[cell].centroid).0, scheme.cells[cell].centroid)
        };
        let all: Vec<(Point, Point)> = match &self.place {
            Place::Faces(faces) => faces.iter().map(|&b| on_face(b)).collect(),
            Place::Region(region) => region
                .members()
                .flat_map(|cell| scheme.boundary_of_cell(cell).map(on_face).chain([in_cell(cell)]))
                .collect(),
        };
        let heights = all
            .into_iter()
            .map(|(value, position)| (self.height(scheme.is_flow(), value), position));
        heights
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(f64::NAN, |(height, position)| self.reported(height, position))
    }

    fn follow_curves(&mut self, _: &Space) {}

    fn value(&self, Readout { space, field, .. }: &Readout) -> f64 {
        let peak = self.tops(space, field)[0].1;
        self.reported(peak.height, space.mesh.geometry(peak.cell).at(peak.at))
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn linearise(&mut self, Readout { space, field, .. }: &Readout) {
        let tops = self.tops(space, field);
        // The field's modes of the highest degree are far larger than its error.
        let finest =
            tops.par_iter().map(|own| field.roughness(space, own.0.cell, space.element.degree - 1));
        let peaks = self.peaks(space, &tops, tops[0].1.height - finest.reduce(|| 0.0, f64::max));
        let slope = |peak: &Spot| match space.domain.is_flow() {
            true => field.at(space, peak.cell, peak.at).0.normalize_or_zero(),
            false => Point::X,
        };
        self.loads = peaks.into_iter().map(|peak| (peak, slope(&peak))).collect();
    }

    fn derivative(&self, space: &Space, _: &Operator) -> Loads {
        // A value that is given has no error but that of its datum.
        let is_given = |spot: &Spot| {
            let mut faces = space.domain.boundary_of_cell(spot.cell);
            faces.any(|b| {
                space.boundary[b].constraint == Constraint::Value
                    && !space.domain.condition(b).floats()
                    && spot.at[space.boundary[b].side] == 0.0
            })
        };
        let loads = self.loads.iter().filter(|own| !is_given(&own.0));
        let points = loads
            .map(|&(Spot { cell, at, .. }, force)| PointLoad { cell, at, force, sink: 0.0 })
            .collect();
        Loads { points, ..Loads::none(space) }
    }

    fn change(&self, Readout { space, field, .. }: &Readout) -> f64 {
        self.loads
            .iter()
            .map(|(spot, slope)| slope.dot(field.at(space, spot.cell, spot.at).0))
            .sum()
    }

    fn gross(&self, readout: &Readout) -> f64 {
        readout.speed()
    }

    fn add_own_errors(
        &self,
        space: &Space,
        field: &Field,
        deviations: Deviations,
        cells: &mut [f64],
    ) {
        let tops = self.tops(space, field);
        let excess = |&(piece, top): &(Piece, Spot)| {
            let nodes = || self.nodes(space, field, piece);
            let free = highest(
                nodes().filter(|own| space.constraints.rows[own.0] != NONE).map(|own| own.1),
            );
            let is_between_nodes = nodes().all(|own| own.1.height < top.height);
            let risen = if is_between_nodes { Some(top) } else { free }
                .map_or(f64::MIN, |own| own.height + deviations(piece.cell).value);
            // The true boundary lies a gap away, and a given value may peak between the nodes.
            let of_face = |b: usize| {
                let (face, traces) = (&space.boundary[b], &field.traces[b]);
                let slope = |i: usize| {
                    (traces[i].flux + traces[i].pressure * face.points[i].normal).length()
                        / face.points[i].conductivity
                };
                let of_gap = face.gap.depth
                    * if face.constraint == Constraint::Value {
                        field.loads.boundary[b].slope.length()
                    } else {
                        face.mean(|i, _| slope(i))
                    };
                of_gap
                    + (0..traces.len())
                        .map(|i| field.missed(space, b, i).length())
                        .fold(0.0, f64::max)
                        * 2.0
            };
            let at_boundary =
                space.domain.boundary_of_cell(piece.cell).map(of_face).fold(0.0, f64::max);
            (risen.max(top.height) + at_boundary - tops[0].1.height).max(0.0)
        };
        let excesses: Vec<f64> = tops.par_iter().map(excess).collect();
        let (largest, sum) = (
            excesses.iter().copied().fold(0.0, f64::max),
            excesses.iter().sum::<f64>().max(f64::MIN_POSITIVE),
        );
        tops.iter()
            .zip(excesses)
            .for_each(|(own, excess)| cells[own.0.cell] += excess / sum * largest);
    }
}
