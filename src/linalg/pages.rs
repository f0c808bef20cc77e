//! How the solver's large arrays get their memory.

use bytemuck::Zeroable;
use rayon::prelude::*;

/// A large array of zeros, on huge pages where the system has them.
pub fn zeros<T: Zeroable + Send>(length: usize) -> Vec<T> {
    /// The bytes of a small page, and those that one task writes to.
    const PAGE: usize = 4 << 10;
    const RUN: usize = 2 << 20;
    let (mut array, size) = (bytemuck::zeroed_vec(length), size_of::<T>().clamp(1, PAGE));
    prefer_huge(&mut array);
    // A fresh page that is read first, as a sum does, faults twice and interrupts the other cores.
    array.par_chunks_mut(RUN / size).for_each(|run| {
        run.iter_mut().step_by(PAGE / size).for_each(|own| *own = T::zeroed());
    });
    array
}

/// Asks Linux to back the array with 2 MiB pages, which spares most page faults when it is first
/// written. Most distributions grant them only on request.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge<T>(array: &mut [T]) {
    const PAGE: usize = 2 << 20;
    let start = array.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(PAGE);
    let length = size_of_val(array).saturating_sub(skipped) / PAGE * PAGE;
    if length > 0 {
        // SAFETY: the range lies within `array`, and this advice changes no contents.
        // A refusal only costs speed.
        let _ = unsafe {
            rustix::mm::madvise(
                start.add(skipped).cast(),
                length,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge<T>(_: &mut [T]) {}

/// Gives the memory that the allocator has kept from earlier work back to the system. It is kept for
/// each thread, so a solve would otherwise come on top of it.
#[allow(unsafe_code)]
pub fn release_unused() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's declaration, and the call touches only free memory.
        unsafe extern "C" {
            safe fn malloc_trim(padding: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
