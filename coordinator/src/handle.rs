//! The way into a running coordinator, for its own services and for the process that hosts it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc::Sender};
use std::time::Duration;

use sawmill_problem::{Certificate, Problem};
use sawmill_proto::v1;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot, watch};
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

use crate::driver::Message;
use crate::limits::{MAX_WATCHERS, MAX_WORKERS, vet};
use crate::scheduler::{Refusal, Scheduler};

/// A watcher hears at most this often, and at least this often.
const WATCH_GAPS: (Duration, Duration) = (Duration::from_millis(20), Duration::from_millis(500));
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const QUEUED_ORDERS: usize = 1024;

#[derive(Clone)]
pub struct Handle {
    /// Each sender waits for its reply before sending more, so the queue stays short.
    inbox: Sender<Message>,
    changes: watch::Receiver<()>,
    last_session: Arc<AtomicU64>,
    workers: Arc<Semaphore>,
    watchers: Arc<Semaphore>,
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        let code = match refusal {
            Refusal::NoSuchRun(_) | Refusal::NoSuchModulus { .. } => tonic::Code::NotFound,
            Refusal::RequestIdTaken(_) => tonic::Code::AlreadyExists,
            Refusal::TooManyRuns => tonic::Code::ResourceExhausted,
            Refusal::NotDone { .. } => tonic::Code::FailedPrecondition,
        };
        Self::new(code, refusal.to_string())
    }
}

fn stopping<E>(_: E) -> Status {
    Status::unavailable("the coordinator is stopping")
}

fn admit(places: &Arc<Semaphore>, most: usize, what: &str) -> Result<OwnedSemaphorePermit, Status> {
    Arc::clone(places)
        .try_acquire_owned()
        .map_err(|_| Status::resource_exhausted(format!("{most} {what} are already connected")))
}

impl Handle {
    pub(crate) fn new(inbox: Sender<Message>, changes: watch::Receiver<()>) -> Self {
        let [workers, watchers] = [MAX_WORKERS, MAX_WATCHERS].map(|most| Arc::new(Semaphore::new(most)));
        Self { inbox, changes, last_session: Arc::default(), workers, watchers }
    }

    /// Runs `call` on the scheduler, and returns once whatever it changed is on disk.
    pub(crate) async fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Scheduler) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        let (reply, replied) = oneshot::channel();
        let message = Message::Call(Box::new(|scheduler| {
            let outcome = call(scheduler);
            Box::new(|| drop(reply.send(outcome)))
        }));
        self.inbox.send(message).map_err(stopping)?;
        Ok(replied.await.map_err(stopping)??)
    }

    /// Makes the scheduler's thread look up from its wait.
    pub(crate) fn wake(&self) {
        let _ = self.inbox.send(Message::Call(Box::new(|_| Box::new(|| {}))));
    }

    /// See [`Scheduler::run_only`].
    pub async fn run_only(&self, problem: Problem) -> Result<u64, Status> {
        self.call(|scheduler| scheduler.run_only(problem)).await
    }

    pub async fn status(&self, run: Option<u64>) -> Result<v1::Status, Status> {
        self.call(move |scheduler| scheduler.status(run)).await
    }

    pub async fn result(&self, run: u64) -> Result<v1::ResultReply, Status> {
        let (problem, jobs, answer) = self.call(move |scheduler| scheduler.result(run)).await?;
        let reply = move || v1::ResultReply {
            answer: Some((&answer).into()),
            certificate: Certificate::new(&problem, jobs, answer).to_json(),
        };
        tokio::task::spawn_blocking(reply).await.map_err(stopping)
    }

    /// A status is made only once the watcher has room for it, so a slow one costs nothing.
    pub fn watch(&self, run: Option<u64>) -> Result<ReceiverStream<Result<v1::Status, Status>>, Status> {
        let place = admit(&self.watchers, MAX_WATCHERS, "watchers")?;
        let (updates, stream) = mpsc::channel(1);
        let mut handle = self.clone();
        tokio::spawn(async move {
            let _place = place;
            while let Ok(room) = updates.reserve().await {
                handle.changes.mark_unchanged();
                let status = handle.status(run).await;
                let is_last = status.is_err();
                room.send(status);
                if is_last {
                    return;
                }
                tokio::time::sleep(WATCH_GAPS.0).await;
                let _ = tokio::time::timeout(WATCH_GAPS.1, handle.changes.changed()).await;
            }
        });
        Ok(stream.into())
    }

    /// Takes a worker on, from its first report until either stream ends.
    pub async fn attach(
        &self,
        mut reports: impl Stream<Item = Result<v1::Report, Status>> + Send + Unpin + 'static,
    ) -> Result<ReceiverStream<Result<v1::Order, Status>>, Status> {
        let place = admit(&self.workers, MAX_WORKERS, "workers")?;
        let first = tokio::time::timeout(HELLO_TIMEOUT, reports.next()).await.ok().flatten().transpose()?;
        let first = first.filter(|first| first.hello.is_some());
        let mut report =
            vet(first.ok_or_else(|| Status::invalid_argument("a session must open with a hello"))?)?;
        let (orders, stream) = mpsc::channel(QUEUED_ORDERS);
        let (handle, session) = (self.clone(), self.last_session.fetch_add(1, Relaxed) + 1);
        self.inbox.send(Message::Connect(session, orders)).map_err(stopping)?;
        tokio::spawn(async move {
            let _place = place;
            let deliver = |report: v1::Report| {
                handle.call(move |scheduler| {
                    scheduler.report(session, report);
                    Ok(())
                })
            };
            while deliver(report).await.is_ok() {
                let Some(Ok(next)) =
                    reports.next().await.map(|next| vet(v1::Report { hello: None, ..next? }))
                else {
                    break;
                };
                report = next;
            }
            let _ = handle.inbox.send(Message::Disconnect(session));
        });
        Ok(stream.into())
    }
}
