//! Each solver alone, on matrices whose solutions are known.

use super::dense::Cholesky;
use super::gmres::{Job, Preconditioned};
use super::*;
use crate::mesh::{NONE, Point};
use crate::random::Random;

fn noise(length: usize) -> Vec<f64> {
    let mut random = Random::new(7);
    (0..length).map(|_| random.uniform() - 0.5).collect()
}

/// The five-point Laplacian on a square grid, `across` times as stiff along its second axis.
fn laplacian(n: usize, across: f64) -> Csr {
    Csr::from_rows(n * n, n * n, |row, entries| {
        let (i, j) = (row % n, row / n);
        entries.push((row as u32, 2.0 + 2.0 * across));
        let neighbours = [
            (i > 0, -1, 1.0),
            (i + 1 < n, 1, 1.0),
            (j > 0, -(n as i32), across),
            (j + 1 < n, n as i32, across),
        ];
        for (_, offset, weight) in neighbours.into_iter().filter(|neighbour| neighbour.0) {
            entries.push(((row as i32 + offset) as u32, -weight));
        }
    })
}

/// A row of cells, each between two faces, whose last face is open.
fn channel(cells: usize) -> System {
    let matrix = Csr::from_rows(cells, cells, |row, entries| {
        entries.push((row as u32, 2.1));
        let beside = [row.wrapping_sub(1), row + 1].into_iter().filter(|&other| other < cells);
        entries.extend(beside.map(|other| (other as u32, -1.0)));
    });
    let flow = Flow {
        shifts: Vec::new(),
        cells: (1..=cells as u32)
            .map(|next| [next - 1, if next as usize == cells { NONE } else { next }])
            .collect(),
        normals: vec![Point::X; cells],
        masses: vec![1.0; cells],
        volumes: vec![1.0; cells],
        centroids: (0..cells).map(|cell| cell as f64 * Point::X).collect(),
        slip: Vec::new(),
        anchors: Vec::new(),
        incidence: Csr::from_rows(cells, cells, |cell, entries| {
            entries.push((cell as u32, 1.0));
            entries.extend(cell.checked_sub(1).map(|behind| (behind as u32, -1.0)));
        }),
    };
    System::new(matrix, 2, Some(flow))
}

fn product(matrix: &Csr, x: &[f64]) -> Vec<f64> {
    (0..matrix.height()).map(|row| matrix.row(row).map(|(column, a)| a * x[column]).sum()).collect()
}

#[track_caller]
fn assert_near(observed: &[f64], expected: &[f64], limit: f64) {
    assert_eq!(observed.len(), expected.len());
    let worst = observed
        .iter()
        .zip(expected)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, |a: f64, b| if b.is_nan() { b } else { a.max(b) });
    assert!(worst <= limit, "observed a difference of {worst}, expected at most {limit}");
}

#[test]
fn both_scalar_solvers_find_a_known_solution() {
    let (system, x) = (System::new(laplacian(60, 1.0), 1, None), noise(3600));
    let b = product(&system.matrix, &x);
    for mut solver in
        [Solver::direct(&system).unwrap(), Solver::iterative(&system, Hints::default())]
    {
        assert_near(&solver.solve(b.clone(), 1e-12, &|_, _| {}).unwrap().x, &x, 1e-9);
    }
}

#[test]
fn multigrid_needs_few_iterations_whatever_the_size_and_the_anisotropy() {
    for (n, across) in [(30, 1.0), (240, 1.0), (120, 1e-4), (120, 1e4)] {
        let system = System::new(laplacian(n, across), 1, None);
        let solved =
            Solver::iterative(&system, Hints::default()).solve(vec![1.0; n * n], 1e-8, &|_, _| {});
        let iterations = solved.unwrap().iterations;
        assert!(iterations <= 18, "{iterations} iterations on {n}² with {across}");
    }
}

#[test]
fn both_flow_solvers_find_a_known_velocity_and_pressure() {
    const CELLS: usize = 300;
    let (system, x) = (channel(CELLS), noise(3 * CELLS));
    let (u, p) = x.split_at(2 * CELLS);
    let along = |c: usize| u.iter().skip(c).step_by(2).copied().collect::<Vec<_>>();
    let forces = [0, 1].map(|c| product(&system.matrix, &along(c)));
    let rise = |face: usize| p.get(face + 1).unwrap_or(&0.0) - p[face];
    let inflow =
        |cell: usize| cell.checked_sub(1).map_or(0.0, |behind| u[2 * behind]) - u[2 * cell];
    let momentum = (0..CELLS).flat_map(|face| [forces[0][face] + rise(face), forces[1][face]]);
    let b: Vec<f64> = momentum.chain((0..CELLS).map(inflow)).collect();
    for mut solver in
        [Solver::direct(&system).unwrap(), Solver::iterative(&system, Hints::default())]
    {
        assert_near(&solver.solve(b.clone(), 1e-11, &|_, _| {}).unwrap().x, &x, 1e-6);
    }
}

#[test]
fn a_solution_does_not_depend_on_those_that_are_found_with_it() {
    let (system, all) = (channel(300), noise(7 * 900));
    let rights: Vec<_> =
        all.chunks(900).zip(3..).map(|(b, digits)| (b.to_vec(), 0.1f64.powi(digits))).collect();
    let mut solver = Solver::iterative(&system, Hints::default());
    for (together, (b, tolerance)) in solver
        .solve_all(rights.iter().cloned().map(Right::from).collect(), &|_, _| {})
        .unwrap()
        .into_iter()
        .zip(rights)
    {
        assert_eq!(together.x, solver.solve(b, tolerance, &|_, _| {}).unwrap().x);
    }
}

