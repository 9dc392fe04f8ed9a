//! The name under which the daemon listens: a Unix socket, or a named pipe on Windows.

use std::io;

use interprocess::local_socket::Name;

use crate::Home;

/// Calls `act` with a name that reaches this home's socket.
#[cfg(unix)]
pub fn with_name<T>(home: &Home, act: impl FnOnce(Name<'_>) -> io::Result<T>) -> io::Result<T> {
    use std::os::fd::AsRawFd;

    use interprocess::local_socket::{GenericFilePath, ToFsName};

    /// A socket address holds 104 bytes on macOS and 108 on Linux.
    const LONGEST_PATH: usize = 100;

    let path = home.socket();
    if cfg!(target_os = "linux") && path.as_os_str().len() > LONGEST_PATH {
        let folder = std::fs::File::open(home.data_folder())?;
        let short = format!("/proc/self/fd/{}/lanyard.sock", folder.as_raw_fd());
        return act(short.to_fs_name::<GenericFilePath>()?);
    }
    act(path.to_fs_name::<GenericFilePath>()?)
}

/// Calls `act` with a name that reaches this home's pipe.
#[cfg(windows)]
pub fn with_name<T>(home: &Home, act: impl FnOnce(Name<'_>) -> io::Result<T>) -> io::Result<T> {
    use interprocess::local_socket::{GenericNamespaced, ToNsName};

    // A pipe's name may hold any character but a backslash.
    let name = home.socket().to_string_lossy().to_lowercase().replace('\\', "/");
    act(name.to_ns_name::<GenericNamespaced>()?)
}
