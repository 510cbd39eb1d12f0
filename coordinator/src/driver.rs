//! The one thread that owns the scheduler, and gives it a clock, a disk and the workers' streams.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use sawmill_proto::v1;
use tokio::sync::{mpsc, watch};
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::scheduler::{Record, Scheduler, Time};
use crate::store::Store;

const TICK: Duration = Duration::from_millis(100);
/// Time that this process spent frozen, or waiting for its disk, is not held against the workers.
const LONGEST_STEP: Duration = Duration::from_secs(1);
/// Messages that share one write to the disk.
const BATCH: usize = 256;

pub(crate) type Orders = mpsc::Sender<Result<v1::Order, Status>>;
/// Runs once what the call changed is on disk.
pub(crate) type Reply = Box<dyn FnOnce() + Send>;

pub(crate) enum Message {
    Call(Box<dyn FnOnce(&mut Scheduler) -> Reply + Send>),
    Connect(u64, Orders),
    Disconnect(u64),
}

pub(crate) struct Driver {
    pub scheduler: Scheduler,
    pub store: Store,
    /// Touched whenever something has been stored.
    pub changes: watch::Sender<()>,
    pub stop: CancellationToken,
}

impl Driver {
    pub(crate) fn run(mut self, inbox: Receiver<Message>) {
        let mut sessions: HashMap<u64, Orders> = HashMap::new();
        let (mut now, mut ticked_at) = (Time::ZERO, Instant::now());
        while !self.stop.is_cancelled() {
            let first = match inbox.recv_timeout(TICK) {
                Err(RecvTimeoutError::Disconnected) => return,
                first => first.ok(),
            };
            let mut replies = Vec::new();
            for message in first.into_iter().chain(inbox.try_iter().take(BATCH)) {
                match message {
                    Message::Call(call) => replies.push(call(&mut self.scheduler)),
                    Message::Connect(session, orders) => drop(sessions.insert(session, orders)),
                    Message::Disconnect(session) => {
                        sessions.remove(&session);
                        self.scheduler.disconnect(session);
                    }
                }
            }
            if ticked_at.elapsed() >= TICK {
                now += std::mem::replace(&mut ticked_at, Instant::now()).elapsed().min(LONGEST_STEP);
                self.scheduler.tick(now);
            }
            let effects = self.scheduler.effects();
            if !self.save(&effects.records) {
                return;
            }
            replies.into_iter().for_each(|reply| reply());
            for (session, order) in effects.orders {
                // A worker that reads nothing is cut off, and told again when it comes back.
                if sessions.get(&session).is_some_and(|orders| orders.try_send(Ok(order)).is_err()) {
                    sessions.remove(&session);
                    self.scheduler.disconnect(session);
                }
            }
            effects.closed.iter().for_each(|session| drop(sessions.remove(session)));
        }
    }

    /// Nothing is acknowledged until it is stored. While the disk is full, the workers go on
    /// computing and keep their results. Returns false if told to stop first.
    fn save(&mut self, records: &[Record]) -> bool {
        if records.is_empty() {
            return true;
        }
        for tries in 0u64.. {
            match self.store.save(records) {
                Ok(()) => break,
                Err(_) if self.stop.is_cancelled() => return false,
                Err(error) if tries % 60 == 0 => {
                    tracing::error!("cannot write to the state directory, and will keep trying: {error}")
                }
                Err(_) => {}
            }
            std::thread::sleep(Duration::from_secs(1));
        }
        self.changes.send_replace(());
        true
    }
}
