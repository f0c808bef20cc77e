//! Clusters that fail, refuse or forget. Scripts stand in for Slurm where its daemons cannot show a fault.

use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal};

use crate::slurm::{ON_SLURM, assert_each_ran_once, squares};
use crate::support::*;

const RUNS_ITS_TASK: &str = "for script; do :; done; SLURM_ARRAY_TASK_ID=0 sh \"$script\"";
const TIMES_OUT: &str = "echo 'sbatch: error: Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1";

fn with_commands(folder: Folder, commands: &[(&str, &str)]) -> Folder {
    for (name, script) in [("sacct", "exit 1")].iter().chain(commands) {
        folder.write_program(&format!("bin/{name}"), script);
    }
    let path = format!("{}:/usr/bin:/bin", folder.path("bin").display());
    folder.variable("PATH", &path)
}

#[test]
fn only_a_missing_squeue_means_that_there_is_no_cluster() {
    let folder =
        with_commands(squares(1), &[("sbatch", "echo 7"), ("squeue", "echo down >&2; exit 1")]);
    folder.run(&[ON_SLURM, "--detach"]).expect(0, &[]);
    folder
        .run(&["--fresh"])
        .expect(1, &["may still be writing", "down", "remove their folder `slurm`"]);
    assert!(folder.path("out/slurm/batch-1.json").exists());
    folder.variable("PATH", "/nowhere").solve(&["--fresh"]);
}

#[test]
fn a_time_out_of_sbatch_submits_no_case_twice() {
    let squeue = "[ -e taken ] || exit 0; case \"$*\" in *%o*) echo \"7 $(cat taken)\";; *) echo 7 0 COMPLETED None;; esac";
    let take = format!("{RUNS_ITS_TASK}; echo \"$script\" >> taken");
    // The controller takes the job though it does not answer, or else it never sees it.
    let lost = format!("[ -e tried ] || {{ touch tried; {TIMES_OUT}; }}; {take}; echo 7");
    for sbatch in [format!("{take}; {TIMES_OUT}"), lost] {
        let folder = with_commands(squares(1), &[("sbatch", &sbatch), ("squeue", squeue)]);
        assert_each_ran_once(&folder, folder.run(&[ON_SLURM]), 1);
        assert_eq!(folder.read("taken").lines().count(), 1);
        assert_eq!(folder.path("tried").exists(), !folder.path("out/slurm/batch-1.json").exists());
    }
}

#[test]
fn a_time_limit_is_remembered_after_slurm_has_purged_the_task() {
    let purged = ("squeue", "true");
    let accounted = ("sacct", "echo '7_0|TIMEOUT'");
    let folder = with_commands(squares(1), &[("sbatch", "echo 7"), purged, accounted]);
    folder.run(&[ON_SLURM, "slurm.retries=0"]).expect(1, &["7_0 left it unfinished: TIMEOUT"]);
    folder.run(&[ON_SLURM, "--detach"]).expect(0, &["TIMEOUT; it is submitted again"]);

    // Without accounting, the queue shows it for a while.
    let squeue = "echo >> polls; case $(wc -l < polls) in 1) echo 7 0 TIMEOUT; echo 7 1 RUNNING;; 2) echo 7 1 FAILED;; esac";
    let folder = with_commands(squares(2), &[("sbatch", "echo 7"), ("squeue", squeue)]);
    folder.run(&[ON_SLURM, "slurm.retries=0"]).expect(1, &["7_0 left it unfinished: TIMEOUT"]);
}

