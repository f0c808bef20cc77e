//! The fully developed profile on a plane inlet of any outline.
//!
//! It solves `−Δw = 1` on the inlet, with `w = 0` along walls and no slope across slip walls and
//! periodic sides. Its degree is one above that of the field that takes it as its datum, so the
//! bar's term for that datum covers its error too.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::layout::Domain;
use super::profile::Piece;
use crate::error::{Error, Result};
use crate::law::{Condition, Constraint};
use crate::linalg::{Csr, Solver, System};
use crate::mesh::Axis;
use crate::mesh::point::{mean, show};
use crate::mesh::{Bounds, Lagrange, NONE, Partition, Point, simplex_rules};

/// A plane inlet is level to this share of its extent. Corners that were rounded to six digits may add the
/// second share of their coordinates, up to the third of the extent.
const PLANE: [f64; 3] = [2e-4, 1e-5, 1e-2];

impl Domain<'_> {
    /// Finds the profile of each flow rate. `bulge` is that of the edge between two vertices of a
    /// boundary face.
    pub fn with_inflows(
        mut self,
        degree: usize,
        bulge: impl Fn(usize, u32, u32) -> Point,
    ) -> Result<Self> {
        for (index, entry) in self.problem.boundaries.iter().enumerate() {
            let Condition::FlowRate(rate) = entry.condition else { continue };
            let faces: Vec<usize> =
                self.boundary().filter(|&b| self.conditions[b] == index).collect();
            let normal = faces
                .iter()
                .map(|&b| self.boundary_measure(b).normal)
                .sum::<Point>()
                .normalize_or_zero();
            if let Some(place) = self.place_off_the_plane(&faces, normal) {
                let place = show(place, self.mesh.dim);
                return Err(Error::input(format!(
                    "a `flow_rate` needs a plane boundary, but this one turns at {place}"
                ))
                .with_help("give each plane part its own rate, or give a `velocity`")
                .about(entry.subject()));
            }
            let mut pieces = Vec::new();
            for &b in &faces {
                let all = self.boundary_facet(b).vertices;
                for vertices in [[0, 1, 2], [0, 2, 3]]
                    .map(|part| part.map(|i| all[i]))
                    .into_iter()
                    .take(1 + usize::from(all[3] != NONE))
                {
                    let corners = vertices
                        .map(|v| self.mesh.vertices.get(v as usize).copied().unwrap_or_default());
                    let edge = |i: usize| {
                        if vertices[2] == NONE {
                            Point::ZERO
                        } else {
                            bulge(b, vertices[(i + 1) % 3], vertices[(i + 2) % 3])
                        }
                    };
                    pieces.push((
                        b,
                        Piece {
                            vertices,
                            corners,
                            bulges: [0, 1, 2].map(edge),
                            normal,
                            basis: Lagrange::of(self.mesh.dim - 1, degree),
                            speeds: Vec::new(),
                        },
                    ));
                }
            }
            develop(&mut pieces, &self.walls_round(index), rate, self.problem.axis)?;
            pieces
                .into_iter()
                .for_each(|(b, piece)| self.inflows.entry(b).or_default().push(piece));
        }
        Ok(self)
    }

    /// Where some faces turn, unless they lie in planes with this normal. Each connected piece has its own.
    fn place_off_the_plane(&self, faces: &[usize], normal: Point) -> Option<Point> {
        let mut pieces = Partition::new(self.mesh.vertices.len());
        for facet in faces.iter().map(|&b| self.boundary_facet(b)) {
            facet
                .corners()
                .iter()
                .for_each(|&own| pieces.join(own as usize, facet.vertices[0] as usize));
        }
        let (pieces, mut corners) = (pieces.numbers().0, BTreeMap::<u32, Vec<Point>>::new());
        for &b in faces {
            let piece = pieces[self.boundary_facet(b).vertices[0] as usize];
            corners.entry(piece).or_default().extend(self.boundary_points(b).iter());
        }
        let is_level = |corners: &Vec<Point>| {
            let bounds = Bounds::of(corners.iter().copied());
            let (extent, reach) =
                (bounds.longest_side(), bounds.min.abs().max(bounds.max.abs()).max_element());
            let allowed = PLANE[0] * extent + (PLANE[1] * reach).min(PLANE[2] * extent);
            let middle = mean(corners);
            corners.iter().all(|corner| (corner - middle).dot(normal).abs() <= allowed)
        };
        let facing = |b: &usize| self.boundary_measure(*b).normal.normalize().dot(normal);
        let worst = faces.iter().min_by(|a, b| facing(a).total_cmp(&facing(b)))?;
        (facing(worst) <= 0.0 || !corners.values().all(is_level))
            .then(|| self.boundary_measure(*worst).centroid)
    }

    /// The vertices and the edges of the faces that hold the fluid at an entry's rim, as sorted lists.
    fn walls_round(&self, entry: usize) -> HashSet<Vec<u32>> {
        let holds = |&b: &usize| {
            self.conditions[b] != entry
                && matches!(self.constraint(b), Constraint::Value | Constraint::Flux)
        };
        let mut held = HashSet::new();
        for facet in self.boundary().filter(holds).map(|b| self.boundary_facet(b)) {
            let corners = facet.corners();
            for (i, &from) in corners.iter().enumerate() {
                let to = corners[(i + 1) % corners.len()];
                held.extend([vec![from], vec![from.min(to), from.max(to)]]);
            }
        }
        held
    }
}

