//! What the arguments of many commands have in common.

/// The closing section of a `--help` page.
macro_rules! examples {
    ($($line:literal),+ $(,)?) => {
        concat!("\x1b[1mExamples:\x1b[0m", $("\n  ", $line),+)
    };
}
use clap::builder::NonEmptyStringValueParser;
pub(crate) use examples;

use crate::output::Format;

/// What every command about one account takes.
#[derive(clap::Args)]
pub struct Target {
    /// An account's name, or a provider's id when it has just one account
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    pub account: String,
    #[command(flatten)]
    pub format: Format,
}
