//! The file with which an administrator presets a client id.

use toml::{Table, Value};

use super::Manifest;

/// Those keys of a file that say which server it is about. Others, such as headers, may hold a secret.
pub(crate) fn describing_keys(file: &Table) -> Table {
    const TOP: [&str; 4] = ["extends", "name", "issuer", "fields"];
    const OAUTH: [&str; 8] =
        ["issuer", "authorize_url", "token_url", "device_url", "revoke_url", "redirect_uri", "scopes", "confidential"];
    let pick = |table: &Table, keys: &[&str]| -> Table {
        keys.iter().filter_map(|key| Some(((*key).to_owned(), table.get(*key)?.clone()))).collect()
    };
    let mut kept = pick(file, &TOP);
    for (name, keys) in [("oauth", &OAUTH[..]), ("api", &["base_url"])] {
        let table = file.get(name).and_then(Value::as_table).map(|table| pick(table, keys));
        kept.extend(table.filter(|table| !table.is_empty()).map(|table| (name.to_owned(), table.into())));
    }
    kept
}

impl Manifest {
    /// A manifest that is whole by itself, with a stand-in for the client id.
    pub fn preset_file(&self) -> String {
        let mut file = self.describing_keys.clone();
        if let Value::Table(oauth) = file.entry("oauth").or_insert(Table::new().into()) {
            oauth.insert("client_id".into(), "CLIENT-ID".into());
        }
        file.to_string()
    }
}