/// Slurm suspends a job by stopping all its processes.
#[test]
fn time_spent_suspended_does_not_count_against_the_mesher() {
    let folder = Folder::with(&poisson("file: part.geo", "default: {value: 0}"));
    let pause = format!(
        "If(Mesh.Algorithm3D == 10)\nSystemCall \"cd '{}'; touch started; until [ -e go ]; do sleep 0.05; done\";\nEndIf\n",
        folder.path("").display()
    );
    folder.write(
        "part.geo",
        format!("SetFactory(\"OpenCASCADE\"); Disk(1) = {{0, 0, 0, 1}};\n{pause}"),
    );
    let folder = folder.variable("FCFV_MESHER_TIMEOUT", "4");
    let mut run =
        folder.run_command(&[]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until("Gmsh meshes", || folder.path("started").exists());
    rustix::process::kill_process(Pid::from_child(&run), Signal::STOP).unwrap();
    std::thread::sleep(Duration::from_millis(4200));
    rustix::process::kill_process(Pid::from_child(&run), Signal::CONT).unwrap();
    std::thread::sleep(Duration::from_millis(100));
    folder.write("go", "");
    assert!(run.wait().unwrap().success());
    assert_eq!(folder.read("out/cases/case/mesher.log").matches("== Gmsh").count(), 1);
}

#[test]
#[ignore = "needs Slurm"]
fn the_variables_of_slurms_commands_hide_no_task_and_no_mesher() {
    let folder = squares(2).unprivileged().variable("SBATCH_WAIT", "1");
    folder.run(&[ON_SLURM, "--detach", "slurm.options=--hold", "slurm.retries=0"]).expect(0, &[]);
    let folder = folder.variable("SCANCEL_PARTITION", "hidden").variable("SLURM_CLUSTERS", "far");
    assert_eq!(folder.call(&["cancel", "out"]).stdout, "cancelled 2 Slurm tasks\n");
    assert_eq!(folder.call(&["cancel", "out"]).stdout, "cancelled 0 Slurm tasks\n");

    let folder = Folder::with(SQUARE).unprivileged().variable("SBATCH_EXPORT", "NONE");
    let folder = folder.variable("FCFV_GMSH_LIB", "/nowhere");
    folder.run(&[ON_SLURM, "mesh={mesher: gmsh}"]).expect(1, &["FCFV_GMSH_LIB"]);
}

#[test]
#[ignore = "needs Slurm"]
fn a_task_that_cannot_start_is_explained() {
    let folder = squares(2).unprivileged();
    let too_long =
        |place: &str| folder.run(&[ON_SLURM, "slurm.time=10", &format!("slurm.options={place}")]);
    too_long("--qos=short").expect(1, &["QOSMaxWall", "`slurm.time`"]);
    too_long("--partition=brief")
        .expect(1, &["can never start", "PartitionTimeLimit", "`slurm.time`"]);

    let log = std::fs::File::create(folder.path("log")).unwrap();
    let mut command = folder.run_command(&[ON_SLURM, "slurm.options=--hold", "slurm.retries=0"]);
    let mut submitter = command.stdout(Stdio::null()).stderr(log).spawn().unwrap();
    wait_until("the hold is told", || folder.read("log").contains("scontrol release"));
    assert!(folder.read("log").contains("2 waiting (JobHeldUser)"));

    // While the run does not look, the queue forgets its tasks, but the accounting does not.
    let signal =
        |signal| rustix::process::kill_process(Pid::from_child(&submitter), signal).unwrap();
    let job =
        folder.read("log").split("Slurm job ").nth(1).unwrap().lines().next().unwrap().to_owned();
    let slurm = |command: &str, options: &[&str]| {
        Command::new(command).args(options).arg(&job).output().unwrap()
    };
    signal(Signal::STOP);
    assert!(slurm("scancel", &[]).status.success());
    wait_until("the queue forgets", || {
        slurm("squeue", &["-h", "-t", "all", "-j"]).stdout.is_empty()
    });
    signal(Signal::CONT);
    wait_until("the run ends", || submitter.try_wait().unwrap().is_some());
    assert_eq!(submitter.wait().unwrap().code(), Some(1));
    assert!(folder.read("log").contains("left it unfinished: CANCELLED"), "{}", folder.read("log"));
}

/// The cluster `far` holds 8 jobs at once, with those that have just ended.
#[test]
#[ignore = "needs Slurm"]
fn a_sweep_waits_for_room_on_a_full_cluster() {
    let folder = squares(12).unprivileged();
    assert_each_ran_once(&folder, folder.run(&[ON_SLURM, "slurm.options=--clusters=far"]), 12);
}
