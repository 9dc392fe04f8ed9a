//! Becoming the program that is installed now, as after an upgrade, without losing work.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, HOME_VARIABLE};

use crate::daemon::Daemon;

pub(crate) struct Restart {
    /// Taken at the start: once the file is replaced, the system names the deleted one.
    program: Option<PathBuf>,
    is_wanted: AtomicBool,
    /// Each request that may change something holds a clone.
    pub changing: Arc<()>,
}

impl Restart {
    pub(crate) fn new() -> Self {
        Self { program: env::current_exe().ok(), is_wanted: AtomicBool::new(false), changing: Arc::default() }
    }
}

impl Daemon {
    pub(crate) fn request_restart(&self) -> ApiResult<()> {
        let restart = &self.restart;
        let obstacle = if self.sign_ins.any_waiting() {
            "a sign-in is under way. Finish or cancel it, and try again"
        } else if Arc::strong_count(&restart.changing) > 2 {
            // Our own, and this request's.
            "another command is under way. Try again when it has ended"
        } else if !restart.program.as_ref().is_some_and(|program| program.is_file()) {
            "its program is gone. Run `lanyard daemon stop`"
        } else if !self.would_unlock_again() {
            "the vault would be locked afterwards. Run `lanyard daemon stop`, and then `lanyard unlock`"
        } else {
            self.save_all_unsaved()?;
            restart.is_wanted.store(true, Ordering::SeqCst);
            // Before the reply, so that whatever the caller reaches next is the new daemon.
            let _ = fs::remove_file(self.home.socket());
            return self.request_stop();
        };
        Err(ApiError::new(ErrorCode::Conflict, format!("The daemon did not restart, because {obstacle}.")))
    }

    /// What to run once this daemon has stopped, if it was asked to restart.
    pub(crate) fn successor(&self) -> Option<Command> {
        let program = self.restart.program.as_ref().filter(|_| self.restart.is_wanted.load(Ordering::SeqCst))?;
        let mut command = Command::new(program);
        command.args(env::args_os().skip(1)).envs(self.home.single_folder().map(|folder| (HOME_VARIABLE, folder)));
        self.unlocker.pass_key_to(&mut command);
        Some(command)
    }
}
