//! The microswimmer of Giacomini and Sevilla, with the readings that `docs/paper.md` explains.
//!
//! Its surface is the image of the closed surface `(a² + b²)⁴ + c⁸ = 1`, where `c = λ/L` and
//! `(a, b)` lies along the long and the short axis of a cross-section. These *coordinates* have
//! no seam and no pole, so they can be interpolated anywhere.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};

use crate::error::{Error, Result};
use crate::mesh::Matrix;
use crate::mesh::point::show;
use crate::mesh::{Facet, Point, SurfaceMesh};

/// Rings along the body and points round each ring, in the sample.
const RINGS: usize = 512;
const ROUND: usize = 40;

/// The helical swimmer of the paper, along z. Fields are named after its table of constants.
#[derive(Clone, Copy, Debug)]
pub struct Microswimmer {
    pub length: f64,
    pub gamma: f64,
    pub a_b: f64,
    pub c_1: f64,
    pub c_2: f64,
    pub alpha: f64,
    pub beta: f64,
    /// Negative for the mirror image, a left-handed helix.
    pub kappa: f64,
    pub lambda_0: f64,
    pub lambda_1: f64,
    pub sigma: f64,
    /// The short radius of a cross-section over the long one.
    pub thickness: f64,
    pub center: Point,
}

impl Microswimmer {
    /// The paper's constants for a centreline of half-length `length`.
    pub fn paper(length: f64, gamma: f64) -> Self {
        let (alpha, kappa) = (0.7, 4.0 * std::f64::consts::PI / length);
        Self {
            length,
            gamma,
            a_b: length / 27.0,
            c_1: 1.75,
            c_2: 2.75,
            alpha,
            beta: Self::paper_beta(alpha, kappa),
            kappa,
            lambda_0: (1.0 - 9.0 / 54.2) * length,
            lambda_1: (1.0 - 11.0 / 54.2) * length,
            sigma: 0.02 * length,
            thickness: 0.25,
            center: Point::ZERO,
        }
    }

    /// The helix radius that makes λ the arc length.
    pub fn paper_beta(alpha: f64, kappa: f64) -> f64 {
        (1.0 - alpha * alpha).sqrt() / kappa.abs()
    }

    /// The paper's `F_s`: 1 along the tail and 0 along the head.
    fn step(&self, lambda: f64, at: f64) -> f64 {
        let along = (lambda - at) / (SQRT_2 * self.sigma);
        // Beyond this it is 0 or 1 to rounding.
        if along.abs() > 6.0 { f64::from(along < 0.0) } else { 0.5 * libm::erfc(along) }
    }

    /// The long radius before the ends are rounded. It is the head that is wide.
    fn width(&self, lambda: f64) -> f64 {
        self.a_b * (self.c_1 + self.c_2 * (1.0 - self.step(lambda, self.lambda_0)))
    }

    /// The point of the surface on the ray through these coordinates.
    pub fn at(&self, coordinates: Point) -> Point {
        let [a, b, c] = normalised(coordinates).to_array();
        let (lambda, kappa) = (c * self.length, self.kappa.abs());
        let (sin, cos) = (kappa * lambda).sin_cos();
        let tangent =
            Point::new(-self.beta * kappa * sin, self.beta * kappa * cos, self.alpha).normalize();
        let normal = Point::new(-cos, -sin, 0.0);
        let (turn_sin, turn_cos) = (self.gamma * self.step(lambda, self.lambda_1)).sin_cos();
        let width = self.width(lambda);
        let (long, short) = (a * width, b * width * self.thickness);
        let point = Point::new(self.beta * cos, self.beta * sin, self.alpha * lambda)
            + (short * turn_cos - long * turn_sin) * normal;
        let Point { x, y, z } =
            point + (short * turn_sin + long * turn_cos) * tangent.cross(normal);
        self.center + Point::new(x, y * self.kappa.signum(), z)
    }

    /// The point of the surface that is nearest to `point`, by the method of Gauss and Newton from
    /// coordinates near it.
    pub fn nearest(&self, mut coordinates: Point, point: Point) -> Point {
        const STEPS: usize = 5;
        const DIFFERENCE: f64 = 1e-7;
        /// A slide along the surface by this share of the distance from it changes nothing.
        const SETTLED: f64 = 1e-2;
        let mut found = self.at(coordinates);
        for _ in 0..STEPS {
            let (s, t) = coordinates.normalize().any_orthonormal_pair();
            let [along_s, along_t] =
                [s, t].map(|way| (self.at(coordinates + DIFFERENCE * way) - found) / DIFFERENCE);
            let step = Matrix::from_cols(along_s, along_t, along_s.cross(along_t)).inverse()
                * (point - found);
            if (step.x * along_s + step.y * along_t).length() <= SETTLED * found.distance(point) {
                break;
            }
            let tried = [1.0, 0.5, 0.2]
                .into_iter()
                .map(|share| coordinates + share * (step.x * s + step.y * t));
            let nearer = tried
                .map(|next| (next, self.at(next)))
                .find(|next| next.1.distance(point) < found.distance(point));
            let Some(next) = nearer else { break };
            (coordinates, found) = next;
        }
        found
    }

