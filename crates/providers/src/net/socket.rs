//! Connections for protocols other than HTTP, with the same trust. They do not use the proxy.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{Error, InvalidMessage};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use super::network::untrusted;
use super::trust::{Trust, tls_config};
use crate::{FaultKind, Network, Outcome, ProviderError};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub(crate) type Socket = Box<dyn Duplex>;

fn unreachable(host: &str, cause: &io::Error) -> ProviderError {
    let message = format!("Cannot reach {host}: {cause}. Check the network, and the server's name and port.");
    ProviderError::new(FaultKind::Offline, message)
}

async fn in_time<T>(step: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(CONNECT_TIMEOUT, step).await.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))
}

pub(crate) async fn connect(host: &str, port: u16) -> Outcome<Socket> {
    let socket = in_time(TcpStream::connect((host, port))).await.map_err(|cause| unreachable(host, &cause))?;
    // Each command waits for its answer, so there is nothing to gather.
    let _ = socket.set_nodelay(true);
    Ok(Box::new(socket))
}

/// `None` when the other side does not speak TLS.
pub(crate) async fn secure(socket: Socket, host: &str, network: &Network, trust: &Trust) -> Outcome<Option<Socket>> {
    let config = match trust {
        Trust::SystemAnd(own) => tls_config(&network.certificates.and(own), true),
        Trust::Only(own) => tls_config(own, false),
        Trust::Anyone => Err(Error::General("its certificate must be checked".into())),
    };
    let mut config = config.map_err(|cause| {
        ProviderError::setup(format!("TLS cannot be set up: {cause}. Install the system's CA certificates."))
    })?;
    config.alpn_protocols.clear();
    let name = ServerName::try_from(host.to_owned())
        .map_err(|_| ProviderError::setup(format!("{host} is not a valid name for a server. Check it.")))?;
    let error = match in_time(TlsConnector::from(Arc::new(config)).connect(name, socket)).await {
        Ok(secured) => return Ok(Some(Box::new(secured))),
        Err(error) => error,
    };
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(Error::InvalidCertificate(reason)) => Err(untrusted(host, &reason.to_string())),
        Some(Error::InvalidMessage(InvalidMessage::InvalidContentType)) => Ok(None),
        _ => Err(unreachable(host, &error)),
    }
}
