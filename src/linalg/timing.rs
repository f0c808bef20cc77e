//! Timing the kernels, for the benchmark.

use std::time::Instant;

use super::gmres::{self, Job, Preconditioned};
use super::state::FIRST_CYCLE;
use super::{Engine, Solver, zeros};

/// What a kernel streams from memory, and how long it takes.
pub struct Kernel {
    /// What it does.
    pub name: &'static str,
    /// In one call.
    pub bytes: usize,
    /// For one call.
    pub seconds: f64,
}

fn timed(name: &'static str, bytes: usize, mut call: impl FnMut()) -> Kernel {
    const CALLS: u32 = 10;
    call();
    let started = Instant::now();
    (0..CALLS).for_each(|_| call());
    Kernel { name, bytes, seconds: started.elapsed().as_secs_f64() / f64::from(CALLS) }
}

/// Times the main kernels of a flow's solver.
pub fn time_kernels(solver: &mut Solver) -> Vec<Kernel> {
    let Engine::Flow(system, stokes) = &mut solver.engine else {
        return Vec::new();
    };
    let size = system.face_unknowns() + system.cell_scales.len();
    let vector = |seed: usize| {
        let mut vector = zeros(size);
        vector
            .iter_mut()
            .enumerate()
            .for_each(|(i, value)| *value = ((i * seed) % 17) as f32 - 8.0);
        vector
    };
    let basis: Vec<Vec<f32>> = (1..=FIRST_CYCLE / 2).map(vector).collect();
    let (mut z, mut image, norms) = (vector(1), vector(2), vec![1e6; basis.len()]);
    let cycle = timed("multigrid cycle", stokes.velocity.multigrid.bytes_a_cycle(), || {
        _ = stokes.velocity.multigrid.apply(|_, b| b.fill([1.0; 4]))
    });
    let whole =
        timed("preconditioner and product", cycle.bytes + stokes.bytes_beside_the_cycle(), || {
            stokes.apply(&mut [Job { factor: 1.0, v: &basis[0], z: &mut z, image: &mut image }])
        });
    let gram_schmidt = timed("orthogonalisation", (2 * basis.len() + 3) * 4 * size, || {
        _ = gmres::orthogonalise(&basis, &norms, &mut image)
    });
    vec![cycle, whole, gram_schmidt]
}
