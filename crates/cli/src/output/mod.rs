//! All that is printed. Outside text passes through `paint`, a `Cell` or `one_line`, which make it inert.

pub mod account;
pub mod csv;
pub mod mail;
mod table;
pub mod time;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use lanyard_protocol::text::one_line;
pub use lanyard_protocol::text::shell_word;
use serde::Serialize;
pub use table::{Cell, Table};

use crate::failure::{Failure, Outcome, WRONG_USAGE};

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const WARY: Style = AnsiColor::Yellow.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const COMMAND: Style = AnsiColor::Cyan.on_default();

/// Styled text on one line. The streams drop the style for a pipe, and under `NO_COLOR`.
pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", one_line(text))
}

/// A line of the result.
pub fn say(line: impl Display) -> Outcome {
    anstream::stdout().write_all(format!("{line}\n").as_bytes()).map_err(Failure::Output)
}

/// The result of a command that changed something.
pub fn done(sentence: impl AsRef<str>) -> Outcome {
    say(format!("{} {}", paint(GOOD, "✓"), one_line(sentence.as_ref())))
}

/// Part of a result that is meant for programs, byte for byte.
pub fn raw(bytes: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()).map_err(Failure::Output)
}

/// A line that is not the result. Nothing is left to tell when stderr fails.
pub fn note(line: impl Display) {
    let _ = anstream::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn warn(text: &str) {
    note(format!("{} {}", paint(WARY.bold(), "warning:"), one_line(text)));
}

/// The `--json` flag.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Format {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Format {
    /// Prints `value` as JSON when that was asked for, and else lets `for_people` print it.
    pub fn print<T: Serialize>(self, value: &T, for_people: impl FnOnce(&T) -> Outcome) -> Outcome {
        if self.json { raw(json(value)? + "\n") } else { for_people(value) }
    }
}

/// Indented JSON. What could steer a terminal is escaped, which a JSON reader undoes.
pub fn json(value: &impl Serialize) -> Outcome<String> {
    let text = serde_json::to_string_pretty(value).map_err(|error| Failure::Output(error.into()))?;
    let mut inert = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                inert += &format!("\\u{:04x}", u32::from(character));
            }
            _ => inert.push(character),
        }
    }
    Ok(inert)
}

/// One JSON array, written an element at a time. After a failure it stays unclosed, so that no reader takes it
/// for whole.
#[derive(Default)]
pub struct JsonArray {
    unwritten: String,
    has_elements: bool,
}

impl JsonArray {
    pub fn push(&mut self, element: &impl Serialize) -> Outcome {
        self.unwritten.push(if std::mem::replace(&mut self.has_elements, true) { ',' } else { '[' });
        // Inside an array, for its indent.
        self.unwritten += json(&[element])?.trim_start_matches('[').trim_end_matches("\n]");
        if self.unwritten.len() < 64 << 10 { Ok(()) } else { raw(std::mem::take(&mut self.unwritten)) }
    }

    pub fn finish(self) -> Outcome {
        raw(self.unwritten + if self.has_elements { "\n]\n" } else { "[]\n" })
    }
}

/// Says why a command ended early, and gives its exit code.
pub fn report(failure: Failure) -> ExitCode {
    let (code, message) = match failure {
        Failure::Exit(code) => return code.into(),
        // The reader has all that it wanted, as in `lanyard items | head`.
        Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Failure::Output(error) => (1, format!("Cannot write the result: {error}.")),
        Failure::Usage(message) => (WRONG_USAGE, message),
        Failure::Api(error) => (error.code.exit_code(), error.message),
    };
    note(format!("{} {}", paint(BAD, "error:"), one_line(&message)));
    code.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_keeps_its_meaning_without_raw_controls() {
        let title = "a\u{1b}[2J\u{9b}2J\u{202e}é";
        let text = json(&title).unwrap();
        assert_eq!(text, r#""a\u001b[2J\u009b2J\u202eé""#);
        assert_eq!(serde_json::from_str::<String>(&text).unwrap(), title);
    }

    #[test]
    fn a_suggested_command_quotes_odd_names() {
        assert_eq!(shell_word("work-2"), "work-2");
        assert_eq!(shell_word("it's $HOME"), r"'it'\''s $HOME'");
    }
}
