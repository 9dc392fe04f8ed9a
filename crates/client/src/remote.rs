//! A daemon on another computer, reached over TLS and known by its certificate's fingerprint.

use std::io;
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use lanyard_protocol::{ApiError, ApiResult, ErrorCode, Home, Secret};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, ClientConnection, DigitallySignedStruct, SignatureScheme, StreamOwned};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::deadline::{PROBE_TIME, SILENCE, Watched};
use crate::http::{self, Connection, Wait, unreachable};

pub const URL_VARIABLE: &str = "LANYARD_URL";
pub const API_KEY_VARIABLE: &str = "LANYARD_API_KEY";
pub const FINGERPRINT_VARIABLE: &str = "LANYARD_FINGERPRINT";

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A remote daemon sends a heartbeat every 30 seconds.
const EVENT_SILENCE: Duration = Duration::from_secs(75);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Remote {
    /// `HOST:PORT`.
    pub address: String,
    /// `None` for plain HTTP, which is for loopback alone.
    pub fingerprint: Option<String>,
    pub key: Secret,
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

pub(crate) fn key_from_environment() -> Option<Secret> {
    variable(API_KEY_VARIABLE).map(Secret::new)
}

impl Remote {
    /// From the environment, or else from this home's pairing.
    pub(crate) fn of(home: &Home) -> ApiResult<Option<Self>> {
        if let Some(url) = variable(URL_VARIABLE) {
            let lacking = |name: &str| ApiError::invalid(format!("{URL_VARIABLE} needs {name} beside it."));
            let (address, fingerprint) = match url.trim_end_matches('/').split_once("://") {
                Some(("http", address)) => (address, None),
                Some(("https", address)) => {
                    (address, Some(variable(FINGERPRINT_VARIABLE).ok_or_else(|| lacking(FINGERPRINT_VARIABLE))?))
                }
                _ => return Err(ApiError::invalid(format!("{URL_VARIABLE} must be like https://host:7823."))),
            };
            return Ok(Some(Self {
                address: address.into(),
                fingerprint,
                key: key_from_environment().ok_or_else(|| lacking(API_KEY_VARIABLE))?,
            }));
        }
        Ok(Self::paired(home)?.map(|paired| Self { key: key_from_environment().unwrap_or(paired.key), ..paired }))
    }

    pub(crate) fn paired(home: &Home) -> ApiResult<Option<Self>> {
        let file = home.pairing_file();
        let damaged =
            || ApiError::invalid(format!("{} cannot be read. Run `lanyard unpair`, and pair again.", file.display()));
        match fs::read(&file) {
            Ok(bytes) => serde_json::from_slice(&zeroize::Zeroizing::new(bytes)).map(Some).map_err(|_| damaged()),
            Err(_) if !file.exists() => Ok(None),
            Err(_) => Err(damaged()),
        }
    }

    pub(crate) fn from_code(code: &str) -> Option<Self> {
        // Mail and chat programs break long lines.
        let code: String = code.split_whitespace().collect();
        let [address, key, fingerprint] = code.strip_prefix("lanyard://")?.split('/').collect::<Vec<_>>()[..] else {
            return None;
        };
        (fingerprint.len() == 64).then(|| Self {
            address: address.into(),
            fingerprint: Some(fingerprint.into()),
            key: Secret::new(key),
        })
    }

    pub(crate) fn connect(&self, wait: Wait) -> ApiResult<Connection> {
        let remote = self.clone();
        let probe = move |_: &_| {
            let answers = |second| http::ask_health(second, &remote.address, Some(&remote.key)).is_ok();
            (!remote.open(PROBE_TIME).is_ok_and(answers)).then(|| {
                format!(
                    "The daemon at {} has stopped answering. Check that its computer is on and awake.",
                    remote.address
                )
            })
        };
        let stream: Box<dyn http::Channel> = match wait {
            Wait::ForEvents => self.open(EVENT_SILENCE)?,
            Wait::ForReply => Box::new(Watched::new(self.open(SILENCE)?, probe)),
        };
        Ok(Connection { stream, host: self.address.clone(), key: Some(self.key.clone()) })
    }

    fn open(&self, timeout: Duration) -> ApiResult<Box<dyn http::Channel>> {
        let failed = |error: io::Error| {
            let error =
                if crate::deadline::is_timeout(&error) { "it does not answer".into() } else { error.to_string() };
            unreachable(format!("Cannot reach the daemon at {}: {error}. Check that its computer is on.", self.address))
        };
        let addresses: Vec<SocketAddr> = self.address.to_socket_addrs().map_err(failed)?.collect();
        if self.fingerprint.is_none() && !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err(ApiError::invalid(format!(
                "A key is sent by plain http only to this computer. Use https, with {FINGERPRINT_VARIABLE}."
            )));
        }
        let nowhere = Err(io::ErrorKind::AddrNotAvailable.into());
        let mut stream = addresses
            .iter()
            .fold(nowhere, |before, address| before.or_else(|_| TcpStream::connect_timeout(address, CONNECT_TIMEOUT)))
            .map_err(failed)?;
        stream.set_nodelay(true).and(stream.set_read_timeout(Some(CONNECT_TIMEOUT))).map_err(failed)?;
        let tls = self.fingerprint.as_ref().map(|fingerprint| handshake(&mut stream, fingerprint)).transpose().map_err(|error| match error.kind() {
            io::ErrorKind::InvalidData => {
                let message = format!("The daemon at {} has another certificate than expected, so nothing was sent. If it was replaced, pair again.", self.address);
                ApiError::new(ErrorCode::Unauthorized, message)
            }
            _ => failed(error),
        })?;
        stream.set_read_timeout(Some(timeout)).and(stream.set_write_timeout(Some(timeout))).map_err(failed)?;
        Ok(match tls {
            Some(tls) => Box::new(StreamOwned::new(tls, stream)),
            None => Box::new(stream),
        })
    }
}

fn handshake(stream: &mut TcpStream, fingerprint: &str) -> io::Result<ClientConnection> {
    #[expect(deprecated, reason = "it lacks post-quantum key exchange, but builds with a C compiler alone")]
    let provider = Arc::new(crypto::ring::default_provider());
    let pinned = Pinned {
        fingerprint: fingerprint.replace(':', "").to_lowercase(),
        algorithms: provider.signature_verification_algorithms,
    };
    let config = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&rustls::version::TLS13])
        .map_err(io::Error::other)?;
    let config = config.dangerous().with_custom_certificate_verifier(Arc::new(pinned)).with_no_client_auth();
    let mut tls = ClientConnection::new(Arc::new(config), stream.peer_addr()?.ip().into()).map_err(io::Error::other)?;
    while tls.is_handshaking() {
        tls.complete_io(stream)?;
    }
    Ok(tls)
}

/// Trusts one certificate, whatever its names and dates. Its holder must still prove the key.
#[derive(Debug)]
struct Pinned {
    fingerprint: String,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let is_pinned = hex::encode(Sha256::digest(certificate)) == self.fingerprint;
        is_pinned
            .then(ServerCertVerified::assertion)
            .ok_or(rustls::CertificateError::ApplicationVerificationFailure.into())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
