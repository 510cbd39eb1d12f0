//! The worker: it takes one job at a time from a coordinator and runs it on all its cores.

mod agent;
mod checkpoint;
pub mod host;
mod jobs;
mod monitor;
mod peers;
mod session;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use sawmill_grid::Machine;
use sawmill_proto::{Access, v1};
use tokio::sync::mpsc;
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use agent::Agent;

#[derive(Clone, Debug)]
pub struct Config {
    pub name: String,
    pub machine: Machine,
    /// The most that the whole process may use.
    pub memory: u64,
    pub checkpoints: Option<PathBuf>,
    /// Unset: as often as keeps checkpoints under a twentieth of the time.
    pub checkpoint_interval: Option<Duration>,
}

/// Where other workers reach this one.
#[derive(Clone, Debug, Default)]
pub struct PeerOptions {
    /// Unset: any port, on loopback if the coordinator is there, and on all addresses if not.
    pub listen: Option<SocketAddr>,
    pub advertise: Vec<String>,
}

/// What the outside world can ask of a worker. Both take effect at the job's next boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Checkpoint,
    /// Checkpoint if possible, hand the job back and return. A second one returns at once.
    Leave,
}

#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    /// A setting cannot work on this machine.
    #[error("{0}")]
    Setup(String),
    #[error("the coordinator refused this worker: {0}")]
    Refused(String),
}

/// Works for the coordinator in an access file, through its restarts, until told to leave.
pub async fn serve(
    config: Config,
    access_file: PathBuf,
    peer: PeerOptions,
    signals: mpsc::Receiver<Signal>,
) -> Result<(), WorkerError> {
    let access = Access::read(&access_file).map_err(|error| WorkerError::Setup(error.to_string()))?;
    let agent = Agent::new(config, Some(peers::Server::start(&peer, &access).await?))?;
    let (events, inbox) = mpsc::channel(session::QUEUE);
    tokio::select! {
        () = agent.run(inbox, signals) => Ok(()),
        refusal = session::keep_connected(&access_file, access, &events) => Err(refusal),
    }
}

/// Works for a coordinator in the same process, with no port and no peers. `open` takes the
/// worker's reports and gives the coordinator's orders.
pub async fn serve_within<Orders: Stream<Item = Result<v1::Order, Status>> + Unpin>(
    config: Config,
    cluster: String,
    open: impl AsyncFn(ReceiverStream<v1::Report>) -> Result<Orders, Status>,
    signals: mpsc::Receiver<Signal>,
) -> Result<(), WorkerError> {
    let agent = Agent::new(config, None)?;
    let (events, inbox) = mpsc::channel(session::QUEUE);
    let sessions = async {
        loop {
            if let Err(status) = session::relay(&events, cluster.clone(), None, &open).await {
                return WorkerError::Refused(status.message().to_owned());
            }
        }
    };
    tokio::select! {
        () = agent.run(inbox, signals) => Ok(()),
        refusal = sessions => Err(refusal),
    }
}