    /// Fails where a cross-section reaches past the centreline's centre of curvature.
    pub fn check_folds(&self) -> Result<()> {
        let curvature = self.beta * self.kappa.powi(2)
            / ((self.beta * self.kappa).powi(2) + self.alpha.powi(2));
        let reach = |&Point { x: r, z: c, .. }: &Point| {
            let (sin, cos) = (self.gamma * self.step(c * self.length, self.lambda_1)).sin_cos();
            curvature * r * self.width(c * self.length) * sin.hypot(self.thickness * cos)
        };
        match self
            .profile()
            .into_iter()
            .max_by(|a, b| reach(a).total_cmp(&reach(b)))
            .filter(|ring| reach(ring) >= 1.0)
        {
            None => Ok(()),
            Some(ring) => Err(Error::input(format!(
                "the surface passes through itself near {}: the cross-section is {:.2} times as wide as the helix's bend allows",
                show(self.at(ring), 3),
                reach(&ring)
            ))),
        }
    }

    /// Coordinates along one edge from end to end, even in the arc length of `(λ, R_b)`.
    fn profile(&self) -> Vec<Point> {
        let along = |share: f64| {
            let (sin, cos) = ((2.0 * share - 1.0) * FRAC_PI_2).sin_cos();
            normalised(Point::new(cos, 0.0, sin))
        };
        const FINE: usize = 16 * RINGS;
        let outline = |i: usize| {
            let Point { x: r, z: c, .. } = along(i as f64 / FINE as f64);
            (c * self.length, r * self.width(c * self.length))
        };
        let mut lengths = vec![0.0];
        for i in 0..FINE {
            let (from, to) = (outline(i), outline(i + 1));
            lengths.push(lengths[i] + (to.0 - from.0).hypot(to.1 - from.1));
        }
        let ring = |ring: usize| {
            let length = lengths[FINE] * ring as f64 / RINGS as f64;
            let i = lengths.partition_point(|&known| known <= length).clamp(1, FINE) - 1;
            along((i as f64 + (length - lengths[i]) / (lengths[i + 1] - lengths[i])) / FINE as f64)
        };
        (0..=RINGS).map(ring).collect()
    }

    /// A fine triangulation of the surface, and the coordinates of its vertices.
    pub fn sample(&self) -> (SurfaceMesh, Vec<Point>) {
        let mut coordinates = vec![Point::NEG_Z];
        for &Point { x: r, z: c, .. } in &self.profile()[1..RINGS] {
            let angles = (0..ROUND).map(|j| TAU * j as f64 / ROUND as f64);
            coordinates.extend(angles.map(|theta| Point::new(r * theta.cos(), r * theta.sin(), c)));
        }
        coordinates.push(Point::Z);
        let vertex = |ring: usize, j: usize| match ring {
            0 => 0,
            RINGS => coordinates.len() as u32 - 1,
            _ => (1 + (ring - 1) * ROUND + j % ROUND) as u32,
        };
        let mut surface = SurfaceMesh {
            vertices: coordinates.iter().map(|&at| self.at(at)).collect(),
            ..SurfaceMesh::new(3)
        };
        for (ring, j) in (0..RINGS).flat_map(|ring| (0..ROUND).map(move |j| (ring, j))) {
            let [a, b, c, d] = [
                vertex(ring, j),
                vertex(ring, j + 1),
                vertex(ring + 1, j + 1),
                vertex(ring + 1, j),
            ];
            let triangles =
                [[a, b, c], [c, d, a]].into_iter().filter(|triangle| triangle[0] != triangle[1]);
            surface.facets.extend(triangles.map(|triangle| Facet::new(&triangle, 0)));
        }
        (surface, coordinates)
    }
}

fn normalised(point @ Point { x: a, y: b, z: c }: Point) -> Point {
    point / ((a * a + b * b).powi(4) + c.powi(8)).sqrt().sqrt().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_volume_is_the_same_for_every_gamma() {
        for gamma in [0.0, 0.785, FRAC_PI_2] {
            let volume = Microswimmer::paper(1.0, gamma).sample().0.enclosed_volume().abs();
            assert_close(&format!("volume at γ = {gamma}"), volume, 0.008_690_4, 5e-3);
        }
    }

    /// `examples/best_swimmer.py` rests on this.
    #[test]
    fn the_volume_is_the_same_for_every_pitch() {
        let paper = Microswimmer::paper(1.0, 1.0);
        for pitch in [0.25, 0.5, 0.9] {
            let kappa = 1.0 / paper.beta.hypot(pitch / TAU);
            let shape = Microswimmer { kappa, alpha: kappa * pitch / TAU, ..paper };
            let volume = shape.sample().0.enclosed_volume().abs();
            assert_close(&format!("volume at a pitch of {pitch}"), volume, 0.008_690_4, 6e-3);
        }
    }
}
