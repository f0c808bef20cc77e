//! The numbers that can be asked for, free of any mesh.

use crate::formula::{AXES, Formula};
use crate::mesh::Point;

/// Boundaries are named as in the problem, or by a group of the mesh.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// On a boundary, in a mode of `Motion::unit` about the origin.
    Force {
        boundary: String,
        mode: usize,
    },
    Outflow {
        boundary: String,
    },
    /// The mean on a boundary, weighted by the flow through it.
    Bulk {
        boundary: String,
    },
    /// That of the problem with this number, among several. Its name has this start.
    Of {
        problem: usize,
        start: String,
        quantity: Box<Quantity>,
    },
    /// The force or torque `modes[0]` that keeps up the unit motion `modes[1]`.
    Resistance {
        body: String,
        modes: [usize; 2],
    },
    Swimming {
        body: String,
        figure: Swimming,
    },
    Probe {
        name: String,
        point: Point,
        part: Part,
    },
    /// Over a boundary or a region.
    Mean {
        name: String,
        part: Part,
    },
    /// A free body's speed or spin, in a mode of `Motion::unit`.
    Motion {
        body: String,
        mode: usize,
    },
    /// On a boundary or in a region. With an axis, it is that coordinate of the extreme's place.
    Extreme {
        name: String,
        is_highest: bool,
        axis: Option<usize>,
    },
    Integral {
        column: String,
        of: Formula,
        over: String,
    },
    /// The formula's variables are these columns, which come before it.
    Derived {
        column: String,
        formula: Formula,
        inputs: Vec<String>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Swimming {
    SpeedPerRotation,
    SpeedPerTorque,
    PropulsiveEfficiency,
}

/// Of the solution at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Scalar,
    Velocity(usize),
    Pressure,
}

impl Part {
    /// Those of a solution with so many components.
    pub fn all(components: usize) -> Vec<Self> {
        match components {
            1 => vec![Self::Scalar],
            _ => (0..components).map(Self::Velocity).chain([Self::Pressure]).collect(),
        }
    }

    /// What a column's name ends with.
    fn ending(self) -> String {
        match self {
            Self::Scalar => String::new(),
            Self::Velocity(axis) => format!("_{}", AXES[axis]),
            Self::Pressure => "_p".to_owned(),
        }
    }

    /// What it multiplies the value and the pressure by.
    pub fn weights(self) -> (Point, f64) {
        match self {
            Self::Scalar => (Point::X, 0.0),
            Self::Velocity(axis) => (Point::AXES[axis], 0.0),
            Self::Pressure => (Point::ZERO, 1.0),
        }
    }

    /// From the value and the pressure.
    pub fn of(self, (value, pressure): (Point, f64)) -> f64 {
        match self {
            Self::Scalar => value.x,
            Self::Velocity(axis) => value[axis],
            Self::Pressure => pressure,
        }
    }
}

impl Quantity {
    /// What the names start with that no swept parameter may have as its column.
    pub const PREFIXES: [&str; 7] =
        ["force_", "torque_", "outflow_", "probe_", "resistance_", "speed_per_", "propulsive_"];

    /// As a goal and as a column.
    pub fn name(&self) -> String {
        match self {
            Self::Force { boundary, mode } => {
                format!("{}_{boundary}_{}", ["force", "torque"][mode / 3], AXES[mode % 3])
            }
            Self::Outflow { boundary } => format!("outflow_{boundary}"),
            Self::Bulk { boundary } => format!("bulk_{boundary}"),
            Self::Of { start, quantity, .. } => format!("{start}{}", quantity.name()),
            Self::Resistance { modes: [i, j], .. } => format!("resistance_{}{}", i + 1, j + 1),
            Self::Swimming { figure, .. } => match figure {
                Swimming::SpeedPerRotation => "speed_per_rotation",
                Swimming::SpeedPerTorque => "speed_per_torque",
                Swimming::PropulsiveEfficiency => "propulsive_efficiency",
            }
            .to_owned(),
            Self::Probe { name, part, .. } => format!("probe_{name}{}", part.ending()),
            Self::Mean { name, part } => format!("mean_{name}{}", part.ending()),
            Self::Extreme { name, is_highest, axis } => {
                let place = axis.map_or(String::new(), |axis| format!("_at_{}", AXES[axis]));
                format!("{}_{name}{place}", if *is_highest { "highest" } else { "lowest" })
            }
            Self::Integral { column, .. } | Self::Derived { column, .. } => column.clone(),
            Self::Motion { body, mode } => {
                format!("{}_{body}_{}", ["velocity", "spin"][mode / 3], AXES[mode % 3])
            }
        }
    }

