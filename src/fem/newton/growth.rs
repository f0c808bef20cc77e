//! Whether a disturbance of a steady state grows without oscillating, where no maximum principle tells.
//!
//! With the tangent `J` and the mass `M`, a disturbance obeys `M δ′ = −J δ`. So it grows if `J⁻¹ M` has a negative
//! eigenvalue. Those of the largest size belong to the slowest disturbances, which are the first to turn.

use crate::error::{ErrorKind, Result};
use crate::fem::assembly::Operator;
use crate::fem::space::Space;
use crate::fem::tangent::Tangent;
use crate::linalg::has_negative_eigenvalue;

/// The share of its residual that each solve leaves. An iterative solver has a first look with the second, for
/// which its linear level does.
const SHARES: [f64; 2] = [3e-3, 0.5];

/// A warning if one does. The operators are the transposed ones.
pub fn growing_disturbance(spaces: &[&Space], operators: &[Operator]) -> Result<Option<String>> {
    let masses: Vec<f64> = spaces.iter().flat_map(|space| lumped_mass(space)).collect();
    let tangent = Tangent::new(spaces, operators);
    let mut solver = tangent.solver(spaces, true)?;
    let shares = if solver.is_one_iterated() { &SHARES[..] } else { &SHARES[..1] };
    for &share in shares.iter().rev() {
        let apply = |x: &[f64]| {
            Ok(solver.solve(x.iter().zip(&masses).map(|(x, mass)| x * mass).collect(), share)?.x)
        };
        match has_negative_eigenvalue(&masses, apply) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) if error.kind() == ErrorKind::Solver => {
                return Ok(Some(format!(
                    "whether this state is stable could not be checked: {}",
                    error.message()
                )));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(Some("this state is unstable, so no real system would keep it, and no bar can tell: a small disturbance of it grows".to_owned()))
}

/// For each unknown. A flow without inertia follows at once.
fn lumped_mass(space: &Space) -> Vec<f64> {
    let (components, mut masses) = (space.domain.components, vec![0.0; space.unknowns()]);
    for cell in space.cells().filter(|_| space.is_carried || !space.domain.is_flow()) {
        let density = space.domain.material(cell).density.unwrap_or(1.0);
        let rows = space
            .nodes
            .cell(cell)
            .iter()
            .map(|&node| space.constraints.rows[node as usize] as usize);
        for row in rows.filter(|&row| row < space.constraints.free.len()) {
            masses[components * row..][..components]
                .iter_mut()
                .for_each(|own| *own += density * space.volumes[cell]);
        }
    }
    masses
}
