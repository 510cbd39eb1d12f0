//! Calls to a remote coordinator, which may be restarting.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::bail;
use sawmill_proto::net::Connection;
use sawmill_proto::v1::{self, coordinator_client::CoordinatorClient};
use sawmill_proto::{Access, MAX_MESSAGE_BYTES, causes};
use tonic::{Code, Response, Status, Streaming};

use crate::args::AccessArgs;
use crate::failure::{bad_input, from_status};
use crate::output::remark;

const CALL_TIMEOUT: Duration = Duration::from_secs(60);
const REDIAL: Duration = Duration::from_millis(500);
/// How long a call whose reply was lost is repeated, by a client that does not wait for ever.
const REPEAT_FOR: Duration = Duration::from_secs(30);

pub struct Client {
    path: PathBuf,
    access: Access,
    /// Whether to outlast any absence of the coordinator.
    is_patient: bool,
    updates: Option<Streaming<v1::Status>>,
}

fn is_passing(status: &Status) -> bool {
    matches!(
        status.code(),
        Code::Unavailable | Code::Unknown | Code::Cancelled | Code::Internal | Code::DeadlineExceeded
    )
}

impl Client {
    pub fn new(arguments: &AccessArgs, is_patient: bool) -> anyhow::Result<Self> {
        let path = arguments.path()?;
        Ok(Self { access: Access::read(&path).map_err(bad_input)?, path, is_patient, updates: None })
    }

    /// Every call is safe to repeat, so one that may or may not have arrived is sent again.
    pub async fn call<T>(
        &mut self,
        call: impl AsyncFn(CoordinatorClient<Connection>) -> Result<Response<T>, Status>,
    ) -> anyhow::Result<T> {
        let (mut first_sent, mut has_remarked) = (None, false);
        loop {
            let trouble = match self.access.connect().await {
                Err(error) => format!("cannot reach the coordinator at {error}"),
                Ok(connection) => {
                    first_sent.get_or_insert_with(Instant::now);
                    let client =
                        CoordinatorClient::new(connection).max_decoding_message_size(4 * MAX_MESSAGE_BYTES);
                    match tokio::time::timeout(CALL_TIMEOUT, call(client)).await {
                        Ok(Ok(reply)) => return Ok(reply.into_inner()),
                        Ok(Err(status)) if !is_passing(&status) => return Err(from_status(status)),
                        Ok(Err(status)) => format!("lost the coordinator ({})", causes(&status)),
                        Err(_) => "the coordinator does not answer".to_owned(),
                    }
                }
            };
            if !self.is_patient && first_sent.is_none_or(|sent| sent.elapsed() > REPEAT_FOR) {
                bail!(
                    "{trouble}; check that it is running, and that {} is its latest access file",
                    self.path.display()
                );
            }
            if !std::mem::replace(&mut has_remarked, true) {
                remark(format_args!("{trouble}; waiting for it"));
            }
            tokio::time::sleep(REDIAL).await;
            match Access::read(&self.path) {
                Ok(access) if access.cluster != self.access.cluster => {
                    bail!("{} now belongs to another cluster", self.path.display())
                }
                Ok(access) => self.access = access,
                Err(_) => {}
            }
        }
    }

    /// The next status from a watch that is opened, and opened again, as needed.
    pub async fn next_status(&mut self, run: Option<u64>) -> anyhow::Result<v1::Status> {
        loop {
            let mut updates = match self.updates.take() {
                Some(updates) => updates,
                None => self.call(async |mut client| client.watch(v1::StatusRequest { run }).await).await?,
            };
            match updates.message().await {
                Ok(Some(status)) => {
                    self.updates = Some(updates);
                    return Ok(status);
                }
                Err(status) if !is_passing(&status) => return Err(from_status(status)),
                _ => tokio::time::sleep(REDIAL).await,
            }
        }
    }
}
