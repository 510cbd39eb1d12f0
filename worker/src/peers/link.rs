//! One attempt's connections to the rest of its gang, as the engine's blocking [`Link`].

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use sawmill_grid::{LINK_DEPTH, Link, LinkError, STREAMS};
use sawmill_proto::net::{self, Traffic};
use sawmill_proto::v1::{self, peer_client::PeerClient};
use sawmill_proto::{Token, causes};
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::{Status, Streaming};

use super::{AWAIT_ASSIGNMENT, Exchange};
use crate::monitor::Monitor;

/// One direction of each peer's streams, with the number of chunks that have gone through it.
type Streams<T> = HashMap<(usize, usize), Mutex<(T, u64)>>;

pub(crate) struct GrpcLink {
    exchange: Exchange,
    attempt: u64,
    /// For each peer: who is calling whom.
    routes: Vec<String>,
    outgoing: Streams<mpsc::Sender<Result<v1::Chunk, Status>>>,
    incoming: Streams<Streaming<v1::Chunk>>,
    monitor: Arc<Monitor>,
    /// One broken stream must wake the threads that wait on the others.
    broken: CancellationToken,
    failure: OnceLock<v1::Failed>,
}

impl Exchange {
    /// Connects to every other member, or fails within seconds.
    pub(crate) fn link(
        &self,
        assignment: &v1::Assignment,
        monitor: &Arc<Monitor>,
    ) -> Result<GrpcLink, v1::Failed> {
        let (attempt, me, streams) =
            (assignment.attempt, assignment.slice as usize, (assignment.streams as usize).min(STREAMS));
        let peers = || (0..assignment.gang.len()).filter(|&peer| peer != me);
        let place = |slice: usize| {
            let member = &assignment.gang[slice];
            format!(
                "{} at {}",
                member.name,
                member.peer.as_ref().map(|peer| peer.addresses.join(" or ")).unwrap_or_default()
            )
        };
        let mut link = GrpcLink {
            exchange: self.clone(),
            attempt,
            routes: (0..assignment.gang.len())
                .map(|peer| format!("from {} to {}", place(me), place(peer)))
                .collect(),
            outgoing: HashMap::new(),
            incoming: HashMap::new(),
            monitor: Arc::clone(monitor),
            broken: monitor.stopped.child_token(),
            failure: OnceLock::new(),
        };
        self.offer.send_modify(|offer| {
            offer.attempt = attempt;
            offer.outboxes.clear();
            for (peer, stream) in peers().flat_map(|peer| (0..streams).map(move |stream| (peer, stream))) {
                let (sender, outbox) = mpsc::channel(2 * LINK_DEPTH + 1);
                link.outgoing.insert((peer, stream), Mutex::new((sender, 0)));
                offer.outboxes.insert((peer as u32, stream as u32), outbox);
            }
        });
        let mut dialling = JoinSet::new();
        for peer in peers() {
            let (address, token) =
                (assignment.gang[peer].peer.clone().unwrap_or_default(), self.offer.borrow().token.clone());
            let request = v1::PullRequest { attempt, slice: assignment.slice, stream: 0 };
            dialling.spawn_on(
                async move { (peer, pull_all(address, token, request, streams).await) },
                &self.runtime,
            );
        }
        while let Some(Some(Ok((peer, pulled)))) =
            self.runtime.block_on(link.broken.run_until_cancelled(dialling.join_next()))
        {
            match pulled {
                Ok(pulled) => link.incoming.extend(
                    (0..).zip(pulled).map(|(stream, chunks)| ((peer, stream), Mutex::new((chunks, 0)))),
                ),
                Err(cause) => {
                    return Err(v1::Failed {
                        cause: format!("cannot connect {}: {cause}", link.routes[peer]),
                        slice: Some(peer as u32),
                    });
                }
            }
        }
        Ok(link)
    }
}

/// Opens each stream on a connection of its own, since one connection is one core's work.
async fn pull_all(
    mut peer: v1::PeerAddress,
    token: Token,
    request: v1::PullRequest,
    streams: usize,
) -> Result<Vec<Streaming<v1::Chunk>>, String> {
    let mut pulled = Vec::new();
    for stream in 0..streams as u32 {
        let (connection, address) = net::dial(&peer.addresses, &peer.certificate, &token, Traffic::Bulk)
            .await
            .map_err(|error| error.to_string())?;
        peer.addresses = vec![address];
        let mut client = PeerClient::new(connection);
        let reply = tokio::time::timeout(
            AWAIT_ASSIGNMENT + Duration::from_secs(2),
            client.pull(v1::PullRequest { stream, ..request }),
        )
        .await;
        pulled.push(reply.map_err(|_| "it does not answer")?.map_err(|status| causes(&status))?.into_inner());
    }
    Ok(pulled)
}

impl GrpcLink {
    /// The cause of it all, where later errors only followed from it.
    pub(crate) fn first_failure(&self) -> Option<v1::Failed> {
        self.failure.get().cloned()
    }

    fn wait_for<T>(
        &self,
        peer: usize,
        transfer: impl Future<Output = Result<T, String>>,
    ) -> Result<T, LinkError> {
        let outcome = self.exchange.runtime.block_on(self.broken.run_until_cancelled(transfer));
        outcome.ok_or_else(|| LinkError("stopped".to_owned()))?.map_err(|cause| {
            let cause = format!("the link {} failed: {cause}", self.routes[peer]);
            self.failure.get_or_init(|| v1::Failed { cause: cause.clone(), slice: Some(peer as u32) });
            self.broken.cancel();
            self.monitor.watch.stop();
            LinkError(cause)
        })
    }
}

impl Link for GrpcLink {
    fn send(&self, peer: usize, stream: usize, data: Bytes) -> Result<(), LinkError> {
        self.wait_for(peer, async {
            let (sender, sequence) =
                &mut *self.outgoing.get(&(peer, stream)).ok_or("no such stream")?.lock().await;
            let chunk = v1::Chunk {
                attempt: self.attempt,
                sequence: *sequence,
                checksum: crc32fast::hash(&data),
                data,
            };
            *sequence += 1;
            sender.send(Ok(chunk)).await.map_err(|_| "it has stopped reading".to_owned())
        })
    }

    fn receive(&self, peer: usize, stream: usize) -> Result<Bytes, LinkError> {
        self.wait_for(peer, async {
            let (chunks, sequence) =
                &mut *self.incoming.get(&(peer, stream)).ok_or("no such stream")?.lock().await;
            let chunk =
                chunks.message().await.map_err(|status| causes(&status))?.ok_or("it has left the gang")?;
            if (chunk.attempt, chunk.sequence) != (self.attempt, *sequence) {
                return Err(format!(
                    "it sent chunk {} of attempt {}, and chunk {sequence} of attempt {} was due",
                    chunk.sequence, chunk.attempt, self.attempt
                ));
            }
            *sequence += 1;
            let is_intact = crc32fast::hash(&chunk.data) == chunk.checksum;
            if is_intact { Ok(chunk.data) } else { Err(format!("chunk {} is damaged", chunk.sequence)) }
        })
    }
}

impl Drop for GrpcLink {
    /// Streams that nobody came for are withdrawn. The others drain, and then end.
    fn drop(&mut self) {
        self.exchange.offer.send_if_modified(|offer| {
            offer.outboxes.retain(|_, _| offer.attempt != self.attempt);
            false
        });
    }
}
