//! Structured meshes of a box: regular, distorted or stretched.

use crate::geometry::BOX_SIDES;
use crate::mesh::point::by_axis;
use crate::mesh::point::mean;
use crate::mesh::{Bounds, Facet, Group, Mesh, Point, Shape};
use crate::mesher::settings::{Cells, Structured};
use crate::random::Random;

/// How one square or cube is filled.
#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Whole,
    /// Triangles or prisms, along the rising diagonal.
    Halves,
    Tetrahedra,
    Pyramids,
    /// Pyramids, with the upper and the lower one each cut into two tetrahedra.
    Mixed,
}

fn filling(dim: usize, cells: Cells, [i, j, _]: [usize; 3], [nx, ny, _]: [usize; 3]) -> Filling {
    match cells {
        Cells::Quadrilateral | Cells::Hexahedron => Filling::Whole,
        Cells::Triangle | Cells::Prism => Filling::Halves,
        Cells::Tetrahedron => Filling::Tetrahedra,
        Cells::Pyramid => Filling::Pyramids,
        Cells::Hybrid if dim == 2 && (2 * i < nx) == (2 * j < ny) => Filling::Whole,
        Cells::Hybrid if dim == 2 => Filling::Halves,
        Cells::Hybrid if 2 * j >= ny => Filling::Whole,
        Cells::Hybrid if 2 * i < nx => Filling::Halves,
        Cells::Hybrid => Filling::Mixed,
    }
}

/// How many cells [`build`] makes, or a little more for a hybrid mesh.
pub fn cell_count(cells: Cells, settings: &Structured) -> f64 {
    let each = match cells {
        Cells::Quadrilateral | Cells::Hexahedron => 1.0,
        Cells::Triangle | Cells::Prism => 2.0,
        Cells::Hybrid if settings.divisions[2] == 1 => 1.5,
        Cells::Hybrid => 3.0,
        Cells::Tetrahedron | Cells::Pyramid => 6.0,
    };
    settings.divisions.iter().fold(each, |count, &divisions| count * divisions as f64)
}

/// The sides carry labels 0 to 5 and the names in [`BOX_SIDES`].
pub fn build(dim: usize, bounds: Bounds, cells: Cells, settings: &Structured) -> Mesh {
    let n = settings.divisions;
    let grid = Grid::new(dim, bounds, cells, settings);
    let mut random = Random::new(settings.seed);
    let mut mesh = Mesh::new(dim, grid.vertices(cells, &mut random));
    for place in places(n) {
        let corner = |[di, dj, dk]: [usize; 3]| {
            grid.number([place[0] + di, place[1] + dj, place[2] + dk.min(dim - 2)])
        };
        let cube = [
            [0, 0, 0],
            [1, 0, 0],
            [1, 1, 0],
            [0, 1, 0],
            [0, 0, 1],
            [1, 0, 1],
            [1, 1, 1],
            [0, 1, 1],
        ]
        .map(corner);
        let first = mesh.cell_count();
        fill(&mut mesh, cube, filling(dim, cells, place, n), &mut || {
            grid.reach * random.in_ball(3)
        });
        if (0..dim).any(|axis| place[axis] == 0 || place[axis] == n[axis] - 1) {
            (first..mesh.cell_count()).for_each(|cell| grid.label_sides(&mut mesh, cell));
        }
    }
    mesh.boundaries = box_groups(dim);
    mesh.renumbered()
}

pub fn box_groups(dim: usize) -> Vec<Group> {
    BOX_SIDES[..2 * dim]
        .iter()
        .enumerate()
        .map(|(label, name)| Group::named(name, label + 1, vec![label as u32]))
        .collect()
}

fn places([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])))
}

fn fill(mesh: &mut Mesh, cube: [u32; 8], filling: Filling, shift: &mut dyn FnMut() -> Point) {
    let centre = mesh.vertices.len() as u32;
    if matches!(filling, Filling::Pyramids | Filling::Mixed) {
        mesh.vertices.push(mean(&mesh.points(&cube)) + 0.5 * shift());
    }
    let dim = mesh.dim;
    let mut push = |shape: Shape, corners: &[usize]| {
        let vertices: [u32; 8] = std::array::from_fn(|i| {
            corners.get(i).and_then(|&corner| cube.get(corner)).copied().unwrap_or(centre)
        });
        mesh.push_cell(shape, &vertices[..corners.len()], 0);
    };
    match (filling, dim) {
        (Filling::Whole, 2) => push(Shape::Quadrilateral, &[0, 1, 2, 3]),
        (Filling::Whole, _) => push(Shape::Hexahedron, &[0, 1, 2, 3, 4, 5, 6, 7]),
        (Filling::Halves, 2) => {
            [[0, 1, 2], [0, 2, 3]].iter().for_each(|half| push(Shape::Triangle, half))
        }
        (Filling::Halves, _) => [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]
            .iter()
            .for_each(|half| push(Shape::Prism, half)),
        (Filling::Tetrahedra, _) => Shape::Hexahedron
            .simplices()
            .iter()
            .for_each(|corners| push(Shape::Tetrahedron, corners)),
        (Filling::Pyramids | Filling::Mixed, _) => {
            for (index, side) in Shape::Hexahedron.sides().iter().enumerate() {
                if filling == Filling::Mixed && index < 2 {
                    push(Shape::Tetrahedron, &[side[0], side[3], side[2], 8]);
                    push(Shape::Tetrahedron, &[side[0], side[2], side[1], 8]);
                } else {
                    push(Shape::Pyramid, &[side[0], side[3], side[2], side[1], 8]);
                }
            }
        }
    }
}

