//! The built-in providers, the system's and the user's own. A file that is broken disables only its provider.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use crate::connector::{Discovery, Memo, NoConnector};
use crate::connectors::{self, BUILT_IN, BuiltIn};
use crate::manifest::{Manifest, describing_keys, extend, on_top_of};
use crate::net::Trust;
use crate::services::{SERVICES, Service};
use crate::toml_file::{TomlFile, UNREADABLE, closest};
use crate::{Certificates, Outcome, Provider, ProviderError};

const LONGEST_ID: usize = 48;

#[derive(Clone)]
pub struct Entry {
    /// Defined by a file of the user's.
    pub custom: bool,
    /// By one of the user's or the system's.
    has_file: bool,
    /// The provider, or why it is disabled.
    pub provider: Result<Arc<Provider>, String>,
}

#[derive(Clone, Default)]
pub struct Registry {
    entries: BTreeMap<String, Entry>,
    system_files: Vec<PathBuf>,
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
    pub fn load(system_folder: &Path, folder: &Path, before: Option<&Self>) -> Self {
        let built_in = BUILT_IN.iter().map(|base| {
            let provider = Manifest::built_in(base)
                .map(|manifest| provider(base.id, manifest, Some(base), Certificates::default()));
            (base.id.to_owned(), Entry { custom: false, has_file: false, provider })
        });
        let mut registry = Self { entries: built_in.collect(), ..Self::default() };
        let unlisted = |folder: &Path, error| format!("{}: {error}. Make the folder readable.", folder.display());
        let own_files = match Self::files(folder) {
            Ok(files) => files,
            Err(error) => match before {
                Some(before) => return Self { read_faults: vec![unlisted(folder, error)], ..before.clone() },
                None => {
                    registry.read_faults.push(unlisted(folder, error));
                    Vec::new()
                }
            },
        };
        registry.system_files = Self::files(system_folder).unwrap_or_else(|error| {
            registry.read_faults.push(unlisted(system_folder, error));
            before.map(|before| before.system_files.clone()).unwrap_or_default()
        });

        let id_of = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut by_id: BTreeMap<String, [Option<PathBuf>; 2]> = BTreeMap::new();
        for (layer, paths) in [registry.system_files.clone(), own_files].into_iter().enumerate() {
            paths.into_iter().for_each(|path| by_id.entry(id_of(&path)).or_default()[layer] = Some(path.clone()));
        }
        for (id, [system, own]) in by_id {
            let read = |path: &PathBuf| Ok((TomlFile::read(path)?, path.parent().unwrap_or(folder).to_owned()));
            let provider = match system.iter().chain(&own).map(read).collect::<Result<Vec<_>, String>>() {
                Ok(files) => Self::read_manifest(&id, &files, &mut registry.certificate_files),
                Err(fault) if fault.ends_with(UNREADABLE) => {
                    registry.read_faults.push(fault.clone());
                    let last_good = before.and_then(|before| before.entry(&id)).filter(|entry| entry.has_file);
                    last_good.map_or(Err(fault), |entry| entry.provider.clone())
                }
                Err(fault) => Err(fault),
            };
            registry.entries.insert(id, Entry { custom: own.is_some(), has_file: true, provider });
        }
        registry
    }

    /// The fault in a manifest that is not yet in `folder`.
    pub fn check(id: &str, file: &TomlFile, folder: &Path) -> Result<(), String> {
        let file = TomlFile::new("manifest", file.text());
        Self::read_manifest(id, &[(file, folder.to_owned())], &mut Vec::new()).map(drop)
    }

    /// `files` is one file with its folder, or the system's and then the user's.
    fn read_manifest(
        id: &str,
        files: &[(TomlFile, PathBuf)],
        certificate_files: &mut Vec<PathBuf>,
    ) -> Result<Arc<Provider>, String> {
        let (mut file, mut folder) = (&files[0].0, &files[0].1);
        let is_plain =
            id.starts_with(char::is_alphanumeric) && id.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
        if !is_plain || id.len() > LONGEST_ID {
            return Err(file.fault_at("name", &format!("of the file is the provider's id: use up to {LONGEST_ID} letters, digits, dots, dashes or underscores")));
        }
        let (mut manifest, mut base) = Manifest::custom(id, file)?;
        if let Some((own, own_folder)) = files.get(1) {
            (manifest, base) = match on_top_of(&manifest, id, file, own)? {
                Some(keys) => Manifest::from_keys(id, keys, own)?,
                None => Manifest::custom(id, own)?,
            };
            // A certificate's path is relative to the file that names it.
            if own.parse::<Manifest>()?.ca_certificate.is_some() {
                (file, folder) = (own, own_folder);
            }
        }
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

    /// The ids of the user's files that hide a service. They stay in force, since they may have accounts.
    pub fn hidden_services(&self) -> impl Iterator<Item = &'static str> {
        SERVICES.iter().map(|service| service.id).filter(|id| self.entries.contains_key(*id))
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
        // Read as a manifest first, so that a fault has its line.
        file.parse::<Self>()?;
        Self::from_keys(id, file.parse()?, file)
    }

    /// A fault is reported in `file`.
    fn from_keys(id: &str, keys: toml::Table, file: &TomlFile) -> Result<(Self, Option<&'static BuiltIn>), String> {
        let describing_keys = describing_keys(&keys);
        let own: Self =
            keys.clone().try_into().map_err(|error: toml::de::Error| file.fault_at("name", error.message()))?;
        let parent = match &own.extends {
            Some(name) => Some(connectors::find(name).ok_or_else(|| {
                let known: Vec<_> = BUILT_IN.iter().map(|provider| provider.id).collect();
                file.fault_at("extends", &format!("names no built-in provider. Choose from {}", known.join(", ")))
            })?),
            None => connectors::find(id),
        };
        let mut manifest = match parent {
            Some(parent) => extend(parent.id, parent.manifest, id, keys, file)?,
            None => own,
        };
        manifest.describing_keys = describing_keys;
        Ok((manifest.finish(id, file)?, parent))
    }
}
