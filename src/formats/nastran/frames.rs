//! Where a deck's nodes lie, each of which may be given in a frame of its own.

use std::collections::HashMap;

use glam::DMat3;

use super::cards::Card;
use crate::error::Result;
use crate::limits;
use crate::mesh::Point;

#[derive(Clone, Copy)]
struct Frame {
    /// `R` for x, y, z; `C` for r, θ, z; `S` for r, θ, φ. Angles are in degrees.
    kind: u8,
    origin: Point,
    axes: DMat3,
}

impl Frame {
    const GLOBAL: Self = Self { kind: b'R', origin: Point::ZERO, axes: DMat3::IDENTITY };

    fn place(&self, given: Point) -> Point {
        let [theta, phi] = [given.y, given.z].map(|angle| angle.to_radians().sin_cos());
        let local = match self.kind {
            b'C' => Point::new(given.x * theta.1, given.x * theta.0, given.z),
            b'S' => given.x * Point::new(theta.0 * phi.1, theta.0 * phi.0, theta.1),
            _ => given,
        };
        self.origin + self.axes * local
    }
}

#[derive(Default)]
pub struct Frames<'a> {
    nodes: HashMap<i64, &'a Card>,
    /// The card of each frame, and the field of its number.
    cards: HashMap<i64, (&'a Card, usize)>,
    /// The frame of a node that names none.
    default: i64,
    known: HashMap<i64, Frame>,
}

impl<'a> Frames<'a> {
    pub fn new(cards: &'a [Card]) -> Result<Self> {
        let mut frames = Self::default();
        frames.known.insert(0, Frame::GLOBAL);
        for card in cards {
            let starts: &[usize] = match card.name.as_str() {
                "CORD2R" | "CORD2C" | "CORD2S" => &[0],
                "CORD1R" | "CORD1C" | "CORD1S" => &[0, 4],
                _ => &[],
            };
            for &start in starts {
                frames.cards.extend(card.optional(start)?.map(|number| (number, (card, start))));
            }
            match card.name.as_str() {
                "GRID" => _ = frames.nodes.insert(card.integer(0)?, card),
                "GRDSET" => frames.default = card.optional(1)?.unwrap_or(0),
                _ => {}
            }
        }
        Ok(frames)
    }

    /// The global coordinates of a `GRID`. `depth` counts the frames that wait for it.
    pub fn node(&mut self, card: &Card, depth: usize) -> Result<Point> {
        let frame = self.frame(card.optional(1)?.unwrap_or(self.default), card, depth)?;
        Ok(frame.place(point(card, 2)?))
    }

    fn frame(&mut self, number: i64, user: &Card, depth: usize) -> Result<Frame> {
        if let Some(&frame) = self.known.get(&number) {
            return Ok(frame);
        }
        let Some(&(card, start)) = self.cards.get(&number) else {
            return Err(user
                .place
                .fault(format!("frame {number} is not defined by a `CORD1` or `CORD2` card"))
                .with_help("export the nodes in global coordinates"));
        };
        if depth >= limits::NESTING {
            return Err(card.place.fault(format!("frame {number} is defined through itself")));
        }
        // The origin, a point on the z axis, and a point in the xz plane.
        let mut points = [Point::ZERO; 3];
        for (index, own) in points.iter_mut().enumerate() {
            *own = if card.name.starts_with("CORD2") {
                let given_in = self.frame(card.optional(1)?.unwrap_or(0), card, depth + 1)?;
                given_in.place(point(card, 2 + 3 * index)?)
            } else {
                let node = card.integer(start + 1 + index)?;
                let missing = || card.place.fault(format!("node {node} is not listed"));
                self.node(self.nodes.get(&node).ok_or_else(missing)?, depth + 1)?
            };
        }
        let [origin, on_z, in_xz] = points;
        let z = (on_z - origin).normalize_or_zero();
        let Some(y) = z
            .cross(in_xz - origin)
            .try_normalize()
            .filter(|_| card.field_count() > 8 || card.name.starts_with("CORD1"))
        else {
            return Err(card
                .place
                .fault(format!("frame {number} needs three points that are not in a line")));
        };
        let frame = Frame {
            kind: card.name.as_bytes()[5],
            origin,
            axes: DMat3::from_cols(y.cross(z), y, z),
        };
        self.known.insert(number, frame);
        Ok(frame)
    }
}

fn point(card: &Card, start: usize) -> Result<Point> {
    Ok(Point::new(card.real(start)?, card.real(start + 1)?, card.real(start + 2)?))
}
