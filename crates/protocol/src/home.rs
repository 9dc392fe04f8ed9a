use std::env;
use std::path::{Path, PathBuf};

use crate::{ApiError, ApiResult};

pub const HOME_VARIABLE: &str = "LANYARD_HOME";
pub const KEY_VARIABLE: &str = "LANYARD_ENCRYPTION_KEY";
pub const KEY_FILE_VARIABLE: &str = "LANYARD_ENCRYPTION_KEY_FILE";
pub const SYSTEM_PROVIDERS_VARIABLE: &str = "LANYARD_SYSTEM_PROVIDERS";

/// Where one installation keeps its files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Home {
    data: PathBuf,
    config: PathBuf,
}

impl Home {
    /// `LANYARD_HOME`, or else the platform's usual folders.
    pub fn from_environment() -> ApiResult<Self> {
        if let Some(folder) = env::var_os(HOME_VARIABLE).filter(|folder| !folder.is_empty()) {
            return Ok(Self::at(folder));
        }
        match (dirs::data_local_dir(), dirs::config_dir()) {
            (Some(data), Some(config)) => Ok(Self { data: data.join("lanyard"), config: config.join("lanyard") }),
            _ => Err(ApiError::invalid(format!(
                "This user has no home folder. Set {HOME_VARIABLE} to a folder for Lanyard's files."
            ))),
        }
    }

    /// One folder for everything.
    pub fn at(folder: impl AsRef<Path>) -> Self {
        // The daemon outlives the working directory of whoever starts it.
        let folder = std::path::absolute(&folder).unwrap_or_else(|_| folder.as_ref().to_owned());
        Self { data: folder.clone(), config: folder }
    }

    /// The value of `LANYARD_HOME` that leads here, unless these are two default folders.
    pub fn single_folder(&self) -> Option<&Path> {
        (self.data == self.config).then_some(&self.data)
    }

    pub fn data_folder(&self) -> &Path {
        &self.data
    }

    pub fn database(&self) -> PathBuf {
        self.data.join("lanyard.db")
    }

    pub fn mirror(&self) -> PathBuf {
        self.data.join("mirror.db")
    }

    pub fn socket(&self) -> PathBuf {
        self.data.join("lanyard.sock")
    }

    /// Locked for as long as a daemon runs on this data.
    pub fn lock_file(&self) -> PathBuf {
        self.data.join("lanyard.lock")
    }

    /// Present while this home uses another computer's daemon.
    pub fn pairing_file(&self) -> PathBuf {
        self.data.join("paired.json")
    }

    pub fn log_file(&self) -> PathBuf {
        self.data.join("lanyardd.log")
    }

    pub fn config_file(&self) -> PathBuf {
        self.config.join("config.toml")
    }

    pub fn providers_folder(&self) -> PathBuf {
        self.config.join("providers")
    }

    /// The manifests that an employer or distributor has set for every user of this computer.
    pub fn system_providers_folder(&self) -> PathBuf {
        match env::var_os(SYSTEM_PROVIDERS_VARIABLE).filter(|folder| !folder.is_empty()) {
            Some(folder) => folder.into(),
            // A manifest says where tokens go, and any user may create a folder in ProgramData.
            None if cfg!(windows) => PathBuf::from(env::var_os("ProgramFiles").unwrap_or(r"C:\Program Files".into()))
                .join(r"Lanyard\providers"),
            None if cfg!(target_os = "macos") => "/Library/Application Support/Lanyard/providers".into(),
            None => "/etc/lanyard/providers".into(),
        }
    }
}

/// A typed path, with a leading `~` as the user's home folder. No shell expands one in a form, in quotes or after `=`.
pub fn expand_tilde(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    path.strip_prefix("~").ok().zip(env::home_dir()).map_or_else(|| path.into(), |(rest, home)| home.join(rest))
}
