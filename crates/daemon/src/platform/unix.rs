use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use interprocess::local_socket::ListenerOptions;
use interprocess::local_socket::tokio::Listener;
use lanyard_protocol::{Home, socket};
use rustix::fs::Mode;
use rustix::process::{self, Resource, Rlimit};
use tokio::signal::unix::{SignalKind, signal};

/// Files are private from their first byte, and keys reach no core file or debugger.
pub(crate) fn harden_process() {
    process::umask(Mode::RWXG | Mode::RWXO);
    let _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    #[cfg(target_os = "linux")]
    let _ = process::set_dumpable_behavior(process::DumpableBehavior::NotDumpable);
    // A write past the file size limit then fails as it does on a full disk.
    // SAFETY: ignoring a signal installs no code.
    #[expect(unsafe_code)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Lets go of what the program that happened to start the daemon passed on: open files, such as a job's lock,
/// blocked signals and lowered limits. Call it before any file is opened or any thread started.
pub(crate) fn disown_parent() {
    let open = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let inherited: Vec<i32> = open.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    // SAFETY: nothing in this process owns a descriptor yet, and the signal set is initialised before it is read.
    #[expect(unsafe_code)]
    unsafe {
        for descriptor in inherited.into_iter().filter(|descriptor| *descriptor > libc::STDERR_FILENO) {
            libc::close(descriptor);
        }
        let mut none = std::mem::MaybeUninit::uninit();
        libc::sigemptyset(none.as_mut_ptr());
        libc::sigprocmask(libc::SIG_SETMASK, none.as_ptr(), std::ptr::null_mut());
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
    }
    for resource in [Resource::Cpu, Resource::Fsize, Resource::Data] {
        let maximum = process::getrlimit(resource).maximum;
        let _ = process::setrlimit(resource, Rlimit { current: maximum, maximum });
    }
}

/// How many files may be open at once, after raising that as far as is of use.
pub(crate) fn descriptor_limit() -> usize {
    const ENOUGH: u64 = 4096;
    let Rlimit { current, maximum } = process::getrlimit(Resource::Nofile);
    let wanted = maximum.map_or(ENOUGH, |maximum| maximum.min(ENOUGH));
    let is_raised = |current| {
        current >= wanted || process::setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok()
    };
    current.filter(|current| !is_raised(*current)).unwrap_or(wanted) as usize
}

/// Whether a session bus answers in an environment. Only Linux and the BSDs need one.
pub(crate) fn has_session_bus(variable: impl Fn(&str) -> Option<String>) -> bool {
    let usual = || Some(format!("unix:path={}/bus", variable("XDG_RUNTIME_DIR")?));
    let answers = |address: &str| match address.split([':', ',']).find_map(|part| part.strip_prefix("path=")) {
        Some(path) => {
            let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
            std::os::unix::net::UnixStream::connect(&*path).is_ok()
        }
        None => address.starts_with("unix:") || address.starts_with("tcp:"),
    };
    variable("DBUS_SESSION_BUS_ADDRESS").or_else(usual).is_some_and(|addresses| addresses.split(';').any(answers))
}

/// Lets the daemon outlive the terminal and the working directory of whoever started it.
pub(crate) fn leave_session() {
    let _ = process::setsid();
    let _ = std::env::set_current_dir("/");
}

/// The process stays the same, so a service manager sees no exit.
pub(crate) fn hand_over(mut successor: Command) -> io::Result<()> {
    Err(successor.exec())
}

pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    const STICKY: u32 = 0o1000;
    fs::create_dir_all(folder)?;
    let found = fs::metadata(folder)?;
    // A folder with other uses is left alone; the files in it are private all the same.
    let has_other_uses =
        found.mode() & STICKY != 0 || std::env::home_dir().is_some_and(|home| home.starts_with(folder));
    if found.uid() == process::geteuid().as_raw() && !has_other_uses {
        fs::set_permissions(folder, Permissions::from_mode(0o700))?;
    }
    Ok(())
}

pub(crate) fn is_open_to_others(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| found.mode() & 0o077 != 0)
}

/// The caller holds the home's lock, so a socket that is already there is a dead daemon's.
pub(crate) fn listen(home: &Home) -> io::Result<Listener> {
    let _ = fs::remove_file(home.socket());
    let listener =
        socket::with_name(home, |name| ListenerOptions::new().name(name).reclaim_name(false).create_tokio())?;
    fs::set_permissions(home.socket(), Permissions::from_mode(0o600))?;
    Ok(listener)
}

pub(crate) fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hangup = signal(SignalKind::hangup())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            _ = hangup.recv() => {}
        }
    })
}

/// So that a restart can listen again at once.
pub(crate) const REUSES_ADDRESS: bool = true;
