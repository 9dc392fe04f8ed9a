//! Why a command ended early, and the exit code for it.

use std::io;

use lanyard_protocol::{ApiError, ErrorCode};

pub type Outcome<T = ()> = Result<T, Failure>;

pub const WRONG_USAGE: u8 = 2;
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
}

impl From<ApiError> for Failure {
    fn from(error: ApiError) -> Self {
        Self::Api(error)
    }
}
