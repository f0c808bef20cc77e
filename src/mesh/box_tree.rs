//! A tree of bounding boxes over any items.

use rayon::prelude::*;

use super::{Bounds, Point};

const FAN: usize = 4;

pub struct BoxTree {
    order: Vec<u32>,
    /// Level 0 has a box for each item in `order`; each further level merges `FAN` boxes.
    levels: Vec<Vec<Bounds>>,
}

/// The lowest of some value under each box of a tree.
pub struct Floors(Vec<Vec<f64>>);

fn pyramid<T: Copy>(base: Vec<T>, merge: impl Fn(T, T) -> T) -> Vec<Vec<T>> {
    let mut levels = vec![base];
    while let Some(last) = levels.last().filter(|level| level.len() > 1) {
        levels.push(
            last.chunks(FAN)
                .map(|group| group[1..].iter().fold(group[0], |all, &one| merge(all, one)))
                .collect(),
        );
    }
    levels
}

/// Orders items so that each aligned run of a power of two is compact, by cutting across the
/// longest side again and again.
fn arrange(items: &mut [(Point, u32)]) {
    if items.len() <= FAN {
        return;
    }
    let Bounds { min, max } = Bounds::of(items.iter().map(|item| item.0));
    let axis = (0..3).max_by(|&a, &b| (max[a] - min[a]).total_cmp(&(max[b] - min[b]))).unwrap_or(0);
    let half = items.len().next_power_of_two() / 2;
    items.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (low, high) = items.split_at_mut(half);
    if half < 2048 {
        [low, high].into_iter().for_each(arrange);
    } else {
        rayon::join(|| arrange(low), || arrange(high));
    }
}

impl BoxTree {
    pub fn new(items: usize, bounds: impl Fn(usize) -> Bounds + Sync + Send) -> Self {
        let mut middles: Vec<_> =
            (0..items).into_par_iter().map(|item| (bounds(item).middle(), item as u32)).collect();
        arrange(&mut middles);
        let order: Vec<u32> = middles.into_iter().map(|(_, item)| item).collect();
        let levels =
            pyramid(order.par_iter().map(|&item| bounds(item as usize)).collect(), Bounds::union);
        Self { order, levels }
    }

    pub fn floors(&self, value: impl Fn(usize) -> f64) -> Floors {
        Floors(pyramid(self.order.iter().map(|&item| value(item as usize)).collect(), f64::min))
    }

    /// Visits the items that could be nearest to a point. `visit` gives the least distance so far.
    pub fn nearest(&self, point: Point, mut visit: impl FnMut(usize) -> f64) {
        let bound = |level: usize, node: usize| self.levels[level][node].distance_squared(point);
        let mut best = f64::INFINITY;
        self.descend(self.levels.len(), 0, &bound, &mut |item| visit(item).powi(2), &mut best);
    }

    /// Visits the items whose `floor + slope · distance` could be below `best`. `visit` gives the
    /// value to beat from then on.
    pub fn lowest(
        &self,
        point: Point,
        floors: &Floors,
        slope: f64,
        mut best: f64,
        mut visit: impl FnMut(usize) -> f64,
    ) {
        let bound = |level: usize, node: usize| {
            floors.0[level][node] + slope * self.levels[level][node].distance_squared(point).sqrt()
        };
        self.descend(self.levels.len(), 0, &bound, &mut visit, &mut best);
    }

    /// Visits the items whose boxes meet this one.
    pub fn overlapping(&self, bounds: &Bounds, visit: impl FnMut(usize)) {
        self.matching(|own| own.overlaps(bounds), visit);
    }

    /// Visits the items whose boxes pass a test, which any box round such a one must pass too.
    pub fn matching(&self, test: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(usize)) {
        self.visit_matching(self.levels.len(), 0, &test, &mut visit);
    }

    fn visit_matching(
        &self,
        level: usize,
        node: usize,
        test: &impl Fn(&Bounds) -> bool,
        visit: &mut impl FnMut(usize),
    ) {
        let children = self.levels[level - 1].iter().enumerate().skip(node * FAN).take(FAN);
        for (child, _) in children.filter(|child| test(child.1)) {
            match level {
                1 => visit(self.order[child] as usize),
                _ => self.visit_matching(level - 1, child, test, visit),
            }
        }
    }

    /// Branch and bound, the most promising child first.
    fn descend(
        &self,
        level: usize,
        node: usize,
        bound: &impl Fn(usize, usize) -> f64,
        visit: &mut impl FnMut(usize) -> f64,
        best: &mut f64,
    ) {
        if level == 0 {
            *best = visit(self.order[node] as usize);
            return;
        }
        let mut children = [(f64::INFINITY, 0); FAN];
        for (slot, child) in children.iter_mut().zip(node * FAN..self.levels[level - 1].len()) {
            *slot = (bound(level - 1, child), child);
        }
        for (i, j) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            if children[j].0 < children[i].0 {
                children.swap(i, j);
            }
        }
        for (lower, child) in children {
            if lower < *best {
                self.descend(level - 1, child, bound, visit, best);
            }
        }
    }
}
