//! Table data between the workers of a gang, over gRPC.
//!
//! Each slice pulls what the others have for it, on connections that carry nothing else. The
//! caller's reading is the back-pressure: a full window fills a short queue, and that stops `send`.

mod link;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use sawmill_proto::v1::{self, peer_server};
use sawmill_proto::{Access, Identity, RequireToken, Token, net};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Interceptor;
use tonic::{Request, Response, Status};

use crate::{PeerOptions, WorkerError};

/// A peer's assignment may arrive a little before ours.
const AWAIT_ASSIGNMENT: Duration = Duration::from_secs(10);

type Outbox = mpsc::Receiver<Result<v1::Chunk, Status>>;

/// What this worker has on offer: one outbox for each slice and stream, of one attempt.
struct Offer {
    token: Token,
    attempt: u64,
    outboxes: HashMap<(u32, u32), Outbox>,
}

/// A job's way to the other workers.
#[derive(Clone)]
pub(crate) struct Exchange {
    offer: Arc<watch::Sender<Offer>>,
    runtime: tokio::runtime::Handle,
}

pub(crate) struct Server {
    pub address: v1::PeerAddress,
    exchange: Exchange,
    _serving: JoinSet<()>,
}

impl Server {
    pub(crate) async fn start(options: &PeerOptions, access: &Access) -> Result<Self, WorkerError> {
        let is_local =
            |address: &String| address.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback());
        let is_local = options.advertise.is_empty() && access.addresses.iter().all(is_local);
        let listen = options
            .listen
            .unwrap_or((if is_local { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED }, 0).into());
        let failed = |cause: &dyn std::fmt::Display| {
            WorkerError::Setup(format!("cannot listen for other workers on {listen}: {cause}"))
        };
        let listener = TcpListener::bind(listen).await.map_err(|error| failed(&error))?;
        let addresses = listener.local_addr().and_then(|bound| net::advertised(bound, &options.advertise));
        let addresses = addresses.map_err(|error| WorkerError::Setup(error.to_string()))?;
        let identity = Identity::generate().map_err(|error| failed(&error))?;
        let offer = Arc::new(watch::Sender::new(Offer {
            token: access.token.clone(),
            attempt: 0,
            outboxes: HashMap::new(),
        }));
        let exchange = Exchange { offer: Arc::clone(&offer), runtime: tokio::runtime::Handle::current() };
        let check_token = move |request| RequireToken(offer.borrow().token.clone()).call(request);
        let router = tonic::transport::Server::builder()
            .tls_config(identity.server_tls())
            .map_err(|error| failed(&error))?
            .http2_keepalive_interval(Some(net::KEEPALIVE.0))
            .http2_keepalive_timeout(Some(net::KEEPALIVE.1))
            .add_service(peer_server::PeerServer::with_interceptor(exchange.clone(), check_token));
        let mut serving = JoinSet::new();
        serving.spawn(async move {
            if let Err(error) = router.serve_with_incoming(net::incoming(listener)).await {
                tracing::error!("stopped listening for other workers: {}", sawmill_proto::causes(&error));
            }
        });
        Ok(Self {
            address: v1::PeerAddress { addresses, certificate: identity.certificate },
            exchange,
            _serving: serving,
        })
    }

    pub(crate) fn exchange(&self) -> Exchange {
        self.exchange.clone()
    }

    pub(crate) fn join_cluster(&self, token: Token) {
        self.exchange.offer.send_replace(Offer { token, attempt: 0, outboxes: HashMap::new() });
    }
}

#[tonic::async_trait]
impl peer_server::Peer for Exchange {
    type PullStream = ReceiverStream<Result<v1::Chunk, Status>>;

    async fn pull(&self, request: Request<v1::PullRequest>) -> Result<Response<Self::PullStream>, Status> {
        let v1::PullRequest { attempt, slice, stream } = request.into_inner();
        let mut changes = self.offer.subscribe();
        let _ =
            tokio::time::timeout(AWAIT_ASSIGNMENT, changes.wait_for(|offer| offer.attempt >= attempt)).await;
        let (mut outbox, mut current) = (None, 0);
        self.offer.send_modify(|offer| {
            current = offer.attempt;
            outbox = (current == attempt).then(|| offer.outboxes.remove(&(slice, stream))).flatten();
        });
        let refusal = || {
            Status::failed_precondition(format!(
                "it has nothing for attempt {attempt}; its latest is {current}"
            ))
        };
        Ok(Response::new(outbox.ok_or_else(refusal)?.into()))
    }
}
