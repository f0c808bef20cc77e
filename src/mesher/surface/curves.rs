//! Cutting the outline of a rectangle or a disc into edges of given sizes.

use std::f64::consts::TAU;

use crate::geometry::Sphere;
use crate::mesh::{Bounds, Facet, Point, SurfaceMesh};

pub struct Cutter<'a> {
    pub size: &'a dyn Fn(Point) -> f64,
    /// A domain can be filled with quadrilaterals only if it has an even number of edges.
    pub even: bool,
    pub max_edges: usize,
}

impl Cutter<'_> {
    /// Each side carries its place in [`crate::geometry::BOX_SIDES`]. `None` means too many edges.
    pub fn rectangle(&self, Bounds { min, max }: Bounds) -> Option<SurfaceMesh> {
        let corners = [min, min.with_x(max.x), max, min.with_y(max.y), min];
        let mut surface = SurfaceMesh::new(2);
        for (ends, label) in corners.windows(2).zip([2, 1, 3, 0]) {
            self.cut(&|share| ends[0] + share * (ends[1] - ends[0]), 1, label, &mut surface)?;
        }
        Some(closed(surface))
    }

    pub fn circle(&self, disc: Sphere) -> Option<SurfaceMesh> {
        let mut surface = SurfaceMesh::new(2);
        self.cut(
            &|share| {
                disc.center
                    + disc.radius * Point::new((TAU * share).cos(), (TAU * share).sin(), 0.0)
            },
            6,
            0,
            &mut surface,
        )?;
        Some(closed(surface))
    }

    /// Adds the edges of a curve from 0 to 1, each to the vertex that comes next.
    fn cut(
        &self,
        curve: &dyn Fn(f64) -> Point,
        fewest: usize,
        label: u32,
        surface: &mut SurfaceMesh,
    ) -> Option<()> {
        // Shares of the curve, with how many edges fit up to each.
        let speed = curve(0.0).distance(curve(1e-4)) / 1e-4;
        let mut table = vec![(0.0, 0.0)];
        while let Some(&(share, edges)) = table.last().filter(|entry| entry.0 < 1.0) {
            let size = (self.size)(curve(share)) / speed;
            let next = f64::min(1.0, share + (0.1 * size).min(0.01));
            table.push((next, edges + (next - share) / size));
            if edges > self.max_edges as f64 {
                return None;
            }
        }
        let total = table[table.len() - 1].1;
        let count = ((total - 0.05).ceil() as usize).max(fewest).next_multiple_of(if self.even {
            2
        } else {
            1
        });
        for edge in 0..count {
            let wanted = total * edge as f64 / count as f64;
            let after = table.partition_point(|entry| entry.1 <= wanted);
            let ((from, low), (to, high)) = (table[after - 1], table[after]);
            let vertex = surface.vertices.len() as u32;
            surface.vertices.push(curve(from + (to - from) * (wanted - low) / (high - low)));
            surface.facets.push(Facet::new(&[vertex, vertex + 1], label));
        }
        Some(())
    }
}

fn closed(mut surface: SurfaceMesh) -> SurfaceMesh {
    if let Some(last) = surface.facets.last_mut() {
        last.vertices[1] = 0;
    }
    surface
}
