//! The API on TCP. It is off unless `[api] listen` is set, and it always needs a key.

mod certificate;
mod gate;
pub(crate) mod listener;

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use certificate::Certificate;
pub(crate) use gate::Gate;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use listener::{Listening, Switch, Trust};
use serde::Deserialize;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::daemon::Daemon;
use crate::server::{self, Peer};

/// For the first byte, and again for the TLS handshake.
const GREETING_TIME: Duration = Duration::from_secs(5);
const TLS_HANDSHAKE: u8 = 0x16;
const TLS_NEEDED: &str = "HTTP/1.0 400 Bad Request\r\nContent-Type: application/json\r\n\r\n\
    {\"ok\":false,\"error\":{\"code\":\"invalid_request\",\"message\":\"This address takes only https. Revoke any key that was just sent.\"}}";

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ApiConfig {
    listen: Option<SocketAddr>,
    /// Names by which clients reach this computer, besides its own.
    hosts: Vec<String>,
    /// Web pages that may call the API.
    origins: Vec<String>,
    /// PEM files to use in place of the daemon's own certificate.
    certificate: Option<PathBuf>,
    private_key: Option<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Network {
    pub gate: Gate,
    listener: Switch<ApiConfig, Open>,
}

struct Open {
    listening: Listening,
    fingerprint: String,
}

fn own_host_name() -> Option<String> {
    hostname::get().ok()?.into_string().ok()
}

impl ApiConfig {
    /// An address cannot be rebound by a hostile DNS server, so only names need to be known.
    fn answers_to(&self, host: &str) -> bool {
        let host = host.trim_end_matches('.');
        let is_own = || {
            own_host_name().is_some_and(|own| {
                [own.clone(), format!("{own}.local")].iter().any(|name| name.eq_ignore_ascii_case(host))
            })
        };
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || host.eq_ignore_ascii_case("localhost")
            || self.hosts.iter().any(|name| name.eq_ignore_ascii_case(host))
            || is_own()
    }
}

impl Daemon {
    /// Starts, moves or stops the listener, as the config now says.
    pub(crate) fn apply_api_config(&self) {
        let config = &self.settings().config.api;
        self.network.listener.apply("api", config, config.listen, |address| self.open_api(address, config));
    }

    pub(crate) fn api_problem(&self) -> Option<String> {
        self.network.listener.problem()
    }

    fn open_api(&self, address: SocketAddr, config: &ApiConfig) -> Result<Open, String> {
        let Certificate { acceptor, fingerprint } = Certificate::load(&self.home, config)?;
        let router = crate::routes::router(self.me.upgrade().ok_or("the daemon is stopping")?);
        let allows_plain = address.ip().is_loopback();
        let serve = move |mut stream: TcpStream, from: IpAddr, trust: Arc<Trust>| {
            let (acceptor, router, peer) = (acceptor.clone(), router.clone(), Peer::Network { address: from, trust });
            async move {
                let mut first = [0];
                match tokio::time::timeout(GREETING_TIME, stream.peek(&mut first)).await {
                    Ok(Ok(1)) if first[0] == TLS_HANDSHAKE => {
                        if let Ok(Ok(secured)) = tokio::time::timeout(GREETING_TIME, acceptor.accept(stream)).await {
                            server::serve_peer(secured, router, Some(peer)).await;
                        }
                    }
                    Ok(Ok(1)) if allows_plain => drop(server::serve_peer(stream, router, Some(peer)).await),
                    Ok(Ok(1)) => {
                        // Unread bytes would turn the close into a reset, and lose the reply.
                        let _ = stream.try_read(&mut vec![0; 16 << 10]);
                        let _ = stream.write_all(TLS_NEEDED.as_bytes()).await;
                    }
                    _ => {}
                }
            }
        };
        Ok(Open { listening: Listening::start(address, serve).map_err(|error| error.to_string())?, fingerprint })
    }

    /// `HOST:PORT` for another device to reach, and the certificate that it will meet there.
    pub(crate) fn pairing_address(&self, host: Option<&str>) -> ApiResult<(String, String)> {
        self.current_settings();
        self.apply_api_config();
        let state = self.network.listener.0.lock();
        let (config, open) = state.as_ref().ok_or_else(|| {
            let file = self.home.config_file();
            ApiError::new(
                ErrorCode::Conflict,
                format!(
                    "Other devices cannot reach this daemon yet. In {}, under [api], set listen = \"0.0.0.0:7823\".",
                    file.display()
                ),
            )
        })?;
        let open = open.as_ref().map_err(|problem| ApiError::new(ErrorCode::Conflict, problem))?;
        let bound = open.listening.address;
        let named = host.map(str::to_owned).or(config.hosts.first().cloned());
        let host = named.or_else(|| bound.ip().is_unspecified().then(own_host_name)?).unwrap_or(bound.ip().to_string());
        if !config.answers_to(&host) {
            return Err(ApiError::invalid(
                "The daemon does not answer to that name. Add it to `hosts` under [api] in config.toml.",
            ));
        }
        let address = host
            .parse()
            .map_or(format!("{host}:{}", bound.port()), |ip: IpAddr| SocketAddr::new(ip, bound.port()).to_string());
        Ok((address, open.fingerprint.clone()))
    }
}
