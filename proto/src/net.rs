//! Listening, advertising and dialling. Binding and advertising are separate, and a dialler tries
//! every address, because what a node's name resolves to is often not what others can reach.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use rustls::pki_types::{CertificateDer, pem::PemObject};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};

use crate::security::SERVER_NAME;
use crate::{SendToken, Token, causes};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// An earlier address gets this much of a head start on the next.
const STAGGER: Duration = Duration::from_millis(200);
/// How often a silent connection is probed, and how long the answer may take.
pub const KEEPALIVE: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(20));
/// The flow-control window for table data: enough for 25 Gb/s a stream within a cluster.
const BULK_WINDOW: u32 = 2 << 20;

/// A channel that sends the token with each call.
pub type Connection = InterceptedService<Channel, SendToken>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Traffic {
    Control,
    Bulk,
}

/// Every address that was tried, each with its cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct DialError(String);

/// Encrypting table data is most of a sliced run's extra work, and AES-128 takes fewer rounds than
/// the default. The client's order decides. A process that has chosen for itself keeps its choice.
fn prefer_fastest_cipher() {
    #[allow(deprecated, reason = "ring is what tonic is built with here, and it needs only a C compiler")]
    let mut provider = rustls::crypto::ring::default_provider();
    provider
        .cipher_suites
        .sort_by_key(|suite| suite.suite() != rustls::CipherSuite::TLS13_AES_128_GCM_SHA256);
    let _ = provider.install_default();
}

pub(crate) fn endpoint(address: &str, certificate: &str, traffic: Traffic) -> Result<Endpoint, String> {
    let endpoint = Endpoint::from_shared(format!("https://{address}"))
        .ok()
        .filter(|endpoint| endpoint.uri().port().is_some());
    let endpoint = endpoint.ok_or_else(|| format!("{address:?} is not a HOST:PORT address"))?;
    // Tonic passes over a certificate that it cannot read, and then trusts nobody.
    let parsed = CertificateDer::from_pem_slice(certificate.as_bytes()).ok();
    if parsed.is_none_or(|parsed| rustls::RootCertStore::empty().add(parsed).is_err()) {
        return Err("the certificate cannot be read".to_owned());
    }
    prefer_fastest_cipher();
    let tls =
        ClientTlsConfig::new().ca_certificate(Certificate::from_pem(certificate)).domain_name(SERVER_NAME);
    let endpoint = endpoint
        .tls_config(tls.timeout(CONNECT_TIMEOUT))
        .map_err(|error| causes(&error))?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEPALIVE.0)
        .keep_alive_timeout(KEEPALIVE.1);
    Ok(match traffic {
        Traffic::Control => endpoint,
        Traffic::Bulk => endpoint
            .initial_stream_window_size(BULK_WINDOW)
            .initial_connection_window_size(BULK_WINDOW)
            .max_frame_size(BULK_WINDOW / 4),
    })
}

/// Connects to the first address at which a server shows the certificate, and says which it was.
pub async fn dial(
    addresses: &[String],
    certificate: &str,
    token: &Token,
    traffic: Traffic,
) -> Result<(Connection, String), DialError> {
    let mut attempts = JoinSet::new();
    for (place, address) in (0..).zip(addresses.iter().cloned()) {
        let endpoint = endpoint(&address, certificate, traffic);
        attempts.spawn(async move {
            tokio::time::sleep(STAGGER * place).await;
            let connect = async { endpoint?.connect().await.map_err(|error| causes(&error)) };
            (connect.await, address)
        });
    }
    let mut failures = Vec::new();
    while let Some(Ok((outcome, address))) = attempts.join_next().await {
        match outcome {
            Ok(channel) => return Ok((InterceptedService::new(channel, SendToken(token.clone())), address)),
            Err(cause) => failures.push(format!("{address} ({cause})")),
        }
    }
    Err(DialError(if failures.is_empty() { "no address".to_owned() } else { failures.join(", ") }))
}

/// A server ignores its builder's TCP options when it is handed a listener, so they are set here.
pub fn incoming(listener: TcpListener) -> TcpIncoming {
    TcpIncoming::from(listener).with_nodelay(Some(true)).with_keepalive(Some(Duration::from_secs(60)))
}

/// The addresses under which others should look for a listener. `hosts` are the user's choice,
/// each with or without a port of its own.
pub fn advertised(bound: SocketAddr, hosts: &[String]) -> io::Result<Vec<String>> {
    if !hosts.is_empty() {
        return hosts.iter().map(|host| with_port(host, bound.port())).collect();
    }
    if !bound.ip().is_unspecified() {
        return Ok(vec![bound.to_string()]);
    }
    let mut interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    interfaces
        .retain(|interface| !interface.is_link_local() && (interface.ip().is_ipv4() || bound.is_ipv6()));
    interfaces.sort_by_key(if_addrs::Interface::is_loopback);
    let by_number =
        interfaces.iter().take(15).map(|interface| SocketAddr::new(interface.ip(), bound.port()).to_string());
    Ok(with_port(&host_name(), bound.port()).into_iter().chain(by_number).collect())
}

pub fn host_name() -> String {
    gethostname::gethostname().to_string_lossy().into_owned()
}

fn with_port(host: &str, port: u16) -> io::Result<String> {
    if let Ok(ip) = host.parse() {
        return Ok(SocketAddr::new(ip, port).to_string());
    }
    let authority =
        host.parse::<tonic::codegen::http::uri::Authority>().ok().filter(|parsed| !parsed.host().is_empty());
    match authority {
        Some(parsed) if parsed.host() == host => Ok(format!("{host}:{port}")),
        Some(parsed) if parsed.port().is_some() && !host.contains('@') => Ok(host.to_owned()),
        _ => Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            format!("cannot advertise {host:?}: give HOST or HOST:PORT"),
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advertising_is_separate_from_binding() {
        let bound = "127.0.0.1:7000".parse().unwrap();
        assert_eq!(advertised(bound, &[]).unwrap(), ["127.0.0.1:7000"]);
        let hosts = ["node1-ib", "gateway:80", "::1", "[::1]"].map(String::from);
        assert_eq!(
            advertised(bound, &hosts).unwrap(),
            ["node1-ib:7000", "gateway:80", "[::1]:7000", "[::1]:7000"]
        );
        for bad in ["", "a b", "host:port", "http://host"] {
            assert!(advertised(bound, &[bad.to_owned()]).is_err(), "{bad}");
        }
    }
}
