//! What this machine has room for.

use std::path::Path;

/// A case's peak memory for each cell, with a margin: Stokes on tetrahedra, which needs most.
pub const BYTES_A_CELL: usize = 3500;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The bytes of memory that this process may use: the machine's, its container's or its job's.
pub fn memory() -> usize {
    memory_by(|path| std::fs::read_to_string(path).unwrap_or_default())
}

fn memory_by(read: impl Fn(&Path) -> String) -> usize {
    let meminfo = read("/proc/meminfo".as_ref());
    let total = meminfo.split_whitespace().nth(1).and_then(|kib| kib.parse::<usize>().ok());
    let (groups, mut limits) = (read("/proc/self/cgroup".as_ref()), Vec::new());
    for line in groups.lines().chain(["0::/"]) {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // Slurm limits the job's group, which lies above the task's.
        let limit = |group: &Path| {
            read(&Path::new(root).join(group).join(file)).trim().parse::<usize>().ok()
        };
        limits.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit));
    }
    total.map(|kib| kib << 10).into_iter().chain(limits).min().unwrap_or(16 << 30)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_of_a_job_is_found_in_both_versions_of_cgroups() {
        for (groups, file) in [
            ("0::/slurm/job_7/step_0\n", "/sys/fs/cgroup/slurm/job_7/memory.max"),
            (
                "5:cpu:/\n4:memory:/slurm/job_7/step_0\n",
                "/sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes",
            ),
        ] {
            let files = [
                ("/proc/meminfo", "MemTotal: 8000000 kB"),
                ("/proc/self/cgroup", groups),
                (file, "5000\n"),
            ];
            let read = |path: &Path| {
                files.iter().find(|file| path == file.0).map_or("max", |file| file.1).to_owned()
            };
            assert_eq!(memory_by(read), 5000, "{groups}");
        }
    }
}
