//! Becoming the program that is installed now, as after an upgrade, without losing work.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::{env, fs};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, HOME_VARIABLE, RestartRequest, SESSION_VARIABLES, Secret};
use parking_lot::Mutex;

use crate::daemon::Daemon;
use crate::platform::has_session_bus;

pub(crate) struct Restart {
    /// Taken at the start: once the file is replaced, the system names the deleted one.
    program: Option<PathBuf>,
    /// Once a restart is wanted: what to add to the environment.
    wanted: Mutex<Option<BTreeMap<String, Secret>>>,
    /// Each request that may change something holds a clone.
    pub changing: Arc<()>,
}

impl Restart {
    pub(crate) fn new() -> Self {
        Self { program: env::current_exe().ok(), wanted: Mutex::default(), changing: Arc::default() }
    }
}

impl Daemon {
    pub(crate) fn request_restart(&self, request: RestartRequest) -> ApiResult<()> {
        let (restart, mut session) = (&self.restart, request.session);
        let joins_session = !has_session_bus(|name| env::var(name).ok())
            && has_session_bus(|name| session.get(name).map(|value| value.expose().to_owned()));
        session.retain(|name, value| {
            SESSION_VARIABLES.contains(&name.as_str())
                && !value.expose().contains('\0')
                && (joins_session || env::var_os(name).is_none())
        });
        let obstacle = if request.only_to_join_session && !joins_session {
            "it lacks nothing that this session has"
        } else if self.sign_ins.any_waiting() {
            "a sign-in is under way. Finish or cancel it, and try again"
        } else if Arc::strong_count(&restart.changing) > 2 {
            // The daemon holds one count itself, and this request another.
            "another command is under way. Try again when it has ended"
        } else if !restart.program.as_ref().is_some_and(|program| program.is_file()) {
            "its program is gone. Run `lanyard daemon stop`"
        } else if !self.would_unlock_again() {
            "the vault would be locked afterwards. Run `lanyard daemon stop`, and then `lanyard unlock`"
        } else {
            self.require_tokens_on_disk()?;
            *restart.wanted.lock() = Some(session);
            // Before the reply, so that whatever the caller reaches next is the new daemon.
            let _ = fs::remove_file(self.home.socket());
            return self.request_stop();
        };
        Err(ApiError::new(ErrorCode::Conflict, format!("The daemon did not restart, because {obstacle}.")))
    }

    /// What to run once this daemon has stopped, if it was asked to restart.
    pub(crate) fn successor(&self) -> Option<Command> {
        let session = self.restart.wanted.lock().take()?;
        let mut command = Command::new(self.restart.program.as_ref()?);
        command.envs(session.iter().map(|(name, value)| (name, value.expose())));
        command.args(env::args_os().skip(1)).envs(self.home.single_folder().map(|folder| (HOME_VARIABLE, folder)));
        self.unlocker.pass_key_to(&mut command);
        Some(command)
    }
}
