//! The built-in providers and the user's own. A file that is broken disables only its provider.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use crate::connector::{Discovery, Memo, NoConnector};
use crate::connectors::{self, BUILT_IN, BuiltIn};
use crate::manifest::{Manifest, extend};
use crate::net::Trust;
use crate::services::{SERVICES, Service};
use crate::toml_file::{TomlFile, UNREADABLE, closest};
use crate::{Certificates, Outcome, Provider, ProviderError};

const LONGEST_ID: usize = 48;

#[derive(Clone)]
pub struct Entry {
    /// Defined by a file of the user's.
    pub custom: bool,
    /// The provider, or why it is disabled.
    pub provider: Result<Arc<Provider>, String>,
}

#[derive(Clone)]
pub struct Registry {
    entries: BTreeMap<String, Entry>,
    /// The files that manifests name as `ca_certificate`.
    pub certificate_files: Vec<PathBuf>,
    /// Files or a folder that the system would not let us read. They are to be tried again.
    pub read_faults: Vec<String>,
}

fn provider(id: &str, manifest: Manifest, base: Option<&BuiltIn>, certificates: Certificates) -> Arc<Provider> {
    Arc::new(Provider {
        id: id.to_owned(),
        connector: base.map_or(&NoConnector, |base| base.connector),
        can_sync: base.is_some() && !manifest.sync.what.is_empty(),
        is_own_server: base.is_none() || manifest.has_moved_endpoints,
        knows_permissions: base.is_some() || !manifest.permissions.is_empty(),
        trust: Trust::SystemAnd(certificates),
        manifest,
        discovery: Discovery::default(),
        memo: Memo::default(),
    })
}

impl Registry {
    /// The manifests in a folder, without the hidden files that editors and Finder leave there.
    pub fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
        let mut files = match fs::read_dir(folder) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Vec::new(),
            entries => entries?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?,
        };
        let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        files.retain(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")) && !is_hidden(path));
        files.sort();
        Ok(files)
    }

    /// What the system will not let us read, as when it is out of file descriptors, stays as it was `before`.
    pub fn load(folder: &Path, before: Option<&Self>) -> Self {
        let built_in = BUILT_IN.iter().map(|base| {
            let provider = Manifest::built_in(base)
                .map(|manifest| provider(base.id, manifest, Some(base), Certificates::default()));
            (base.id.to_owned(), Entry { custom: false, provider })
        });
        let mut registry = Self { entries: built_in.collect(), certificate_files: Vec::new(), read_faults: Vec::new() };
        let files = match Self::files(folder) {
            Ok(files) => files,
            Err(error) => {
                let read_faults = vec![format!("{}: {error}. Make the folder readable.", folder.display())];
                return Self { read_faults, ..before.cloned().unwrap_or(registry) };
            }
        };
        for path in files {
            let id = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let provider = match TomlFile::read(&path) {
                Ok(file) => Self::read_manifest(&id, &file, folder, &mut registry.certificate_files),
                Err(fault) if fault.ends_with(UNREADABLE) => {
                    registry.read_faults.push(fault.clone());
                    let last_good = before.and_then(|before| before.entry(&id)).filter(|entry| entry.custom);
                    last_good.map_or(Err(fault), |entry| entry.provider.clone())
                }
                Err(fault) => Err(fault),
            };
            registry.entries.insert(id, Entry { custom: true, provider });
        }
        registry
    }

    /// The fault in a manifest that is not yet in `folder`.
    pub fn check(id: &str, file: &TomlFile, folder: &Path) -> Result<(), String> {
        Self::read_manifest(id, file, folder, &mut Vec::new()).map(drop)
    }

    fn read_manifest(
        id: &str,
        file: &TomlFile,
        folder: &Path,
        certificate_files: &mut Vec<PathBuf>,
    ) -> Result<Arc<Provider>, String> {
        let is_plain =
            id.starts_with(char::is_alphanumeric) && id.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        if !is_plain || id.len() > LONGEST_ID {
            return Err(file.fault_at("name", &format!("of the file is the provider's id: use up to {LONGEST_ID} letters, digits, dots, dashes or underscores")));
        }
        let (manifest, base) = Manifest::custom(id, file)?;
        let setting = manifest.ca_certificate.as_deref();
        certificate_files.extend(setting.and_then(|setting| Certificates::file(setting, folder)));
        let certificates = setting.map(|setting| Certificates::load(setting, folder)).transpose();
        let certificates = certificates.map_err(|cause| file.fault_at("ca_certificate", &cause))?;
        Ok(provider(id, manifest, base, certificates.unwrap_or_default()))
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.entries.iter().map(|(id, entry)| (id.as_str(), entry))
    }

    pub fn entry(&self, id: &str) -> Option<&Entry> {
        self.entries.get(id)
    }

    /// The self-hosted services. A user's own provider of the same id hides one.
    pub fn services(&self) -> impl Iterator<Item = &'static Service> {
        SERVICES.iter().filter(|service| !self.entries.contains_key(service.id))
    }

    pub fn service(&self, id: &str) -> Option<&'static Service> {
        self.services().find(|service| service.id == id)
    }

    pub fn get(&self, id: &str) -> Outcome<&Arc<Provider>> {
        match self.entry(id).map(|entry| &entry.provider) {
            Some(Ok(provider)) => Ok(provider),
            Some(Err(problem)) => {
                Err(ProviderError::setup(format!("The provider {id} is disabled until its file is mended. {problem}")))
            }
            None if self.service(id).is_some() => Err(ProviderError::setup(format!(
                "{id} is a self-hosted service, where accounts are made, not connected. See `lanyard service --help`."
            ))),
            None => {
                let advice = match closest(id, self.entries.keys().map(String::as_str)) {
                    Some(meant) => format!("Did you mean {meant}?"),
                    None => "`lanyard providers` lists them; your own are files in the providers folder.".into(),
                };
                Err(ProviderError::setup(format!(
                    "There is no provider called {}. {advice}",
                    lanyard_protocol::text::excerpt(id, 64)
                )))
            }
        }
    }
}

impl Manifest {
    pub(crate) fn built_in(provider: &BuiltIn) -> Result<Self, String> {
        let file = TomlFile::new(provider.id, provider.manifest);
        file.parse::<Self>()?.finish(provider.id, &file)
    }

    /// Reads a user's file. One that is named after a built-in provider extends that one.
    pub(crate) fn custom(id: &str, file: &TomlFile) -> Result<(Self, Option<&'static BuiltIn>), String> {
        let own: Self = file.parse()?;
        let parent = match &own.extends {
            Some(name) => Some(connectors::find(name).ok_or_else(|| {
                let known: Vec<_> = BUILT_IN.iter().map(|provider| provider.id).collect();
                file.fault_at("extends", &format!("names no built-in provider. Choose from {}", known.join(", ")))
            })?),
            None => connectors::find(id),
        };
        let manifest = match parent {
            Some(parent) => extend(parent.id, parent.manifest, id, file)?,
            None => own,
        };
        Ok((manifest.finish(id, file)?, parent))
    }
}
