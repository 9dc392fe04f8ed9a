//! The listeners that follow the config. The API is on TCP only when `[api] listen` is set, and always needs a key there.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use axum::Router;
use derive_new::new;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use super::certificate::Certificate;
use super::gate::{AuthThrottle, own_host_name};
use crate::http::{Listening, Peer, Switch, Trust, serve_peer};
use crate::settings::{ApiConfig, Settings, SettingsStore};
use crate::webhooks::Webhooks;

/// For the first byte, and again for the TLS handshake.
const GREETING_TIME: Duration = Duration::from_secs(5);
const TLS_HANDSHAKE: u8 = 0x16;
const TLS_NEEDED: &str = "HTTP/1.0 400 Bad Request\r\nContent-Type: application/json\r\n\r\n\
    {\"ok\":false,\"error\":{\"code\":\"invalid_request\",\"message\":\"This address takes only https. Revoke any key that was just sent.\"}}";

#[derive(new)]
pub(crate) struct Listeners {
    settings: Arc<SettingsStore>,
    webhooks: Arc<Webhooks>,
    /// Weak, because the routes hold this.
    #[new(default)]
    pub router: OnceLock<Weak<Router>>,
    #[new(default)]
    pub throttle: AuthThrottle,
    #[new(default)]
    listener: Switch<ApiConfig, Open>,
    /// The settings that the listeners last followed.
    #[new(default)]
    followed: Mutex<Weak<Settings>>,
}

struct Open {
    listening: Listening,
    fingerprint: String,
}

impl Listeners {
    /// Starts, moves or stops each listener, if the settings are new.
    pub(crate) fn follow_settings(&self) {
        let (mut followed, settings) = (self.followed.lock(), self.settings.get());
        if followed.as_ptr() != Arc::as_ptr(&settings) {
            *followed = Arc::downgrade(&settings);
            self.apply_api_config();
            self.webhooks.follow_settings();
        }
    }

    /// Faults in the user's files, and listeners that could not be opened.
    pub(crate) fn problems(&self) -> Vec<String> {
        let settings = self.settings.current();
        self.follow_settings();
        settings.problems.iter().cloned().chain(self.listener.problem()).chain(self.webhooks.problem()).collect()
    }

    fn apply_api_config(&self) {
        let config = &self.settings.get().config.api;
        self.listener.apply("api", config, config.listen, |address| self.open_api(address, config));
    }

    fn open_api(&self, address: SocketAddr, config: &ApiConfig) -> Result<Open, String> {
        let Certificate { acceptor, fingerprint } = Certificate::load(&self.settings.home, config)?;
        let router = Router::clone(&*self.router.get().and_then(Weak::upgrade).ok_or("the daemon is stopping")?);
        let allows_plain = address.ip().is_loopback();
        let serve = move |mut stream: TcpStream, from: IpAddr, trust: Arc<Trust>| {
            let (acceptor, router, peer) = (acceptor.clone(), router.clone(), Peer::Network { address: from, trust });
            async move {
                let mut first = [0];
                match tokio::time::timeout(GREETING_TIME, stream.peek(&mut first)).await {
                    Ok(Ok(1)) if first[0] == TLS_HANDSHAKE => {
                        if let Ok(Ok(secured)) = tokio::time::timeout(GREETING_TIME, acceptor.accept(stream)).await {
                            serve_peer(secured, router, Some(peer)).await;
                        }
                    }
                    Ok(Ok(1)) if allows_plain => drop(serve_peer(stream, router, Some(peer)).await),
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

    /// Where a program with a key reaches the API, and for https the certificate's fingerprint.
    pub(crate) fn api_url(&self) -> Option<(String, Option<String>)> {
        let (address, fingerprint) = self.pairing_address(None).ok()?;
        Some(match self.settings.get().config.api.listen.filter(|listen| listen.ip().is_loopback()) {
            Some(_) if address.parse::<SocketAddr>().is_ok() => (format!("http://{address}"), None),
            _ => (format!("https://{address}"), Some(fingerprint)),
        })
    }

    /// `HOST:PORT` for another device to reach, and the certificate that it will meet there.
    pub(crate) fn pairing_address(&self, host: Option<&str>) -> ApiResult<(String, String)> {
        self.settings.current();
        self.apply_api_config();
        let state = self.listener.inspect(|config, open| {
            (
                config.clone(),
                open.as_ref().map(|open| (open.listening.address, open.fingerprint.clone())).map_err(String::clone),
            )
        });
        let (config, open) = state.ok_or_else(|| {
            let file = self.settings.home.config_file();
            ApiError::new(
                ErrorCode::Conflict,
                format!(
                    "Other devices cannot reach this daemon yet. In {}, under [api], set listen = \"0.0.0.0:7823\".",
                    file.display()
                ),
            )
        })?;
        let (bound, fingerprint) = open.map_err(|problem| ApiError::new(ErrorCode::Conflict, problem))?;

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
        Ok((address, fingerprint))
    }
}