    /// Whether the two are of one kind and at one place, whatever part of a solution they read.
    pub fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Probe { name, .. }, Self::Probe { name: other, .. }) => name == other,
            _ => {
                std::mem::discriminant(self) == std::mem::discriminant(other)
                    && self.surface() == other.surface()
            }
        }
    }

    /// As its own problem knows it.
    pub fn plain(&self) -> &Self {
        if let Self::Of { quantity, .. } = self { quantity } else { self }
    }

    /// Whether it is one of the goals, or one of those is derived from it. `all` are the quantities that it is among.
    pub fn serves(&self, goals: &[Self], all: &[Self]) -> bool {
        let name = self.name();
        let uses_it =
            |other: &&Self| matches!(other, Self::Derived { inputs, .. } if inputs.contains(&name));
        goals.contains(self) || all.iter().filter(uses_it).any(|other| other.serves(goals, all))
    }

    /// Each component of the force and the torque.
    pub fn forces(boundary: &str, modes: &[usize]) -> Vec<Self> {
        modes.iter().map(|&mode| Self::Force { boundary: boundary.to_owned(), mode }).collect()
    }

    /// How the body swims, and then its matrix by rows.
    pub fn resistance(body: &str) -> Vec<Self> {
        let figures =
            [Swimming::SpeedPerRotation, Swimming::SpeedPerTorque, Swimming::PropulsiveEfficiency];
        let entry = |entry: usize| Self::Resistance {
            body: body.to_owned(),
            modes: [entry / 6, entry % 6],
        };
        let swimming = figures.map(|figure| Self::Swimming { body: body.to_owned(), figure });
        swimming.into_iter().chain((0..36).map(entry)).collect()
    }

    /// Each part of a solution with so many components.
    pub fn probe(name: &str, point: Point, components: usize) -> Vec<Self> {
        Part::all(components)
            .into_iter()
            .map(|part| Self::Probe { name: name.to_owned(), point, part })
            .collect()
    }

    /// The same for a mean.
    pub fn mean(name: &str, components: usize) -> Vec<Self> {
        Part::all(components)
            .into_iter()
            .map(|part| Self::Mean { name: name.to_owned(), part })
            .collect()
    }

    /// The highest and the lowest, each with its place.
    pub fn extremes(name: &str, dim: usize) -> Vec<Self> {
        let axes = || [None].into_iter().chain((0..dim).map(Some));
        let own = |is_highest: bool| {
            axes().map(move |axis| Self::Extreme { name: name.to_owned(), is_highest, axis })
        };
        own(true).chain(own(false)).collect()
    }

    /// Each component of a free body's speed and spin.
    pub fn motion(body: &str, modes: &[usize]) -> Vec<Self> {
        modes.iter().map(|&mode| Self::Motion { body: body.to_owned(), mode }).collect()
    }

    /// The name that it is read on, which may be that of a surface inside the domain.
    pub fn surface(&self) -> Option<&str> {
        match self {
            Self::Force { boundary: name, .. }
            | Self::Outflow { boundary: name }
            | Self::Bulk { boundary: name }
            | Self::Mean { name, .. }
            | Self::Extreme { name, .. }
            | Self::Integral { over: name, .. } => Some(name),
            Self::Derived { .. }
            | Self::Of { .. }
            | Self::Resistance { .. }
            | Self::Swimming { .. }
            | Self::Probe { .. }
            | Self::Motion { .. } => None,
        }
    }

    /// The body whose resistance this needs.
    pub fn body(&self) -> Option<&str> {
        match self {
            Self::Resistance { body, .. } | Self::Swimming { body, .. } => Some(body),
            Self::Extreme { .. }
            | Self::Integral { .. }
            | Self::Derived { .. }
            | Self::Force { .. }
            | Self::Bulk { .. }
            | Self::Of { .. }
            | Self::Outflow { .. }
            | Self::Probe { .. }
            | Self::Mean { .. }
            | Self::Motion { .. } => None,
        }
    }
}
