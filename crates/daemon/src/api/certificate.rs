//! The daemon's TLS certificate: the user's, or one that it makes once and devices pin.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use lanyard_protocol::Home;
use lanyard_vault::{VaultError, write_durably};
use sha2::{Digest, Sha256};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::CryptoProvider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::gate::own_host_name;
use crate::settings::ApiConfig;

pub(super) struct Certificate {
    pub acceptor: TlsAcceptor,
    pub fingerprint: String,
}

impl Certificate {
    pub(super) fn load(home: &Home, config: &ApiConfig) -> Result<Self, String> {
        // Files and not the vault, so that a locked daemon can still say that it is locked.
        let own = [home.data_folder().join("api-certificate.pem"), home.data_folder().join("api-private-key.pem")];
        let beside_config = |path: &Path| home.config_file().with_file_name("").join(path);
        let [certificate, key] = match (&config.certificate, &config.private_key) {
            (Some(certificate), Some(key)) => [beside_config(certificate), beside_config(key)],
            (None, None) if own.iter().all(|path| path.exists()) => own,
            (None, None) => create(&own, config).map(|()| own)?,
            _ => return Err("`certificate` and `private_key` go together".into()),
        };
        let unusable = |path: &Path, what: &str| format!("{} is missing, or holds no {what} in PEM", path.display());
        let chain: Vec<_> = CertificateDer::pem_file_iter(&certificate).and_then(Iterator::collect).unwrap_or_default();
        let fingerprint =
            hex::encode(Sha256::digest(chain.first().ok_or_else(|| unusable(&certificate, "certificate"))?));
        let key = PrivateKeyDer::from_pem_file(&key).map_err(|_| unusable(&key, "private key"))?;
        let provider = CryptoProvider::get_default().ok_or("TLS is not set up")?.clone();
        let server = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?;
        let server = server.with_no_client_auth().with_single_cert(chain, key).map_err(|error| error.to_string())?;
        Ok(Self { acceptor: Arc::new(server).into(), fingerprint })
    }
}

fn create([certificate, key]: &[std::path::PathBuf; 2], config: &ApiConfig) -> Result<(), String> {
    let loopback = ["localhost", "127.0.0.1", "::1"].map(String::from);
    let names = loopback
        .into_iter()
        .chain(config.listen.map(|address| address.ip().to_string()))
        .chain(own_host_name())
        .chain(config.hosts.clone());
    let made = rcgen::generate_simple_self_signed(names.filter(|name| name.is_ascii()).collect::<Vec<_>>())
        .map_err(|error| error.to_string())?;
    let save_settings_file = |path: &Path, pem: String| {
        write_durably(path, true, |file| {
            file.write_all(pem.as_bytes()).map_err(|source| VaultError::File { path: path.to_owned(), source })
        })
    };
    save_settings_file(key, made.signing_key.serialize_pem())
        .and_then(|()| save_settings_file(certificate, made.cert.pem()))
        .map_err(|error| error.to_string())
}