struct Grid {
    dim: usize,
    /// The grid planes along each axis.
    planes: [Vec<f64>; 3],
    /// How far a vertex may move.
    reach: f64,
}

impl Grid {
    fn new(dim: usize, Bounds { min, max }: Bounds, cells: Cells, settings: &Structured) -> Self {
        let planes: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            let shares = spacing(
                settings.divisions[axis],
                if axis == dim - 1 { settings.stretch } else { 1.0 },
            );
            if axis < dim {
                shares.iter().map(|share| min[axis] * (1.0 - share) + max[axis] * share).collect()
            } else {
                vec![0.0]
            }
        });
        let shortest =
            planes[..dim].iter().map(|planes| planes[1] - planes[0]).fold(f64::INFINITY, f64::min);
        let to_centre = dim == 3 && matches!(cells, Cells::Pyramid | Cells::Hybrid);
        Self {
            dim,
            planes,
            reach: settings.distortion * shortest * if to_centre { 0.75f64.sqrt() } else { 1.0 },
        }
    }

    fn counts(&self) -> [usize; 3] {
        self.planes.each_ref().map(Vec::len)
    }

    fn number(&self, [i, j, k]: [usize; 3]) -> u32 {
        let [nx, ny, _] = self.counts();
        ((k * ny + j) * nx + i) as u32
    }

    /// With quadrilateral faces in 3D, each vertical line of vertices moves sideways as a whole, and
    /// vertices slide along it: freely under prisms, and otherwise with their whole layer, which
    /// tilts. So every face stays planar.
    fn vertices(&self, cells: Cells, random: &mut Random) -> Vec<Point> {
        let counts = self.counts();
        let inner =
            |place: [usize; 3], axis: usize| place[axis] > 0 && place[axis] + 1 < counts[axis];
        let lines: Vec<Point> = (0..counts[0] * counts[1]).map(|_| random.in_ball(2)).collect();
        let layers: Vec<Point> = (0..counts[2]).map(|_| random.in_ball(3)).collect();
        let vertex = |place: [usize; 3]| {
            let point = by_axis(|axis| self.planes[axis][place[axis]]);
            if self.dim == 2 || cells == Cells::Tetrahedron {
                let moves = (0..self.dim).all(|axis| inner(place, axis));
                return point + (if moves { self.reach } else { 0.0 }) * random.in_ball(self.dim);
            }
            let sideways = if inner(place, 0) && inner(place, 1) { 0.8 * self.reach } else { 0.0 };
            let mut point = point + sideways * lines[place[1] * counts[0] + place[0]];
            if inner(place, 2) {
                let across = |axis: usize| {
                    2.0 * (point[axis] - self.planes[axis][0])
                        / (self.planes[axis][counts[axis] - 1] - self.planes[axis][0])
                        - 1.0
                };
                let [a, b, c] = layers[place[2]].to_array();
                let tilted = (a * across(0) + b * across(1) + c) / 3f64.sqrt();
                point[2] += 0.6
                    * self.reach
                    * if cells == Cells::Prism { random.in_ball(1)[0] } else { tilted };
            }
            point
        };
        places(counts).map(vertex).collect()
    }

    fn label_sides(&self, mesh: &mut Mesh, cell: usize) {
        let counts = self.counts();
        let place = |vertex: u32| {
            let number = vertex as usize;
            (number < counts.iter().product()).then(|| {
                [
                    number % counts[0],
                    number / counts[0] % counts[1],
                    number / (counts[0] * counts[1]),
                ]
            })
        };
        for side in 0..mesh.shape(cell).sides().len() {
            let facet = mesh.side(cell, side);
            let on_wall = |&label: &usize| {
                facet.corners().iter().all(|&v| {
                    place(v).is_some_and(|p| p[label / 2] == label % 2 * (counts[label / 2] - 1))
                })
            };
            if let Some(label) = (0..2 * self.dim).find(on_wall) {
                mesh.facets_mut().push(Facet { label: label as u32, ..facet });
            }
        }
    }
}

/// Shares from 0 to 1 whose steps grow geometrically, from the even step over `stretch`.
fn spacing(steps: usize, stretch: f64) -> Vec<f64> {
    let even = |i: usize| i as f64 / steps as f64;
    if stretch == 1.0 || steps == 1 {
        return (0..=steps).map(even).collect();
    }
    let share = |rate: f64, i: usize| (rate * even(i)).exp_m1() / rate.exp_m1();
    let (mut low, mut high) = (0.0, 100.0);
    for _ in 0..60 {
        let rate = (low + high) / 2.0;
        if share(rate, 1) > even(1) / stretch { low = rate } else { high = rate }
    }
    (0..=steps).map(|i| share(high, i)).collect()
}
