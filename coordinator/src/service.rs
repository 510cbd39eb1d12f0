//! The gRPC services: they check and limit each call, and pass it on.

use std::sync::{Mutex, PoisonError};

use sawmill_problem::Problem;
use sawmill_proto::v1::{self, coordinator_server, workers_server};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::Handle;
use crate::limits::{CHANGES_PER_SECOND, MAX_REQUEST_ID_BYTES, READS_PER_SECOND, Rate};

type Replied<T> = Result<Response<T>, Status>;

pub(crate) struct UserService {
    handle: Handle,
    changes: Mutex<Rate>,
    reads: Mutex<Rate>,
}

impl UserService {
    pub(crate) fn new(handle: Handle) -> Self {
        Self {
            handle,
            changes: Rate::new(CHANGES_PER_SECOND).into(),
            reads: Rate::new(READS_PER_SECOND).into(),
        }
    }
}

fn admit<T>(rate: &Mutex<Rate>, request: Request<T>) -> Result<T, Status> {
    rate.lock().unwrap_or_else(PoisonError::into_inner).admit()?;
    Ok(request.into_inner())
}

#[tonic::async_trait]
impl coordinator_server::Coordinator for UserService {
    type WatchStream = ReceiverStream<Result<v1::Status, Status>>;

    async fn submit(&self, request: Request<v1::SubmitRequest>) -> Replied<v1::SubmitReply> {
        let v1::SubmitRequest { problem, request_id } = admit(&self.changes, request)?;
        if request_id.len() > MAX_REQUEST_ID_BYTES {
            return Err(Status::invalid_argument(format!(
                "a request id has at most {MAX_REQUEST_ID_BYTES} bytes"
            )));
        }
        let checked =
            tokio::task::spawn_blocking(move || Problem::try_from(problem.unwrap_or_default())).await;
        let problem = checked.map_err(|error| Status::internal(error.to_string()))?;
        let problem = problem.map_err(|error| Status::invalid_argument(error.0))?;
        let run = self.handle.call(move |scheduler| scheduler.submit(problem, &request_id)).await?;
        Ok(v1::SubmitReply { run }.into())
    }

    async fn get_status(&self, request: Request<v1::StatusRequest>) -> Replied<v1::Status> {
        self.handle.status(admit(&self.reads, request)?.run).await.map(Response::new)
    }

    async fn watch(&self, request: Request<v1::StatusRequest>) -> Replied<Self::WatchStream> {
        self.handle.watch(admit(&self.reads, request)?.run).map(Response::new)
    }

    async fn get_result(&self, request: Request<v1::ResultRequest>) -> Replied<v1::ResultReply> {
        self.handle.result(admit(&self.changes, request)?.run).await.map(Response::new)
    }

    async fn retry(&self, request: Request<v1::RetryRequest>) -> Replied<v1::RetryReply> {
        let v1::RetryRequest { run, modulus } = admit(&self.changes, request)?;
        let restarted = self.handle.call(move |scheduler| scheduler.retry(run, modulus)).await?;
        Ok(v1::RetryReply { restarted }.into())
    }

    async fn cancel(&self, request: Request<v1::CancelRequest>) -> Replied<v1::CancelReply> {
        let run = admit(&self.changes, request)?.run;
        let cancelled = self.handle.call(move |scheduler| scheduler.cancel(run)).await?;
        Ok(v1::CancelReply { cancelled }.into())
    }
}

#[tonic::async_trait]
impl workers_server::Workers for Handle {
    type SessionStream = ReceiverStream<Result<v1::Order, Status>>;

    async fn session(&self, request: Request<Streaming<v1::Report>>) -> Replied<Self::SessionStream> {
        self.attach(request.into_inner()).await.map(Response::new)
    }
}
