//! A user's file on top of the system's file of the same name.

use toml::{Table, Value};

use super::Manifest;
use super::extend::{merge, split_origin};
use crate::toml_file::TomlFile;

/// The keys of both files. `None` when the user's is about another server, to which nothing that was preset applies.
pub(crate) fn on_top_of(
    preset: &Manifest,
    id: &str,
    system: &TomlFile,
    own: &TomlFile,
) -> Result<Option<Table>, String> {
    let mut above: Manifest = own.parse()?;
    above.oauth.issuer = above.oauth.issuer.or(above.issuer.take());
    let has_other_parent =
        above.extends.as_deref().is_some_and(|parent| parent != preset.extends.as_deref().unwrap_or(id));
    if has_other_parent || leads_elsewhere(preset, &above) {
        return Ok(None);
    }
    let mut keys: Table = system.parse()?;
    let has_other_app = above.oauth.client_id.is_some() && above.oauth.client_id != preset.oauth.client_id;
    if let Some(Value::Table(oauth)) = keys.get_mut("oauth").filter(|_| has_other_app) {
        oauth.remove("client_secret");
    }
    merge(&mut keys, own.parse()?);
    Ok(Some(keys))
}

fn leads_elsewhere(preset: &Manifest, above: &Manifest) -> bool {
    let issuers = [preset, above].map(|manifest| Some(manifest.oauth.issuer.as_ref()?.trim_end_matches('/')));
    let moves = |is_for_signing_in: bool| {
        let [before, after] = [preset, above].map(|manifest| {
            let urls = manifest.addresses().filter(|(key, _)| key.starts_with("oauth.") == is_for_signing_in);
            urls.filter_map(|(_, url)| Some(split_origin(url)?.0)).collect::<Vec<_>>()
        });
        !before.is_empty() && after.iter().any(|origin| !before.contains(origin))
    };
    matches!(issuers, [Some(before), Some(after)] if before != after) || moves(true) || moves(false)
}
