//! Sweeps through a real Slurm. `.ci/slurm` starts one on this machine.

use std::process::{Command, Stdio};

use crate::support::*;

const SWEEP: [&str; 4] = [
    "sweep.gamma=[0, pi/4, pi/2]",
    "adapt.tolerance=0.09",
    "mesh.edges_per_turn=12",
    "--threads=1",
];
const ON_SLURM: &str = "--executor=slurm";

fn swimmers() -> Folder {
    let folder = Folder::named("it's a \"sweep\" $HOME %j ");
    folder.write(
        "case.yaml",
        shipped("swimmer") + "slurm: {partition: main, time: 10, memory: 1G, cores: 1}\n",
    );
    folder
}

#[test]
#[ignore = "needs Slurm"]
fn slurm_gives_the_local_numbers_though_a_task_is_cancelled() {
    let (local, folder) = (swimmers(), swimmers());
    let expected = without_times(local.solve(&SWEEP));
    let log = std::fs::File::create(folder.path("log")).unwrap();
    let mut submitter = folder
        .run_command(&[&SWEEP[..], &[ON_SLURM]].concat())
        .stdout(Stdio::null())
        .stderr(log)
        .spawn()
        .unwrap();
    wait_until("the first task has made a step", || {
        folder.path("out/cases/gamma=0/step-1.state").exists()
    });
    let job =
        folder.read("log").split("Slurm job ").nth(1).unwrap().lines().next().unwrap().to_owned();
    assert!(Command::new("scancel").arg(format!("{job}_0")).status().unwrap().success());
    let status = submitter.wait().unwrap();
    let log = folder.read("log");
    assert!(
        status.success() && log.contains("CANCELLED") && log.contains("submitted 1 cases"),
        "{log}"
    );
    assert_eq!(without_times(folder.table("out/summary.csv")), expected);
    assert_eq!(without_times(folder.steps()), without_times(local.steps()));
}

#[test]
#[ignore = "needs Slurm"]
fn slurm_tasks_can_be_left_cancelled_and_joined_again() {
    let folder = swimmers();
    let run = |flags: &[&str]| folder.run(&[&SWEEP[..], flags].concat());
    run(&[ON_SLURM, "--detach", "slurm.options=--hold"]).expect(0, &["submitted 3 cases"]);
    run(&[]).expect(1, &["3 Slurm tasks are still writing"]);
    assert_eq!(folder.call(&["cancel", "out"]).expect(0, &[]).stdout, "cancelled 3 Slurm tasks\n");
    run(&[ON_SLURM, "slurm.partition=none"]).expect(1, &["sbatch", "partition"]);
    run(&[ON_SLURM, "--detach"]).expect(0, &["submitted 3 cases"]);
    let joined = run(&[ON_SLURM]).expect(0, &["in Slurm's queue already"]);
    assert!(
        !joined.stderr.contains("submitted") && joined.stdout.contains("was met in all 3 cases"),
        "{}",
        joined.stderr
    );
}
