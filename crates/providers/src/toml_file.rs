//! Reading a TOML file of the user's, with faults that name file, line and cause.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use lanyard_protocol::text;
use serde::de::DeserializeOwned;

pub const MAX_FILE_BYTES: u64 = 256 << 10;
/// Ends the fault of a file that the system would not read, which says nothing about its text.
pub(crate) const UNREADABLE: &str = "Make the file readable.";

pub struct TomlFile {
    name: String,
    text: String,
}

impl TomlFile {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let name = text::one_line(&path.display().to_string());
        // Opening a pipe would block the daemon.
        if !path.is_file() {
            return Err(format!("{name}: this is not a regular file. Replace or remove it."));
        }
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("{name}: {error}. {UNREADABLE}"))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(format!(
                "{name}: the file is over the limit of {} KiB. Is it the right one?",
                MAX_FILE_BYTES >> 10
            ));
        }
        let text = text::decode(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        // DOS editors end a file with Ctrl-Z.
        Ok(Self::new(name, text.trim_end_matches(['\u{1a}', '\0'])))
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, String> {
        // The library's own rendering quotes the line, which may hold a secret.
        toml::from_str(&self.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
            self.fault(line, &with_suggestion(error.message()))
        })
    }

    /// A fault in the value of a dotted `key`, at its line or else at that of its table.
    pub fn fault_at(&self, key: &str, cause: &str) -> String {
        let mut line = 0;
        for part in key.split('.') {
            let names_it = |text: &str| {
                text.trim_start_matches([' ', '\t', '['])
                    .strip_prefix(part)
                    .is_some_and(|rest| rest.trim_start().starts_with(['=', ']', '.']))
            };
            line += self.text.lines().skip(line).position(names_it).unwrap_or(0);
        }
        self.fault(line + 1, &format!("{key} {cause}"))
    }

    fn fault(&self, line: usize, cause: &str) -> String {
        format!("{}, line {line}: {}.", self.name, text::excerpt(cause, 400).trim_end_matches('.'))
    }
}

/// Shortens "unknown field `x`, expected one of `a`, `b`, ..." to the one that was meant.
fn with_suggestion(message: &str) -> String {
    if let Some((found, _)) = message.split_once("a nonzero u") {
        return format!("{found}a whole number from 1 up");
    }
    let mut names = message.split('`').skip(1).step_by(2);
    let Some(unknown) = names.next().filter(|_| message.starts_with("unknown ")) else { return message.to_owned() };
    match closest(unknown, names) {
        Some(meant) => format!("`{unknown}` is not known here. Write `{meant}` if that is what you meant"),
        None => message.to_owned(),
    }
}

/// The name that a mistyped one most likely stands for.
pub fn closest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(100).flat_map(char::to_lowercase).collect();
    let scored = names.into_iter().map(|name| (strsim::jaro_winkler(&typed, &name.to_lowercase()), name));
    scored.filter(|(score, _)| *score > 0.85).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}
