//! glibc keeps freed memory unless it is told otherwise. Other allocators give it back by themselves.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use std::ffi::c_int;

    pub(super) const M_ARENA_MAX: c_int = -8;

    // SAFETY: both take plain numbers, and lock what they change.
    #[expect(unsafe_code)]
    unsafe extern "C" {
        pub(super) safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        pub(super) safe fn malloc_trim(keep: usize) -> c_int;
    }
}

/// One heap for all threads, since only the first is trimmed in full. Call it before any thread starts.
pub(crate) fn prepare_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::mallopt(glibc::M_ARENA_MAX, 1);
}

pub(crate) fn give_back_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::malloc_trim(0);
}
