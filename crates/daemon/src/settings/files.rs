//! Writing a settings file whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use lanyard_vault::{VaultError, write_durably};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// A file that is a link into the user's own dotfiles stays one, also when its target is not there yet.
pub(crate) fn save_settings_file(path: &Path, overwrite: bool, text: &str) -> Result<(), VaultError> {
    let targets =
        std::iter::successors(Some(path.to_owned()), |link| Some(link.parent()?.join(link.read_link().ok()?)));
    let path = &targets.take(MOST_LINKS).last().unwrap_or_default();
    let failed = |source| VaultError::File { path: path.to_owned(), source };
    path.parent().map(fs::create_dir_all).transpose().map_err(failed)?;
    write_durably(path, overwrite, |file| file.write_all(text.as_bytes()).map_err(failed))
}
