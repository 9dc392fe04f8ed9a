//! Why a command ended early, and the exit code for it.

use std::io;
use std::process::ExitCode;

use lanyard_protocol::text::one_line;
use lanyard_protocol::{ApiError, ErrorCode};

use crate::output::{BAD, note, paint};

pub type Outcome<T = ()> = Result<T, Failure>;

const WRONG_USAGE: u8 = 2;
/// What a shell reports for a program that Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub enum Failure {
    Api(ApiError),
    Usage(String),
    /// The command has already said what is wrong.
    Exit(u8),
    /// Writing the result failed.
    Output(io::Error),
}

impl Failure {
    pub fn other(message: impl Into<String>) -> Self {
        Self::Api(ApiError::new(ErrorCode::Internal, message))
    }

    pub fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Exit(code) => return code.into(),
            // The reader has all that it wanted, as in `lanyard items | head`.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
            Self::Output(error) => (1, format!("Cannot write the result: {error}.")),
            Self::Usage(message) => (WRONG_USAGE, message),
            Self::Api(error) => (error.code.exit_code(), error.message),
        };
        note(format!("{} {}", paint(BAD, "error:"), one_line(&message)));
        code.into()
    }
}

impl From<ApiError> for Failure {
    fn from(error: ApiError) -> Self {
        Self::Api(error)
    }
}
