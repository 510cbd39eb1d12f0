//! The worker's one stream to the coordinator, and dialling again when it breaks.

use std::path::Path;
use std::time::{Duration, Instant};

use sawmill_proto::v1::{self, workers_client::WorkersClient};
use sawmill_proto::{Access, MAX_MESSAGE_BYTES, Token, causes};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Code, Status};

use crate::WorkerError;

pub(crate) const QUEUE: usize = 16;
/// Well within the time that the coordinator keeps a job for a worker whose connection has closed.
const REDIAL: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(2));
const COMPLAIN_EVERY: Duration = Duration::from_secs(60);

pub(crate) enum Event {
    Connected { cluster: String, token: Option<Token>, reports: mpsc::Sender<v1::Report> },
    Order(Box<v1::Order>),
}

/// Runs one session to its end.
pub(crate) async fn relay<Orders: Stream<Item = Result<v1::Order, Status>> + Unpin>(
    events: &mpsc::Sender<Event>,
    cluster: String,
    token: Option<Token>,
    open: impl AsyncFnOnce(ReceiverStream<v1::Report>) -> Result<Orders, Status>,
) -> Result<(), Status> {
    let leaving = |_| Status::cancelled("the worker is leaving");
    let (reports, outgoing) = mpsc::channel(QUEUE);
    events.send(Event::Connected { cluster, token, reports }).await.map_err(leaving)?;
    let mut orders = open(outgoing.into()).await?;
    tracing::info!("connected to the coordinator");
    while let Some(order) = orders.next().await {
        events.send(Event::Order(Box::new(order?))).await.map_err(leaving)?;
    }
    Ok(())
}

/// Returns only if the coordinator will never take this worker.
pub(crate) async fn keep_connected(
    access_file: &Path,
    mut access: Access,
    events: &mpsc::Sender<Event>,
) -> WorkerError {
    let (mut pause, mut complained_at) = (REDIAL.0, None::<Instant>);
    loop {
        let trouble = match access.connect().await {
            Err(error) => format!("cannot reach the coordinator at {error}"),
            Ok(connection) => {
                let started = Instant::now();
                let mut client =
                    WorkersClient::new(connection).max_decoding_message_size(2 * MAX_MESSAGE_BYTES);
                let open = async |reports| Ok(client.session(reports).await?.into_inner());
                let ended = relay(events, access.cluster.clone(), Some(access.token.clone()), open).await;
                if started.elapsed() > REDIAL.1 {
                    (pause, complained_at) = (REDIAL.0, None);
                }
                match ended {
                    Err(status)
                        if matches!(
                            status.code(),
                            Code::Unauthenticated | Code::FailedPrecondition | Code::InvalidArgument
                        ) =>
                    {
                        return WorkerError::Refused(causes(&status));
                    }
                    Err(status) => format!("lost the coordinator ({})", causes(&status)),
                    Ok(()) => "the coordinator ended the session".to_owned(),
                }
            }
        };
        if complained_at.is_none_or(|then| then.elapsed() > COMPLAIN_EVERY) {
            tracing::warn!("{trouble}; any job goes on while this worker keeps trying");
            complained_at = Some(Instant::now());
        }
        tokio::time::sleep(pause).await;
        pause = (2 * pause).min(REDIAL.1);
        // A restarted coordinator may have moved. If the file cannot be read just now, the old one serves.
        access = Access::read(access_file).unwrap_or(access);
    }
}