fn develop(
    pieces: &mut [(usize, Piece)],
    walls: &HashSet<Vec<u32>>,
    rate: f64,
    axis: Option<Axis>,
) -> Result<()> {
    let (mut numbers, mut is_held) = (HashMap::new(), false);
    let mut row = |piece: &Piece, node: [u8; 4]| {
        let (key, next) = (piece.key(node), numbers.len());
        let mut place = key.clone();
        place.dedup();
        is_held |= walls.contains(&place);
        (!walls.contains(&place)).then(|| *numbers.entry(key).or_insert(next))
    };
    let rows: Vec<Vec<Option<usize>>> = pieces
        .iter()
        .map(|(_, piece)| piece.basis.nodes.iter().map(|&node| row(piece, node)).collect())
        .collect();
    let (mut entries, mut areas) = (Vec::new(), vec![0.0; numbers.len()]);
    for ((_, piece), rows) in pieces.iter().zip(&rows) {
        let (basis, mut local) = (piece.basis, vec![vec![0.0; rows.len()]; rows.len()]);
        for &(at, weight) in simplex_rules::of_degree(
            basis.dim,
            2 * basis.degree - if axis.is_some() { 1 } else { 2 },
        ) {
            let (point, measure, gradients) = piece.map(at);
            let measure = measure * Axis::circumference(axis, point);
            let functions: Vec<(f64, Point)> = basis
                .functions(at)
                .map(|(value, slopes)| (value, slopes.x * gradients[1] + slopes.y * gradients[2]))
                .collect();
            for (i, &(value, gradient)) in functions.iter().enumerate() {
                rows[i].iter().for_each(|&row| areas[row] += weight * measure * value);
                for (sum, other) in local[i].iter_mut().zip(&functions) {
                    *sum += weight * measure * gradient.dot(other.1);
                }
            }
        }
        let pairs = (0..rows.len()).flat_map(|i| (0..rows.len()).map(move |j| (i, j)));
        entries.extend(pairs.filter_map(|(i, j)| Some((rows[i]?, rows[j]?, local[i][j]))));
    }
    let profile = if is_held {
        let system = System::new(Csr::from_entries(areas.len(), areas.len(), entries), 1, None);
        Solver::direct(&system)?.solve(areas.clone(), 1e-8, &|_, _| {})?.x
    } else {
        vec![1.0; areas.len()]
    };
    let scale = rate / crate::linalg::dense::inner(&profile, &areas);
    for ((_, piece), rows) in pieces.iter_mut().zip(rows) {
        piece.speeds = rows.iter().map(|row| row.map_or(0.0, |row| scale * profile[row])).collect();
    }
    Ok(())
}
