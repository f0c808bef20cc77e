//! What this machine has room for.

/// A case's peak memory for each cell, with a margin: Stokes on tetrahedra, which needs most.
pub const BYTES_A_CELL: usize = 3500;

/// How many times as much a case needs that solves for quadratic fields.
pub const QUADRATIC_FACTOR: usize = 2;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The bytes of memory that this process may use: the machine's, or its container's.
pub fn memory() -> usize {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let total =
        read("/proc/meminfo").split_whitespace().nth(1).and_then(|kib| kib.parse::<usize>().ok());
    let container = read("/sys/fs/cgroup/memory.max").trim().parse().ok();
    total.map(|kib| kib << 10).into_iter().chain(container).min().unwrap_or(16 << 30)
}
