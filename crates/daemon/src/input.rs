//! Checks of what callers send: names, words, metadata and files.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, MAX_IMPORT_BYTES, expand_tilde, text};
use serde_json::{Map, Value};
use zeroize::Zeroizing;

pub(crate) const LONGEST_NAME: usize = 64;
pub(crate) const LONGEST_TEXT: usize = 200;
const MAX_METADATA_BYTES: usize = 64 << 10;

/// A name is typed in shells and stands in routes, so it holds nothing that needs care there.
pub(crate) fn check_name(name: &str) -> ApiResult<()> {
    let is_plain =
        name.starts_with(char::is_alphanumeric) && name.chars().all(|c| c.is_alphanumeric() || "-_.@+ ".contains(c));
    if is_plain && name.chars().count() <= LONGEST_NAME && name.trim() == name {
        return Ok(());
    }
    Err(ApiError::invalid(format!(
        "\"{}\" cannot be a name. Use up to {LONGEST_NAME} letters, digits, spaces or - _ . @ +, starting with a letter or digit.",
        text::excerpt(name, LONGEST_NAME)
    )))
}

/// One line of bounded length, or nothing.
pub(crate) fn tidy(word: &str) -> Option<String> {
    Some(text::excerpt(word, LONGEST_TEXT)).filter(|word| !word.is_empty())
}

pub(crate) fn check_metadata_size(stored: &Map<String, Value>, new: &Map<String, Value>) -> ApiResult<()> {
    let kept = stored.iter().filter(|(name, _)| !new.contains_key(*name));
    if kept.chain(new).map(|(name, value)| name.len() + value.to_string().len()).sum::<usize>() > MAX_METADATA_BYTES {
        return Err(ApiError::invalid(format!(
            "An account's metadata is limited to {} KiB. Store less.",
            MAX_METADATA_BYTES >> 10
        )));
    }
    Ok(())
}

pub(crate) fn absolute_path(path: &str) -> ApiResult<PathBuf> {
    Some(expand_tilde(path))
        .filter(|path| path.is_absolute())
        .ok_or_else(|| ApiError::invalid("The path must be a full one, from the root folder or ~/ on."))
}

pub(crate) fn within_limit<T: AsRef<[u8]>>(bytes: T) -> ApiResult<T> {
    if bytes.as_ref().len() > MAX_IMPORT_BYTES {
        return Err(ApiError::new(
            ErrorCode::TooLarge,
            format!("The file is over the limit of {} MiB. Split it.", MAX_IMPORT_BYTES >> 20),
        ));
    }
    Ok(bytes)
}

pub(crate) fn read_file(path: Option<&str>) -> ApiResult<Zeroizing<Vec<u8>>> {
    let path = absolute_path(path.ok_or_else(|| ApiError::invalid("Send the file's `path` or its `content`."))?)?;
    let unreadable = |cause: &dyn std::fmt::Display| {
        ApiError::invalid(format!("Cannot read {}: {cause}. Check the path.", path.display()))
    };
    if !path.is_file() {
        return Err(unreadable(&"it is not a file"));
    }
    let mut bytes = Zeroizing::new(Vec::new());
    File::open(&path)
        .and_then(|file| file.take(MAX_IMPORT_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(&error))?;
    within_limit(bytes)
}
