//! Which faces or cells a `where` picks, and how its borders lie to each.

use super::levels::Level;
use super::place::Place;
use crate::formula::{Border, BorderKind, Formula, Rewrite};
use crate::law::Condition;
use crate::mesh::measure::{FaceMeasure, diameter};
use crate::mesh::point::mean;
use crate::mesh::{Bounds, Mesh, Point};
use crate::problem::{Boundary, Selector};

/// A vertex is on a border if it is within this share of the domain.
const ON_A_BORDER: f64 = 1e-8;
/// A border runs along a face if their normals have a cosine above this at each corner.
const ALONG: f64 = 0.95;
/// A border that picks a side of the domain, and passes so near it, is moved onto it. These are shares of
/// the domain's width, which is a cube's side. The second is for a flow rate, whose boundary must be plane.
const MARGINS: [f64; 2] = [0.003, 0.1];
/// Within this share it is moved even if it does not pick the side. That is room for rounding.
const ROOM: f64 = 1e-5;
/// A parabola follows a border that bends by less than this share of a place.
const FOLLOWED: f64 = 1.0 / 6.0;
/// A level's bounds may hide a feature if they are so many times wider than its samples.
const HIDDEN: f64 = 100.0;
/// Where a level is sampled along an edge. No wave has a node at each of these.
const SAMPLES: [f64; 3] = [0.5, 0.211_324_9, 0.618_034];

/// A `where`, on one domain.
pub struct Selection {
    test: Formula,
    /// The same with its borders moved onto the sides of the domain that they are meant to pick.
    shifted: Formula,
    pub borders: Vec<Border>,
    /// For each border that has a side of the domain in it.
    levels: Vec<Option<Level>>,
    /// The distance within which a vertex is on a border.
    near: f64,
}

impl Selection {
    pub fn of_cells(test: &Formula, bounds: Bounds) -> Self {
        let (borders, near) = (test.borders(), ON_A_BORDER * bounds.longest_side());
        Self {
            test: test.clone(),
            shifted: test.clone(),
            levels: vec![None; borders.len()],
            borders,
            near,
        }
    }

    /// For an entry that picks among the boundary faces of a mesh by `where`.
    pub fn of_faces(entry: &Boundary, mesh: &Mesh, faces: &[Place]) -> Option<Self> {
        let Selector::Where(test) = &entry.selector else { return None };
        let area: f64 = faces.iter().map(|face| FaceMeasure::of(&face.corners).area()).sum();
        let share = MARGINS[usize::from(matches!(entry.condition, Condition::FlowRate(_)))];
        let (this, width) =
            (Self::of_cells(test, mesh.bounds()), 2.0 * mesh.dim as f64 * mesh.volume() / area);
        let find = |border: &Border| Level::find(border, faces, share * width);
        let found = Self { levels: this.borders.iter().map(find).collect(), ..this };
        let is_meant = |border: usize, level: &Level| {
            let mut on_it = faces.iter().filter(|face| level.has(&found.borders[border], face));
            level.distance <= ROOM * width || on_it.any(|face| found.turns_on(border, face))
        };
        let levels = found
            .levels
            .iter()
            .enumerate()
            .map(|(border, own)| own.filter(|own| is_meant(border, own)));
        let mut this = Self { levels: levels.collect(), ..found };
        for (border, level) in this.borders.iter_mut().zip(&this.levels) {
            border.level =
                border.level.minus(&Formula::constant(level.map_or(0.0, |own| own.offset)));
        }
        Some(Self { shifted: test.rewritten(&this.borders, &this.shifts()), ..this })
    }

    fn shifts(&self) -> Vec<Rewrite> {
        (0..self.borders.len()).map(|border| self.undecided(border)).collect()
    }

    /// Whether one comparison may decide if a face is picked.
    fn turns_on(&self, border: usize, face: &Place) -> bool {
        let (mut rewrites, bounds) =
            (self.shifts(), Bounds::of(face.inner_corners().iter().copied()));
        let [no, yes] = [false, true].map(|outcome| {
            rewrites[border] = Rewrite::Decide(outcome);
            self.test.rewritten(&self.borders, &rewrites).range(&bounds).as_constant()
        });
        no.is_none() || no != yes
    }

    fn undecided(&self, border: usize) -> Rewrite {
        self.levels[border].map_or(Rewrite::Keep, |level| Rewrite::Shift(level.offset))
    }

    /// Which side of a border a point is on; zero on it.
    pub fn side(&self, border: usize, point: Point) -> i8 {
        let own = &self.borders[border];
        let (level, noise) =
            (own.level.eval(point), self.levels[border].map_or(0.0, |own| own.noise));
        match level.abs() <= noise.max(self.near * own.gradient(point).length()) {
            true => 0,
            false => level.signum() as i8,
        }
    }

    /// The same for each corner of a place.
    pub fn sides(&self, border: usize, place: &Place) -> Vec<i8> {
        let own = &self.borders[border];
        let side = |(&corner, inner): (&Point, &Point)| match own.is_continuous {
            true => self.side(border, corner),
            false if self.side(border, corner) == 0 => 0,
            false => own.level.eval(*inner).signum() as i8,
        };
        place.corners.iter().zip(place.inner_corners().iter()).map(side).collect()
    }

