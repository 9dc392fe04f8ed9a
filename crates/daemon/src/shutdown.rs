//! Stopping, and becoming the program that is installed now, as after an upgrade, without losing work.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::{env, fs};

use derive_new::new;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode, HOME_VARIABLE, RestartRequest, SESSION_VARIABLES, Secret};
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::components::Components;
use crate::platform::has_session_bus;

#[derive(new)]
pub(crate) struct Shutdown {
    app: Arc<Components>,
    /// Taken at the start: once the file is replaced, the system names the deleted one.
    #[new(value = "env::current_exe().ok()")]
    program: Option<PathBuf>,
    /// Once a restart is wanted: what to add to the environment.
    #[new(default)]
    wanted: Mutex<Option<BTreeMap<String, Secret>>>,
    /// Each request that may change something holds a clone.
    #[new(default)]
    pub changing: Arc<()>,
    #[new(default)]
    pub requested: Notify,
}

impl Shutdown {
    /// Refuses while stopping would lose a login.
    pub(crate) fn request_stop(&self) -> ApiResult<()> {
        self.app.tokens.require_tokens_on_disk()?;
        self.requested.notify_one();
        Ok(())
    }

    pub(crate) fn request_restart(&self, request: RestartRequest) -> ApiResult<()> {
        let mut session = request.session;
        let joins_session = !has_session_bus(|name| env::var(name).ok())
            && has_session_bus(|name| session.get(name).map(|value| value.expose().to_owned()));
        session.retain(|name, value| {
            SESSION_VARIABLES.contains(&name.as_str())
                && !value.expose().contains('\0')
                && (joins_session || env::var_os(name).is_none())
        });
        let obstacle = if request.only_to_join_session && !joins_session {
            "it lacks nothing that this session has"
        } else if self.app.sign_ins.pending.any_waiting() {
            "a sign-in is under way. Finish or cancel it, and try again"
        } else if Arc::strong_count(&self.changing) > 2 {
            // The daemon holds one count itself, and this request another.
            "another command is under way. Try again when it has ended"
        } else if !self.program.as_ref().is_some_and(|program| program.is_file()) {
            "its program is gone. Run `lanyard daemon stop`"
        } else if !self.app.vault_keys.would_unlock_again() {
            "the vault would be locked afterwards. Run `lanyard daemon stop`, and then `lanyard unlock`"
        } else {
            self.app.tokens.require_tokens_on_disk()?;
            *self.wanted.lock() = Some(session);
            // Before the reply, so that whatever the caller reaches next is the new daemon.
            let _ = fs::remove_file(self.app.settings.home.socket());
            return self.request_stop();
        };
        Err(ApiError::new(ErrorCode::Conflict, format!("The daemon did not restart, because {obstacle}.")))
    }

    /// What to run once this daemon has stopped, if it was asked to restart.
    pub(crate) fn successor(&self) -> Option<Command> {
        let session = self.wanted.lock().take()?;
        let mut command = Command::new(self.program.as_ref()?);
        command.envs(session.iter().map(|(name, value)| (name, value.expose())));
        command
            .args(env::args_os().skip(1))
            .envs(self.app.settings.home.single_folder().map(|folder| (HOME_VARIABLE, folder)));
        self.app.vault_keys.pass_key_to(&mut command);
        Some(command)
    }
}
