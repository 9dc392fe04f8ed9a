//! What one launch of the program asks for.

use std::env;
use std::hash::{DefaultHasher, Hash, Hasher};

use lanyard_protocol::{Home, text};

const HELP: &str = "Lanyard's tray icon and window. Starts the daemon when it is not running.

Usage: lanyard-desktop [--hidden]

  --hidden       Start in the tray, with no window
  -h, --help     Print this help
  -V, --version  Print the version";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Launch {
    Window,
    Hidden,
    Print(&'static str),
}

impl Launch {
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Result<Self, String> {
        arguments.try_fold(Self::Window, |launch, argument| match (argument.as_str(), launch) {
            (_, Self::Print(_)) => Ok(launch),
            ("--hidden", _) => Ok(Self::Hidden),
            ("-h" | "--help", _) => Ok(Self::Print(HELP)),
            ("-V" | "--version", _) => Ok(Self::Print(concat!("lanyard-desktop ", env!("CARGO_PKG_VERSION")))),
            _ => Err(format!("Unknown argument `{}`. See `lanyard-desktop --help`.", text::excerpt(&argument, 60))),
        })
    }
}

/// GTK would panic without one.
pub fn require_display() -> Result<(), &'static str> {
    if !lanyard_client::platform::has_display() {
        return Err("There is no display. Start it from a desktop session, or use the `lanyard` command.");
    }
    Ok(())
}

/// Gives each `LANYARD_HOME` its own instance, so that a launch never raises another vault's window.
pub fn instance_suffix(home: &Home) -> String {
    if env::var_os(lanyard_protocol::HOME_VARIABLE).is_none_or(|folder| folder.is_empty()) {
        return String::new();
    }
    let mut hasher = DefaultHasher::new();
    home.data_folder().hash(&mut hasher);
    format!(".home{:x}", hasher.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(arguments: &[&str]) -> Result<Launch, String> {
        Launch::parse(arguments.iter().map(|argument| argument.to_string()))
    }

    #[test]
    fn the_window_opens_unless_hidden() {
        assert_eq!(parse(&[]), Ok(Launch::Window));
        assert_eq!(parse(&["--hidden"]), Ok(Launch::Hidden));
        assert_eq!(parse(&["--help", "--hidden"]), Ok(Launch::Print(HELP)));
    }

    #[test]
    fn an_unknown_argument_is_named() {
        assert!(parse(&["--hiden"]).unwrap_err().contains("`--hiden`"));
    }
}
