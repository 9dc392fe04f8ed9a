//! Meeting a daemon that was started before Lanyard was upgraded.
//!
//! It is used for all that it can do. A request that it cannot serve has it restart as the
//! installed version, which it refuses while that would lose anything.

use lanyard_protocol::{ApiError, ApiResult, DaemonInfo, ErrorCode, NO_SUCH_ROUTE};

use crate::{Client, NO_BODY, launch, parse};

pub(crate) fn is_unknown_route(error: &ApiError) -> bool {
    error.code == ErrorCode::NotFound && error.message.starts_with(NO_SUCH_ROUTE)
}

fn older(daemon: &DaemonInfo, advice: &str) -> ApiError {
    let message = format!("The running daemon (version {}) is older than this program. {advice}", daemon.version);
    ApiError::new(ErrorCode::Conflict, message)
}

impl Client {
    /// Has the daemon finish its refreshes and start again, from the program that is installed now.
    pub fn restart_daemon(&self) -> ApiResult<DaemonInfo> {
        self.call_once("POST", "/api/restart", NO_BODY).map_err(|error| match error {
            _ if is_unknown_route(&error) => ApiError::new(error.code, "Run `lanyard daemon stop`, and try again."),
            _ => error,
        })?;
        launch::wait_for_answer(self.home(), || {
            parse(Self::passive(self.home().clone()).call_once("GET", "/api/health", NO_BODY)?)
        })
    }

    /// True when the daemon was older than this program, and is no longer.
    pub fn replace_older_daemon(&self) -> ApiResult<bool> {
        let running: DaemonInfo = parse(self.call_once("GET", "/api/health", NO_BODY)?)?;
        if !running.is_older() {
            return Ok(false);
        }
        if let Some(address) = self.remote_address() {
            return Err(older(&running, &format!("Upgrade Lanyard on the computer at {address}.")));
        }
        match self.restart_daemon().map_err(|refusal| older(&running, &refusal.message))? {
            same if same.is_older() => {
                Err(older(&same, "It is another installation's: run `lanyard daemon stop`, and try again."))
            }
            _ => Ok(true),
        }
    }
}
