//! Which servers are believed: those that the system trusts, and those that the user vouches for.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lanyard_protocol::text;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// A whole system's bundle is a quarter of this.
const MAX_FILE_BYTES: u64 = 1 << 20;
const PEM_START: &str = "-----BEGIN ";

/// Certificates that the user gave: of authorities, or of single servers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Certificates(Arc<[CertificateDer<'static>]>);

impl Certificates {
    /// The file that a `ca_certificate` setting names, unless it holds the PEM text itself.
    pub fn file(setting: &str, folder: &Path) -> Option<PathBuf> {
        let in_home = setting.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        (!setting.contains(PEM_START)).then(|| in_home.unwrap_or_else(|| folder.join(setting.trim())))
    }

    /// Reads a `ca_certificate` setting, whose path may be relative to `folder`. An error ends a sentence.
    pub fn load(setting: &str, folder: &Path) -> Result<Self, String> {
        let Some(path) = Self::file(setting, folder) else { return Self::parse(setting.as_bytes()) };
        let unreadable = |cause: &dyn std::fmt::Display| format!("cannot be read from {}: {cause}", path.display());
        // Opening a pipe would block the daemon.
        if path.exists() && !path.is_file() {
            return Err(unreadable(&"that is not a file"));
        }
        let mut bytes = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(&error))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(unreadable(&"the file is over the limit of 1 MiB"));
        }
        Self::parse(&bytes)
    }

    /// PEM in any usual text encoding, or one certificate in DER, as Windows exports it.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = text::decode(bytes);
        let found: Vec<CertificateDer<'static>> = if text.contains(PEM_START) {
            let lines: Vec<&str> = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty()).collect();
            CertificateDer::pem_slice_iter((lines.join("\n") + "\n").as_bytes()).flatten().collect()
        } else {
            vec![bytes.to_vec().into()]
        };
        let usable: Arc<[_]> =
            found.into_iter().filter(|der| RootCertStore::empty().add(der.clone()).is_ok()).collect();
        if usable.is_empty() {
            return Err("holds no certificate. Give a .pem, .crt or .cer file, and not a private key".into());
        }
        Ok(Self(usable))
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(AsRef::as_ref)
    }

    pub(crate) fn and(&self, others: &Self) -> Self {
        if others.0.is_empty() { self.clone() } else { Self(self.0.iter().chain(&*others.0).cloned().collect()) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Trust {
    SystemAnd(Certificates),
    Only(Certificates),
    Anyone,
}

pub(crate) fn tls_config(given: &Certificates, with_system: bool) -> Result<ClientConfig, Error> {
    let provider = CryptoProvider::get_default().ok_or_else(|| Error::General("TLS is not set up".into()))?.clone();
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(given.0.iter().cloned());
    let by_given = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone()).build().ok();
    let by_system = match with_system.then(|| rustls_platform_verifier::Verifier::new(provider.clone())) {
        Some(Err(error)) if by_given.is_none() => return Err(error),
        system => system.and_then(Result::ok),
    };
    let builder = ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions()?;
    let verifier = Verifier { given: given.clone(), by_given, by_system, provider };
    let mut config = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

#[derive(Debug)]
struct Verifier {
    given: Certificates,
    by_given: Option<Arc<WebPkiServerVerifier>>,
    by_system: Option<rustls_platform_verifier::Verifier>,
    provider: Arc<CryptoProvider>,
}

/// A server's own certificate needs no chain, and may call itself an authority, as those of `openssl req -x509`
/// do. Its dates still count, and so do its names if it has any.
fn verify_exact(certificate: &CertificateDer<'_>, name: &ServerName<'_>, refusal: Error) -> Result<(), Error> {
    use CertificateError::{Expired, ExpiredContext, NotValidForNameContext, NotValidYet, NotValidYetContext};
    // The dates are the first thing that was checked.
    if let Error::InvalidCertificate(Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. }) =
        refusal
    {
        return Err(refusal);
    }
    match verify_server_name(&ParsedCertificate::try_from(certificate)?, name) {
        Err(Error::InvalidCertificate(NotValidForNameContext { presented, .. })) if presented.is_empty() => Ok(()),
        verdict => verdict,
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let unknown = || Error::from(CertificateError::UnknownIssuer);
        let verify =
            |verifier: &dyn ServerCertVerifier| verifier.verify_server_cert(certificate, chain, name, ocsp, now);
        match self.by_given.as_ref().map_or_else(|| Err(unknown()), |verifier| verify(&**verifier)) {
            Ok(verified) => Ok(verified),
            Err(refusal) if self.given.0.contains(certificate) => {
                verify_exact(certificate, name, refusal).map(|()| ServerCertVerified::assertion())
            }
            Err(refusal) => match self.by_system.as_ref().map(|verifier| verify(verifier)) {
                Some(verdict) if verdict.is_ok() || refusal == unknown() => verdict,
                _ => Err(refusal),
            },
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
