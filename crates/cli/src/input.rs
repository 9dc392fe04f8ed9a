//! Stdin and prompts. Every read has a limit, and takes text in any usual encoding.

use std::io::{self, BufRead, IsTerminal, Read, Write};

use lanyard_protocol::text::{decode, is_legacy, one_line};
use lanyard_protocol::{ApiError, ErrorCode, MAX_TOKEN_BYTES, SHORTEST_PASSPHRASE, Secret, expand_tilde};
use zeroize::Zeroizing;

use crate::failure::{Failure, Outcome};
use crate::output::warn;

/// The longest token, in UTF-16, with a mark before it and a line end after it.
const MAX_LINE_BYTES: usize = 2 * MAX_TOKEN_BYTES + 8;

/// Whether someone is there to answer questions.
pub fn is_interactive() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn read_all(source: impl Read, most_bytes: usize) -> Outcome<Secret> {
    let mut bytes = Zeroizing::new(Vec::new());
    source.take(most_bytes as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > most_bytes {
        return Err(too_large("The input", most_bytes));
    }
    if is_legacy(&bytes) {
        warn("The input is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.");
    }
    Ok(Secret::new(decode(&bytes)))
}

/// The next line without the space around it, or nothing at the end of the input.
pub fn read_line() -> Outcome<Option<Secret>> {
    line_from(io::stdin().lock())
}

fn line_from(reader: impl BufRead) -> Outcome<Option<Secret>> {
    let mut bytes = Zeroizing::new(Vec::new());
    reader.take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut bytes).map_err(unreadable)?;
    if bytes.len() > MAX_LINE_BYTES {
        return Err(too_large("The line", MAX_TOKEN_BYTES));
    }
    // In little-endian UTF-16, the read stops halfway through the line end.
    if bytes.len() % 2 == 1 && bytes.contains(&0) {
        bytes.push(0);
    }
    Ok((!bytes.is_empty()).then(|| Secret::new(decode(&bytes).trim())))
}

pub fn read_hidden(prompt: &str) -> Outcome<Secret> {
    let typed = rpassword::prompt_password(format!("{}: ", one_line(prompt))).map_err(unreadable)?;
    Ok(Secret::new(Zeroizing::new(typed).trim()))
}

/// A secret from a hidden prompt on a terminal, and else from the next line of stdin.
pub fn read_secret(what: &str) -> Outcome<Secret> {
    let secret = if io::stdin().is_terminal() {
        Some(read_hidden(&format!("Paste the {what} (it stays hidden)"))?)
    } else {
        read_line()?
    };
    secret
        .filter(|secret| !secret.expose().is_empty())
        .ok_or_else(|| Failure::Usage(format!("No {what} was given. It is read from the first line of stdin.")))
}

/// A passphrase from a hidden prompt, and else from the next line of stdin. A new one is typed twice.
pub fn read_passphrase(prompt: &str, is_new: bool) -> Outcome<Secret> {
    if !io::stdin().is_terminal() {
        return read_secret("passphrase");
    }
    let passphrase = read_hidden(prompt)?;
    if is_new && passphrase.expose().chars().count() < SHORTEST_PASSPHRASE {
        return Err(Failure::other(format!(
            "A passphrase needs at least {SHORTEST_PASSPHRASE} characters. Several words are best."
        )));
    }
    if is_new && read_hidden("Once more")? != passphrase {
        return Err(Failure::other("The two passphrases differ, so nothing was done. Try again."));
    }
    Ok(passphrase)
}

/// The bytes of a file, or of stdin for `-`. One byte past the limit is enough for the daemon to refuse them.
pub fn read_bytes(path: &std::path::Path, most_bytes: usize) -> Outcome<Zeroizing<Vec<u8>>> {
    let source: io::Result<Box<dyn Read>> = if path.as_os_str() == "-" {
        Ok(Box::new(io::stdin()))
    } else {
        std::fs::File::open(expand_tilde(path)).map(|file| Box::new(file) as _)
    };
    let mut bytes = Zeroizing::new(Vec::new());
    let read = source.and_then(|source| source.take(most_bytes as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes)
        .map_err(|error| Failure::other(format!("Cannot read {}: {error}. Check the path.", path.display())))
}

/// A path as the daemon needs it, which has a working directory of its own.
pub fn absolute(path: &std::path::Path) -> Outcome<String> {
    let path = std::path::absolute(expand_tilde(path)).ok().and_then(|path| path.into_os_string().into_string().ok());
    path.ok_or_else(|| Failure::Usage("The path is empty or not valid UTF-8. Choose another.".to_owned()))
}

/// Has the user type `word` before something that cannot be undone, unless `--yes` was given.
pub fn confirm(is_confirmed: bool, cost: &str, word: &str) -> Outcome {
    if is_confirmed {
        return Ok(());
    }
    if !is_interactive() {
        return Err(Failure::Usage(format!("{cost} Add --yes if you mean that.")));
    }
    crate::output::note(cost);
    if ask(&format!("Type {word} to go on"), None)? == word {
        Ok(())
    } else {
        Err(Failure::other(format!("That was not {word}, so nothing was changed.")))
    }
}

/// Asks until there is an answer. Enter alone picks the `default`, if there is one.
pub fn ask(question: &str, default: Option<&str>) -> Outcome<String> {
    let offer =
        default.filter(|default| !default.is_empty()).map(|default| format!(" [{default}]")).unwrap_or_default();
    loop {
        let _ = write!(io::stderr(), "{}{offer}: ", one_line(question));
        let answer = read_line()?.ok_or_else(|| Failure::other("The input ended, so nothing was changed."))?;
        if let Some(answer) = Some(answer.expose()).filter(|answer| !answer.is_empty()).or(default) {
            return Ok(answer.to_owned());
        }
    }
}

fn unreadable(error: io::Error) -> Failure {
    Failure::other(format!("Cannot read the input: {error}."))
}

fn too_large(what: &str, most_bytes: usize) -> Failure {
    let limit =
        if most_bytes >> 20 > 0 { format!("{} MiB", most_bytes >> 20) } else { format!("{} KiB", most_bytes >> 10) };
    let message = format!("{what} is over {limit}. Check that it is the right file.");
    ApiError::new(ErrorCode::TooLarge, message).into()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn an_endless_line_is_refused() {
        let endless = io::BufReader::new(io::repeat(b'a'));
        assert!(matches!(line_from(endless), Err(Failure::Api(error)) if error.code == ErrorCode::TooLarge));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_token_reads_alike_however_it_was_saved(token in "[!-~]{1,40}", mark in "\u{feff}?", end in "( ?\r?\n(more\n)?)?") {
            let saved = format!("{mark}{token}{end}");
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                let line = line_from(bytes).unwrap().unwrap();
                prop_assert_eq!(line.expose(), token.as_str());
            }
        }
    }
}
