//! Installing, building and running `peer.c`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, REPEATS, THREADS};

const COMMON: &str = "-k_pc_hypre_boomeramg_coarsen_type HMIS -k_pc_hypre_boomeramg_interp_type ext+i \
    -k_pc_hypre_boomeramg_P_max 4 -k_pc_hypre_boomeramg_strong_threshold 0.25 -k_pc_hypre_boomeramg_no_CF \
    -k_pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel -k_pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel";
const AGGRESSIVE: &str = "-k_pc_hypre_boomeramg_agg_nl 1";
/// The peer gets the better of these: a name, a hierarchy, and what suits that one for Stokes.
const SETTINGS: [(&str, &str, &str); 2] = [
    ("HMIS", "", "-schur_weight 0.7 -ksp_gmres_restart 100"),
    ("HMIS with one aggressive level", AGGRESSIVE, "-schur_weight 0.5 -ksp_gmres_restart 30"),
];

pub struct Peer(PathBuf);

pub struct Timing {
    pub seconds: f64,
    pub peak_bytes: f64,
}

fn output_of(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(
            format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into()
        );
    }
    Ok(String::from_utf8(output.stdout)?)
}

impl Peer {
    pub fn build(folder: &Path) -> Outcome<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        output_of(Command::new(root.join(".ci/install")).args([
            "libgmsh-dev",
            "petsc-dev",
            "openmpi-bin",
            "pkg-config",
        ]))?;
        let flags = output_of(Command::new("pkg-config").args(["--cflags", "--libs", "petsc"]))?;
        let program = folder.join("peer");
        output_of(
            Command::new("mpicc")
                .args(["-O3", "-march=native", "-o"])
                .arg(&program)
                .arg(root.join("benches/solver/peer.c"))
                .args(flags.split_whitespace()),
        )?;
        Ok(Self(program))
    }

    pub fn best(&self, system: &Path, is_stokes: bool) -> Outcome<Timing> {
        let mut best = Timing { seconds: f64::INFINITY, peak_bytes: 0.0 };
        // A minute of Stokes varies little from run to run.
        let repeats = if is_stokes { 1 } else { REPEATS };
        for (name, hierarchy, stokes) in
            SETTINGS.iter().flat_map(|settings| vec![*settings; repeats])
        {
            let options = [COMMON, hierarchy, if is_stokes { stokes } else { "" }].join(" ");
            let mut command = Command::new("mpiexec");
            command.envs([
                ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
                ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
                ("OMP_NUM_THREADS", "1"),
                ("OPENBLAS_NUM_THREADS", "1"),
            ]);
            command
                .args(["-n", &THREADS.to_string(), "--mca", "btl", "self,vader"])
                .arg(&self.0)
                .arg(system)
                .args(options.split_whitespace());
            let numbers: Vec<f64> = output_of(&mut command)?
                .split_whitespace()
                .map(str::parse)
                .collect::<Result<_, _>>()?;
            let [seconds, iterations, residual, peak_bytes] = numbers[..] else {
                return Err("the peer's line is not understood".into());
            };
            println!(
                "  PETSc, {name}: {seconds:.2} s, {iterations} iterations, residual {residual:.1e}, {:.0} MB",
                peak_bytes / 1e6
            );
            if residual <= 1.1e-8 && seconds < best.seconds {
                best = Timing { seconds, peak_bytes };
            }
        }
        if best.seconds.is_finite() {
            Ok(best)
        } else {
            Err("the peer never reached the residual".into())
        }
    }
}
