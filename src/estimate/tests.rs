use proptest::prelude::*;

use super::{exact, paper};
use crate::fcfv::{self, Discretisation, Loads, Solution};
use crate::formats::{self, Contents};
use crate::formula::{Formula, Parameters};
use crate::law::{Condition, Data, Equation, Exact};
use crate::linalg::Method;
use crate::mesh::Point;
use crate::problem::{Boundary, Material, Problem, Selector, SolverSettings};
use crate::testing::{any_box_mesh, assert_close, seeded};

fn poisson(exact: &str) -> Problem {
    let (one, zero) = (Formula::constant(1.0), Formula::constant(0.0));
    let exact = Exact::new(vec![Formula::parse(exact, &Parameters::new(), 3).unwrap()], zero, None);
    let material = Material {
        tensor: None,
        further_terms: Vec::new(),
        name: String::new(),
        selector: Selector::Rest,
        source: exact.source(&[
            crate::law::Conduction::Scalar.stated(&one, &crate::law::Tensor::isotropic(&one))
        ]),
        power: None,
        density: None,
        fixed: (one.clone(), None),
        coefficient: one,
        exact: Some(exact),
    };
    let boundary = Boundary::new("", Selector::Rest, Condition::Dirichlet(Data::Exact));
    Problem::new(Equation::Poisson, vec![material], vec![boundary])
}

fn solve(scheme: &Discretisation) -> Solution {
    let (loads, system) = (Loads::of_problem(scheme).unwrap().0, scheme.assemble());
    let solved = scheme
        .solver(&system)
        .unwrap()
        .solve(scheme.right_hand_side(&loads), 1e-11, &|_, _| {})
        .unwrap();
    Solution::new(scheme, loads, &solved.x)
}

proptest! {
    #![proptest_config(seeded(40))]

    /// This recomputes the residual from the cells' fluxes, without the matrix.
    #[test]
    fn fluxes_cancel_across_every_face(mesh in any_box_mesh(), order in 1..=2usize, iterative: bool) {
        let (problem, method) = (poisson("sin(x + 2*y) + z^2"), if iterative { Method::Iterative } else { Method::Direct });
        let scheme = Discretisation::new(fcfv::domain(&mesh, &problem).unwrap(), SolverSettings { order, method, ..SolverSettings::default() });
        let (solution, mut sums) = (solve(&scheme), vec![0.0; scheme.faces.count()]);
        for cell in 0..mesh.cell_count() {
            let fluxes = scheme.element(cell).fluxes(&scheme.gather(&solution.on_faces, cell, 0), solution.loads.source(&scheme, cell, 0));
            scheme.faces.of_cell(cell).iter().zip(fluxes).for_each(|(&face, flux)| sums[face as usize] += flux);
        }
        let worst = scheme.free.iter().map(|&face| sums[face as usize].abs()).fold(0.0, f64::max);
        prop_assert!(worst < 1e-6, "the worst face is off by {worst}");
    }

    /// For a linear field the indicator is the true error of `u*`, and can be predicted exactly.
    #[test]
    fn the_indicator_is_exact_on_linear_fields(mesh in any_box_mesh()) {
        let problem = poisson("3*x - y + 2*z");
        let scheme = Discretisation::new(fcfv::domain(&mesh, &problem).unwrap(), SolverSettings::default());
        let solution = solve(&scheme);
        let (indicators, gradient) = (paper::in_cells(&scheme, &solution), Point::new(3.0, -1.0, 2.0 * (mesh.dim - 2) as f64));
        for (cell, &observed) in indicators.iter().enumerate() {
            assert_close("predicted", paper::predicted(mesh.shape(cell), &mesh.cell_points(cell), &[gradient]), observed, 1e-6);
        }
        let true_error = exact::errors(&scheme, &solution).unwrap().unwrap().worst_cell_first_order;
        assert_close("largest", indicators.into_iter().fold(0.0, f64::max), true_error, 1e-6);
    }
}

#[test]
#[ignore = "needs the public meshes"]
fn public_meshes_give_their_rows() {
    let folder = std::path::PathBuf::from(std::env::var_os("FCFV_PUBLIC_MESHES").unwrap());
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table
        .lines()
        .filter(|line| !line.starts_with('#'))
        .skip(1)
        .map(|line| line.split('\t').collect())
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let (file, [dim, cells, faces, volume, error_u, error_grad]) =
            (row[0], std::array::from_fn(|i| row[i + 1].parse::<f64>().unwrap()));
        let Contents::Mesh(mesh) =
            formats::checked(formats::draft(&folder.join(file)).unwrap(), file.as_ref())
                .unwrap()
                .contents
        else {
            panic!("{file} has no cells")
        };
        let problem =
            poisson(if mesh.dim == 3 { "x^2 + 2*y^2 + x*y + z^2" } else { "x^2 + 2*y^2 + x*y" });
        // The table is for the paper's stabilisation.
        let stabilisation = Some(if mesh.dim == 3 { 1e2 } else { 1e4 });
        let settings = SolverSettings { stabilisation, ..SolverSettings::default() };
        let scheme = Discretisation::new(fcfv::domain(&mesh, &problem).unwrap(), settings);
        assert_eq!(
            [mesh.dim, mesh.cell_count(), scheme.faces.count()].map(|count| count as f64),
            [dim, cells, faces],
            "{file}"
        );
        assert_close(file, mesh.volume(), volume, 1e-6);
        let solution = solve(&scheme);
        let errors = exact::errors(&scheme, &solution).unwrap().unwrap();
        assert_close(file, errors.gradient, error_grad, 0.005);
        assert_close(file, errors.value, error_u, 0.005);
    }
}