    /// The outcome of a comparison that is the same all over a place. The corners tell that better
    /// than the centroid, since they are on the true surfaces.
    fn decided(&self, border: usize, place: &Place) -> Option<bool> {
        let own = Some(&self.borders[border]).filter(|own| own.is_continuous)?;
        let sides = self.sides(border, place);
        let (low, high) = (*sides.iter().min()?, *sides.iter().max()?);
        let runs_along = |least: f64| {
            let cosine = |corner: &Point| {
                own.gradient(*corner).normalize_or_zero().dot(place.normal.unwrap_or_default())
            };
            place.corners.iter().all(|corner| cosine(corner).abs() > least)
        };
        if low == 0 && high == 0 && runs_along(Level::ALONG) {
            return self.levels[border].map(|level| level.outcome).or(own.outcome(0));
        }
        if own.kind == BorderKind::Equal {
            return Some(false);
        }
        let ends_here = || sides.contains(&0) && !self.bends(border, place, FOLLOWED);
        let is_told = || own.is_plane() || runs_along(ALONG) || ends_here();
        own.outcome(low + high).filter(|_| low * high >= 0 && low + high != 0 && is_told())
    }

    /// The test on a place, with those comparisons decided that can be, and which those are.
    fn on(&self, place: &Place) -> (Formula, Vec<Rewrite>) {
        let rewrite =
            |border| self.decided(border, place).map_or(self.undecided(border), Rewrite::Decide);
        let rewrites: Vec<Rewrite> = (0..self.borders.len()).map(rewrite).collect();
        (self.test.rewritten(&self.borders, &rewrites), rewrites)
    }

    /// Its value if that is plainly the same all over a place and round it.
    fn plainly(&self, place: &Place) -> Option<f64> {
        let Bounds { min, max } = Bounds::of(place.corners.iter().copied());
        let reach = self.levels.iter().flatten().map(|own| own.reach).fold(self.near, f64::max);
        self.shifted.range(&Bounds { min: min - reach, max: max + reach }).as_constant()
    }

    pub fn picks(&self, place: &Place) -> bool {
        self.plainly(place).unwrap_or_else(|| self.on(place).0.eval(place.centroid)).abs() > 0.0
    }

    /// The borders at which the test may change within a place.
    pub fn open_borders(&self, place: &Place) -> Vec<usize> {
        if self.plainly(place).is_some() {
            return Vec::new();
        }
        let ((test, rewrites), bounds) =
            (self.on(place), Bounds::of(place.inner_corners().iter().copied()));
        if test.range(&bounds).as_constant().is_some() {
            return Vec::new();
        }
        let is_open = |&border: &usize| {
            let (own, range) = (&self.borders[border], self.borders[border].level.range(&bounds));
            !matches!(rewrites[border], Rewrite::Decide(_))
                && own.kind != BorderKind::Equal
                && range.low < 0.0
                && range.high > 0.0
        };
        (0..self.borders.len()).filter(is_open).collect()
    }

    /// Whether a border passes between the corners of a place.
    pub fn parts(&self, border: usize, place: &Place) -> bool {
        let sides = self.sides(border, place);
        sides.contains(&-1) && sides.contains(&1)
    }

    /// Whether a border may bend within a place by more than this share of its diameter, or lie
    /// hidden between its corners.
    pub fn bends(&self, border: usize, place: &Place, share: f64) -> bool {
        let (own, corners) = (&self.borders[border], place.inner_corners());
        if own.is_plane() {
            return false;
        }
        let values = own.level.values(&corners);
        let edges = (1..corners.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        // How far a parabola through each sample would rise above its chord.
        let of_edge = |(a, b): (usize, usize)| {
            SAMPLES.map(|t| {
                let chord = values[a] + t * (values[b] - values[a]);
                (own.level.eval(corners[a].lerp(corners[b], t)) - chord) / (4.0 * t * (1.0 - t))
            })
        };
        let (middle, gradient) = (own.level.eval(place.centroid), own.gradient(place.centroid));
        let of_slope = |(corner, value): (&Point, &f64)| {
            (middle + gradient.dot(corner - place.centroid) - value) / 2.0
        };
        let bulges = edges.flat_map(of_edge).chain(corners.iter().zip(&values).map(of_slope));
        let bulge = bulges.map(f64::abs).fold(0.0, f64::max);
        let rise = |gradient: Point| gradient.length() * diameter(&corners);
        let range = own.level.range(&Bounds::of(corners.iter().copied()));
        let least = values.iter().map(|value| value.abs()).fold(f64::INFINITY, f64::min);
        let is_near = self.parts(border, place) || least <= 4.0 * bulge;
        (is_near && bulge > share * rise(place.along(gradient)))
            || (own.is_continuous && range.high - range.low > HIDDEN * (rise(gradient) + bulge))
    }

    /// Whether the test is the same all over a place, once its sides follow the borders that they end on.
    pub fn is_uniform(&self, place: &Place) -> bool {
        let is_within =
            |&border: &usize| self.parts(border, place) || self.bends(border, place, FOLLOWED);
        !self.open_borders(place).iter().any(is_within)
    }

    /// The border that all of these vertices lie on, other than a side of the domain.
    pub fn border_through(&self, vertices: &[Point]) -> Option<usize> {
        let miss = |border: usize| {
            let (own, middle) = (&self.borders[border], mean(vertices));
            own.nearest(middle).map_or(f64::INFINITY, |found| found.distance(middle))
        };
        let has_them = |&border: &usize| {
            self.levels[border].is_none()
                && vertices.iter().all(|&vertex| self.side(border, vertex) == 0)
        };
        (0..self.borders.len()).filter(has_them).min_by(|&a, &b| miss(a).total_cmp(&miss(b)))
    }
}
