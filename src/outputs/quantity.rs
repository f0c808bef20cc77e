//! The numbers that can be asked for, free of any mesh.

use crate::formula::AXES;
use crate::mesh::Point;

/// Boundaries are named as in the problem, or by a group of the mesh.
#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    /// On a boundary, in a mode of [`Motion::unit`] about the origin.
    Force {
        boundary: String,
        mode: usize,
    },
    Outflow {
        boundary: String,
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
    /// What every [`Self::name`] starts with.
    pub const PREFIXES: [&str; 7] =
        ["force_", "torque_", "outflow_", "probe_", "resistance_", "speed_per_", "propulsive_"];

    /// As a goal and as a column.
    pub fn name(&self) -> String {
        match self {
            Self::Force { boundary, mode } => {
                format!("{}_{boundary}_{}", ["force", "torque"][mode / 3], AXES[mode % 3])
            }
            Self::Outflow { boundary } => format!("outflow_{boundary}"),
            Self::Resistance { modes: [i, j], .. } => format!("resistance_{}{}", i + 1, j + 1),
            Self::Swimming { figure, .. } => match figure {
                Swimming::SpeedPerRotation => "speed_per_rotation",
                Swimming::SpeedPerTorque => "speed_per_torque",
                Swimming::PropulsiveEfficiency => "propulsive_efficiency",
            }
            .to_owned(),
            Self::Probe { name, part, .. } => match part {
                Part::Scalar => format!("probe_{name}"),
                Part::Velocity(axis) => format!("probe_{name}_{}", AXES[*axis]),
                Part::Pressure => format!("probe_{name}_p"),
            },
        }
    }

    /// Each component of the force and the torque.
    pub fn forces(boundary: &str, dim: usize) -> Vec<Self> {
        let modes: &[usize] = if dim == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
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
        let parts = match components {
            1 => vec![Part::Scalar],
            _ => (0..components).map(Part::Velocity).chain([Part::Pressure]).collect(),
        };
        parts.into_iter().map(|part| Self::Probe { name: name.to_owned(), point, part }).collect()
    }

    /// The body whose resistance this needs.
    pub fn body(&self) -> Option<&str> {
        match self {
            Self::Resistance { body, .. } | Self::Swimming { body, .. } => Some(body),
            Self::Force { .. } | Self::Outflow { .. } | Self::Probe { .. } => None,
        }
    }
}

/// A rigid motion. Its power against a traction is a component of force or torque.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    pub velocity: Point,
    pub spin: Point,
    pub centre: Point,
}

impl Motion {
    /// Unit speed along x, y, z for modes 0 to 2, and unit spin about them for modes 3 to 5.
    pub fn unit(mode: usize, centre: Point) -> Self {
        let direction = Point::AXES[mode % 3];
        if mode < 3 {
            Self { velocity: direction, centre, ..Self::default() }
        } else {
            Self { spin: direction, centre, ..Self::default() }
        }
    }

    pub fn at(&self, point: Point) -> Point {
        self.velocity + self.spin.cross(point - self.centre)
    }
}
