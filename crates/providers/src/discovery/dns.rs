//! MX, SRV and TXT records. The addresses of hosts are left to the system.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{NameServerConfig, ResolverConfig};
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::rr::{Name, RData, RecordType};
use serde::Deserialize;

use super::typed::clean_host;

const DNS_PORT: u16 = 53;
/// Short, so that a lost packet is sent again within a lookup's time.
const TRY_TIMEOUT: Duration = Duration::from_secs(2);

/// The `dns_server` setting.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct DnsServer(SocketAddr);

impl TryFrom<String> for DnsServer {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let address = text.trim().parse().or_else(|_| text.trim().parse().map(|ip: IpAddr| (ip, DNS_PORT).into()));
        address.map(Self).map_err(|_| "a DNS server is an IP address, such as 10.0.0.1 or 10.0.0.1:5353")
    }
}

pub(super) enum Answer {
    Records(Vec<RData>),
    NoSuchName,
    /// No DNS server gave one.
    Missing,
}

#[derive(Debug, PartialEq)]
pub(super) struct Service {
    pub priority: u16,
    pub weight: u16,
    /// `None` is the target ".", which says that the domain has no such service.
    pub host: Option<String>,
    pub port: u16,
}

/// `None` where the system names no DNS server, as when it is on no network.
pub(super) struct Dns(Option<TokioResolver>);

impl Dns {
    pub(super) fn new(server: Option<DnsServer>) -> Self {
        let builder = server.map_or_else(TokioResolver::builder_tokio, |DnsServer(address)| {
            let mut server = NameServerConfig::udp_and_tcp(address.ip());
            server.connections.iter_mut().for_each(|connection| connection.port = address.port());
            let config = ResolverConfig::from_name_servers(vec![server]);
            Ok(TokioResolver::builder_with_config(config, TokioRuntimeProvider::default()))
        });
        let resolver = builder.and_then(|mut builder| {
            builder.options_mut().timeout = TRY_TIMEOUT;
            builder.build()
        });
        Self(resolver.ok())
    }

    pub(super) async fn ask(&self, name: &str, kind: RecordType) -> Answer {
        let Some(resolver) = &self.0 else { return Answer::Missing };
        // The final dot keeps the system's search domains out.
        let Ok(name) = Name::from_ascii(format!("{name}.")) else { return Answer::Missing };
        match resolver.lookup(name, kind).await {
            Ok(lookup) => Answer::Records(lookup.answers().iter().map(|record| record.data.clone()).collect()),
            Err(error) if error.is_nx_domain() => Answer::NoSuchName,
            Err(error) if error.is_no_records_found() => Answer::Records(Vec::new()),
            Err(_) => Answer::Missing,
        }
    }
}

impl Answer {
    fn records(&self) -> &[RData] {
        match self {
            Self::Records(records) => records,
            _ => &[],
        }
    }

    /// The host that gets the domain's mail. The others only stand in for it.
    pub(super) fn mail_host(&self) -> Option<String> {
        let hosts = self.records().iter().filter_map(|record| match record {
            RData::MX(mx) => Some((mx.preference, clean_host(&mx.exchange.to_ascii())?)),
            _ => None,
        });
        hosts.min().map(|(_, host)| host)
    }

    /// The preferred one first.
    pub(super) fn services(&self) -> Vec<Service> {
        let services = self.records().iter().filter_map(|record| {
            let RData::SRV(srv) = record else { return None };
            let host = clean_host(&srv.target.to_ascii()).filter(|_| srv.port > 0);
            Some(Service { priority: srv.priority, weight: srv.weight, host, port: srv.port })
        });
        let mut services: Vec<Service> = services.collect();
        services.sort_by_key(|service| (service.priority, u16::MAX - service.weight));
        services
    }

    /// RFC 6764, section 4.
    pub(super) fn path(&self) -> Option<String> {
        let texts = self.records().iter().flat_map(|record| match record {
            RData::TXT(txt) => &txt.txt_data[..],
            _ => &[],
        });
        let mut pairs = texts.filter_map(|text| str::from_utf8(text).ok()?.split_once('='));
        pairs.find(|(key, _)| key.eq_ignore_ascii_case("path")).map(|(_, path)| path.to_owned())
    }
}
