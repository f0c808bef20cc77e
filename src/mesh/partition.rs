//! Connected parts, by union and find.

pub struct Partition {
    /// Never above the item itself.
    parents: Vec<u32>,
}

impl Partition {
    /// Each item on its own.
    pub fn new(items: usize) -> Self {
        Self { parents: (0..items as u32).collect() }
    }

    fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] as usize != item {
            self.parents[item] = self.parents[self.parents[item] as usize];
            item = self.parents[item] as usize;
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b)] = a.min(b) as u32;
    }

    /// The part of each item, numbered in order of their first items, and how many there are.
    pub fn numbers(mut self) -> (Vec<u32>, usize) {
        let mut count = 0;
        for item in 0..self.parents.len() {
            let parent = self.parents[item] as usize;
            self.parents[item] = if parent == item { count } else { self.parents[parent] };
            count += u32::from(parent == item);
        }
        (self.parents, count as usize)
    }
}
