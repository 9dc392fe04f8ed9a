//! The config and the providers, as their files were at one moment.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use lanyard_protocol::Home;
use lanyard_providers::toml_file::TomlFile;
use lanyard_providers::{Certificates, Network, Provider, Registry};
use toml::Table;

use super::config::{Config, tables_in_force};
use super::files::save_settings_file;

/// Between tries at a file that the system would not let us read.
const RETRY_GAP: Duration = Duration::from_secs(5);

type Stamps = Vec<(PathBuf, Option<SystemTime>, u64)>;

pub(crate) struct Settings {
    pub config: Config,
    pub providers: Registry,
    pub network: Network,
    /// The fault in `config.toml`, which is also the first of `problems`.
    pub config_fault: Option<String>,
    /// Faults in the files, each with file, line and cause.
    pub problems: Vec<String>,
    /// What `config` was made from.
    pub tables: Table,
    certificate_files: Vec<PathBuf>,
    stamps: Option<Stamps>,
    retry_at: Option<Instant>,
}

fn stamps_of(files: impl Iterator<Item = PathBuf>) -> impl Iterator<Item = <Stamps as IntoIterator>::Item> {
    files.filter_map(|path| path.metadata().ok().map(|file| (path, file.modified().ok(), file.len())))
}

/// `None` while the folder of providers cannot be listed.
fn stamps(home: &Home, certificate_files: &[PathBuf]) -> Option<Stamps> {
    let files = Registry::files(&home.providers_folder()).ok()?.into_iter().chain([home.config_file()]);
    let files = files.chain(Registry::files(&home.system_providers_folder()).unwrap_or_default());
    Some(stamps_of(files.chain(certificate_files.iter().cloned())).collect())
}

pub(crate) fn config_folder(home: &Home) -> PathBuf {
    home.config_file().parent().map(Path::to_owned).unwrap_or_default()
}

/// The tables in force are kept on disk too, so that a restart finds them while the file has a fault.
fn load_config(home: &Home, before: Option<&Settings>) -> (Table, Option<String>) {
    let (path, copy) = (home.config_file(), home.data_folder().join("config.last-good"));
    let saved: Table = TomlFile::read(&copy).and_then(|file| file.parse()).unwrap_or_default();
    // A link that leads nowhere, as into an unmounted drive, is a fault and not an empty config.
    let file = if path.symlink_metadata().is_ok() { TomlFile::read(&path) } else { Ok(TomlFile::new("", "")) };
    let (tables, fault) = tables_in_force(file, before.map_or(&saved, |before| &before.tables));
    if tables != saved
        && let Err(error) = save_settings_file(&copy, true, &tables.to_string())
    {
        tracing::warn!("{error}");
    }
    (tables, fault)
}

impl Settings {
    /// Whether a file has changed since.
    pub(super) fn is_outdated(&self, home: &Home) -> bool {
        stamps(home, &self.certificate_files).is_some_and(|now| Some(now) != self.stamps)
    }

    pub(super) fn is_retry_due(&self) -> bool {
        self.retry_at.is_some_and(|retry_at| Instant::now() >= retry_at)
    }

    /// A provider whose manifest has no fault.
    pub(crate) fn usable(&self, id: &str) -> Option<&Arc<Provider>> {
        self.providers.entry(id)?.provider.as_ref().ok()
    }

    pub(super) fn load(home: &Home, before: Option<&Self>) -> Self {
        // Taken first, so that an edit during the reading is noticed.
        let stamps = stamps(home, &[]);
        let (tables, config_fault) = load_config(home, before);
        let config: Config = tables.clone().try_into().unwrap_or_default();
        let providers = Registry::load(
            &home.system_providers_folder(),
            &home.providers_folder(),
            before.map(|before| &before.providers),
        );

        let (folder, setting) = (config_folder(home), config.network.ca_certificate.as_deref());
        let (certificates, certificate_fault) = match setting.map(|setting| Certificates::load(setting, &folder)) {
            Some(Err(cause)) => (
                before.map(|before| before.network.certificates.clone()),
                Some(format!("{}: network.ca_certificate {cause}.", home.config_file().display())),
            ),
            loaded => (loaded.and_then(Result::ok), None),
        };
        let network = Network {
            proxy: config.network.proxy.clone(),
            no_proxy: config.network.no_proxy.clone(),
            certificates: certificates.unwrap_or_default(),
        };
        let mut certificate_files = providers.certificate_files.clone();
        certificate_files.extend(setting.and_then(|setting| Certificates::file(setting, &folder)));

        let broken = providers.entries().filter_map(|(_, entry)| entry.provider.as_ref().err().cloned());
        let mut problems: Vec<String> = config_fault.iter().cloned().chain(certificate_fault).chain(broken).collect();
        problems.extend(
            providers.read_faults.iter().filter(|fault| !problems.contains(fault)).cloned().collect::<Vec<_>>(),
        );
        problems.extend(providers.hidden_services().map(|id| {
            let file = home.providers_folder().join(format!("{id}.toml"));
            format!("{} hides the built-in service of that name. Give the file another name.", file.display())
        }));
        let is_news = |problem: &&String| before.is_none_or(|before| !before.problems.contains(problem));
        problems.iter().filter(is_news).for_each(|problem| tracing::warn!("{problem}"));
        let may_pass = |problem: &String| problem.contains("(os error");
        Self {
            retry_at: problems.iter().any(may_pass).then(|| Instant::now() + RETRY_GAP),
            stamps: stamps
                .map(|stamps| stamps.into_iter().chain(stamps_of(certificate_files.iter().cloned())).collect()),
            config,
            providers,
            network,
            config_fault,
            problems,
            tables,
            certificate_files,
        }
    }
}
