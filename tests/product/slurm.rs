//! Sweeps on a cluster. `.ci/slurm` starts a real Slurm on this machine.

use std::process::{Command, Stdio};

use crate::support::*;

const SWEEP: [&str; 4] = [
    "sweep.gamma=[0, pi/4, pi/2]",
    "adapt.tolerance=0.09",
    "mesh.edges_per_turn=12",
    "--threads=1",
];
pub const ON_SLURM: &str = "--executor=slurm";

fn swimmers() -> Folder {
    let folder = Folder::named("it's a \"sweep\" $HOME %j ").unprivileged();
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

pub fn squares(count: usize) -> Folder {
    Folder::with(&format!(
        "{SQUARE}sweep: {{mesh.divisions: {{from: 2, to: {}, step: 1}}}}",
        count + 1
    ))
}

#[track_caller]
pub fn assert_each_ran_once(folder: &Folder, outcome: Outcome, count: usize) {
    let said = outcome.expect(0, &[]).stderr;
    let submitted = said.split("submitted ").skip(1).map(|rest| rest.split(' ').next().unwrap());
    assert_eq!(
        submitted.map(|count| count.parse::<usize>().unwrap()).sum::<usize>(),
        count,
        "{said}"
    );
    let rows = folder.table("out/summary.csv");
    assert!(rows.len() == count && rows.iter().all(|row| row.text("status") == "solved"), "{said}");
}

#[test]
#[ignore = "needs Slurm"]
fn tasks_are_followed_into_a_hidden_partition_and_onto_another_cluster() {
    for place in ["--partition=hidden", "--clusters=far"] {
        let folder = squares(2).unprivileged();
        let options = |more: &str| format!("slurm.options=[{place}, {more}]");
        folder.run(&[ON_SLURM, "--detach", &options("--hold")]).expect(0, &[]);
        assert_eq!(folder.call(&["cancel", "out"]).stdout, "cancelled 2 Slurm tasks\n");
        assert_each_ran_once(&folder, folder.run(&[ON_SLURM, &options("--begin=now+2")]), 2);
    }
}

/// An array may have 5 tasks, and the QOS `small` 3 in the queue.
#[test]
#[ignore = "needs Slurm"]
fn a_sweep_fits_under_the_limits_on_arrays_and_on_submitted_jobs() {
    for qos in ["normal", "small"] {
        let folder = squares(7).unprivileged();
        let outcome = folder.run(&[ON_SLURM, &format!("slurm.options=--qos={qos}")]);
        assert_each_ran_once(&folder, outcome, 7);
    }
    let folder = squares(7).unprivileged();
    let held = [ON_SLURM, "--detach", "slurm.options=[--qos=small, --hold]"];
    folder.run(&held).expect(0, &["no room for 4 cases"]);
    squares(1).unprivileged().run(&held).expect(1, &["MaxSubmitJob", "your other jobs"]);
    folder.call(&["cancel", "out"]).expect(0, &[]);
}

#[test]
fn a_result_that_the_file_system_shows_late_is_waited_for() {
    let folder = squares(1);
    folder.write_program("bin/squeue", "[ ! -e submitted ] || echo 7 0 COMPLETED");
    folder.write_program(
        "bin/sbatch",
        "for script; do :; done; SLURM_ARRAY_TASK_ID=0 sh \"$script\"; mv out/cases submitted; echo 7
(sleep 3; mv submitted out/cases) >/dev/null 2>&1 &",
    );
    let path = format!("{}:/usr/bin:/bin", folder.path("bin").display());
    let folder = folder.variable("PATH", &path);
    assert_each_ran_once(&folder, folder.run(&[ON_SLURM]), 1);
}

#[test]
fn a_folder_is_kept_to_one_run_on_a_file_system_without_locks() {
    let folder = squares(1);
    folder.write(
        "lock.c",
        "#include <errno.h>\nint flock(int file, int how) { errno = ENOSYS; return -1; }",
    );
    folder.compile("lock.c -o lock.so");
    let folder = folder.variable("LD_PRELOAD", "./lock.so");
    folder.solve(&[]);
    assert!(!folder.path("out/.fcfv-owner").exists());

    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let (alive, gone) = (std::process::id(), i32::MAX);
    for (owner, status) in [
        (format!("{host} {alive}"), 1),
        (format!("elsewhere {gone}"), 1),
        (format!("{host} {gone}"), 0),
    ] {
        folder.write("out/.fcfv-owner", owner);
        folder
            .run(&[])
            .expect(status, if status == 1 { &["another run", ".fcfv-owner"] } else { &[] });
    }
}
