//! The built-in providers and the user's own. A file that is broken disables only its provider.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::built_in::{BUILT_IN, BuiltIn};
use crate::connector::NoConnector;
use crate::hosted::{SERVICES, Service};
use crate::manifest::Manifest;
use crate::memo::Memo;
use crate::oauth::Discovery;
use crate::toml_file::{TomlFile, closest};
use crate::{Connector, Fault, Outcome};

const LONGEST_ID: usize = 48;

pub struct Provider {
    pub id: String,
    pub manifest: Manifest,
    pub connector: &'static dyn Connector,
    pub can_sync: bool,
    pub(crate) discovery: Discovery,
    pub(crate) memo: Memo,
}

pub struct Entry {
    /// Defined by a file of the user's.
    pub custom: bool,
    /// The provider, or why it is disabled.
    pub provider: Result<Arc<Provider>, String>,
}

pub struct Registry(BTreeMap<String, Entry>);

fn provider(id: &str, manifest: Manifest, base: Option<&BuiltIn>) -> Arc<Provider> {
    Arc::new(Provider {
        id: id.to_owned(),
        connector: base.map_or(&NoConnector, |base| base.connector),
        can_sync: base.is_some() && !manifest.sync.what.is_empty(),
        manifest,
        discovery: Discovery::default(),
        memo: Memo::default(),
    })
}

impl Registry {
    /// The manifests in a folder, without the hidden files that editors and Finder leave there.
    pub fn files(folder: &Path) -> Vec<PathBuf> {
        let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let mut files: Vec<_> = paths
            .filter(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")) && !is_hidden(path))
            .collect();
        files.sort();
        files
    }

    pub fn load(folder: &Path) -> Self {
        let built_in = BUILT_IN.iter().map(|base| {
            let provider = Manifest::built_in(base).map(|manifest| provider(base.id, manifest, Some(base)));
            (base.id.to_owned(), Entry { custom: false, provider })
        });
        let custom = Self::files(folder).into_iter().map(|path| {
            let id = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let provider = TomlFile::read(&path).and_then(|file| Self::read_custom(&id, &file));
            (id, Entry { custom: true, provider })
        });
        Self(built_in.chain(custom).collect())
    }

    pub fn read_custom(id: &str, file: &TomlFile) -> Result<Arc<Provider>, String> {
        let is_plain =
            id.starts_with(char::is_alphanumeric) && id.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        if !is_plain || id.len() > LONGEST_ID {
            return Err(file.fault_at("name", &format!("of the file is the provider's id: use up to {LONGEST_ID} letters, digits, dots, dashes or underscores")));
        }
        Manifest::custom(id, file).map(|(manifest, base)| provider(id, manifest, base))
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.0.iter().map(|(id, entry)| (id.as_str(), entry))
    }

    pub fn entry(&self, id: &str) -> Option<&Entry> {
        self.0.get(id)
    }

    /// The self-hosted services. A user's own provider of the same id hides one.
    pub fn services(&self) -> impl Iterator<Item = &'static Service> {
        SERVICES.iter().filter(|service| !self.0.contains_key(service.id))
    }

    pub fn service(&self, id: &str) -> Option<&'static Service> {
        self.services().find(|service| service.id == id)
    }

    pub fn get(&self, id: &str) -> Outcome<&Arc<Provider>> {
        match self.entry(id).map(|entry| &entry.provider) {
            Some(Ok(provider)) => Ok(provider),
            Some(Err(problem)) => {
                Err(Fault::setup(format!("The provider {id} is disabled until its file is mended. {problem}")))
            }
            None if self.service(id).is_some() => Err(Fault::setup(format!(
                "{id} is a self-hosted service, where accounts are made, not connected. See `lanyard service --help`."
            ))),
            None => {
                let advice = match closest(id, self.0.keys().map(String::as_str)) {
                    Some(meant) => format!("Did you mean {meant}?"),
                    None => "`lanyard providers` lists them; your own are files in the providers folder.".into(),
                };
                Err(Fault::setup(format!(
                    "There is no provider called {}. {advice}",
                    lanyard_protocol::text::excerpt(id, 64)
                )))
            }
        }
    }
}