/// A diagonal matrix with the entries 1, 2, 3, 1, 2, 3, … and no preconditioner.
struct ThreeEigenvalues;

impl Preconditioned for ThreeEigenvalues {
    fn apply(&mut self, jobs: &mut [Job]) {
        for Job { factor, v, z, image } in jobs {
            for i in 0..v.len() {
                z[i] = *factor * v[i];
                image[i] = (1 + i % 3) as f32 * z[i];
            }
        }
    }
}

#[test]
fn gmres_takes_one_iteration_for_each_eigenvalue() {
    let b = noise(99);
    let mut state = SolverState::new(
        (b.clone(), dense::inner(&b, &b).sqrt()),
        1e-5,
        MAX_ITERATIONS,
        &|_, _| {},
    );
    gmres::improve(&mut ThreeEigenvalues, &mut [&mut state]).unwrap();
    assert_eq!(state.monitor.iterations, 3);
    let expected: Vec<f64> = b.iter().enumerate().map(|(i, b)| b / (1 + i % 3) as f64).collect();
    assert_near(&state.x, &expected, 1e-5);
}

#[test]
fn a_solve_that_falls_short_is_an_error() {
    let system = System::new(laplacian(20, 1.0), 1, None);
    for mut solver in
        [Solver::direct(&system).unwrap(), Solver::iterative(&system, Hints::default())]
    {
        let error = solver.solve(noise(400), 1e-30, &|_, _| {}).err().unwrap();
        assert_eq!(error.kind(), crate::ErrorKind::Solver);
    }
}

#[test]
fn dense_factors_leave_out_the_directions_that_a_matrix_lacks() {
    let factors =
        Cholesky::new(vec![vec![4.0, 2.0, 0.0], vec![2.0, 1.0, 0.0], vec![0.0, 0.0, 9.0]]);
    let mut x = [8.0, 4.0, 3.0];
    factors.solve(&mut x);
    assert_eq!(factors.rank(), 2);
    assert_near(&x, &[2.0, 0.0, 1.0 / 3.0], 1e-15);
}

#[test]
fn a_sparse_product_agrees_with_applying_its_factors_in_turn() {
    let left = laplacian(70, 3.0);
    let right =
        Csr::from_rows(4900, 50, |row, entries| entries.push((row as u32 % 50, row as f64)));
    let (x, y) = (noise(50), noise(4900));
    assert_near(&product(&left.times(&right), &x), &product(&left, &product(&right, &x)), 1e-9);
    let both_ways = [
        dense::inner(&y, &product(&right, &x)),
        dense::inner(&x, &product(&right.transposed(), &y)),
    ];
    assert_near(&both_ways[..1], &both_ways[1..], 1e-7);
}

#[test]
fn a_solver_that_stalls_factorises_if_it_may() {
    let (system, b) = (System::new(laplacian(500, 1.0), 1, None), noise(250_000));
    // A coarse space of one unknown leaves conjugate gradients with the smoother alone.
    let solver = || {
        let useless = Csr::from_rows(b.len(), 1, |row, entries| {
            entries.extend((row == 0).then_some((0, 1.0)))
        });
        Solver::iterative(&system, Hints { coarse_space: Some(useless), ..Hints::default() })
    };
    assert!(solver().solve(b.clone(), 1e-11, &|_, _| {}).unwrap().iterations > PATIENCE);
    assert_eq!(solver().or_direct(true).solve(b.clone(), 1e-11, &|_, _| {}).unwrap().iterations, 0);
}

#[test]
fn frontal_factors_solve_an_unsymmetric_grid() {
    const SIDE: usize = 30;
    let matrix = Csr::from_sums(SIDE * SIDE, SIDE * SIDE, |row, sums| {
        sums.add(row, 0.1);
        let near = [
            (row + 1, 2.0),
            (row + SIDE, -1.0),
            (row.wrapping_sub(1), -2.0),
            (row.wrapping_sub(SIDE), 1.0),
        ];
        near.into_iter()
            .filter(|own| own.0 < SIDE * SIDE)
            .for_each(|(column, a)| sums.add(column, a));
    });
    let exact: Vec<f64> = (0..SIDE * SIDE).map(|i| (i as f64).sin()).collect();
    let mut x: Vec<f64> = (0..exact.len()).map(|row| matrix.dot(row, &exact)).collect();
    super::frontal::Frontal::new(&matrix).unwrap().solve(&mut x);
    let worst = x.iter().zip(&exact).map(|(x, exact)| (x - exact).abs()).fold(0.0, f64::max);
    assert!(worst < 1e-10, "off by {worst}");
}

#[test]
fn arnoldi_finds_one_negative_eigenvalue_among_positive_ones() {
    for (third, expected) in [(3.0, false), (-3.0, true)] {
        let inverse = |i: usize| if i == 2 { third } else { (i + 1) as f64 };
        let apply = |x: &[f64]| Ok(x.iter().enumerate().map(|(i, x)| x / inverse(i)).collect());
        assert_eq!(super::has_negative_eigenvalue(&[1.0; 300], apply).unwrap(), expected);
    }
}
