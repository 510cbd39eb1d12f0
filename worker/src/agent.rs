//! The worker's state: which attempt it holds, and what it tells the coordinator of it.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sawmill_grid::{Engine, LAYOUT_VERSION};
use sawmill_proto::v1::{self, order, report::Phase};
use sawmill_proto::{PROTOCOL_VERSION, random_id};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::checkpoint::Shelf;
use crate::jobs::{self, Context};
use crate::monitor::Monitor;
use crate::session::Event;
use crate::{Config, Signal, WorkerError, peers};

const REPORT_EVERY: Duration = Duration::from_millis(500);
/// The next modulus usually follows at once, and reuses the table.
const KEEP_TABLE_FOR: Duration = Duration::from_secs(2);
/// How long a leaving worker tries to hand in a result, and to hand back an unfinished job.
const PATIENCE: (Duration, Duration) = (Duration::from_secs(20), Duration::from_secs(2));

/// An attempt, from its assignment until both it has ended and the coordinator has released it.
struct Held {
    key: v1::JobKey,
    monitor: Arc<Monitor>,
    computing: Option<JoinHandle<(Phase, Option<Engine>)>>,
    /// With the time at which it became known.
    outcome: Option<(Phase, Instant)>,
    is_released: bool,
    /// Its checkpoints must go, once nothing can write them any more.
    is_discarded: bool,
}

impl Drop for Held {
    fn drop(&mut self) {
        self.monitor.stop();
    }
}

pub(crate) struct Agent {
    config: Arc<Config>,
    id: String,
    peers: Option<peers::Server>,
    cluster: String,
    reports: Option<mpsc::Sender<v1::Report>>,
    /// A session opens with one.
    owes_hello: bool,
    sequence: u64,
    reported_at: Instant,
    /// What the last report said, apart from progress.
    reported: (u64, Option<Discriminant<Phase>>, bool),
    attempt: u64,
    held: Option<Held>,
    idle_engine: Option<(Engine, Instant)>,
    is_leaving: bool,
}

impl Agent {
    pub(crate) fn new(config: Config, peers: Option<peers::Server>) -> Result<Self, WorkerError> {
        if let Some(directory) = &config.checkpoints {
            let unusable = |cause| {
                WorkerError::Setup(format!("cannot write checkpoints in {}: {cause}", directory.display()))
            };
            Shelf::prepare(directory).map_err(unusable)?;
        }
        Ok(Self {
            config: Arc::new(config),
            id: random_id().map_err(|error| WorkerError::Setup(error.to_string()))?,
            peers,
            cluster: String::new(),
            reports: None,
            owes_hello: false,
            sequence: 0,
            reported_at: Instant::now(),
            reported: (0, None, false),
            attempt: 0,
            held: None,
            idle_engine: None,
            is_leaving: false,
        })
    }

    pub(crate) async fn run(
        mut self,
        mut events: mpsc::Receiver<Event>,
        mut signals: mpsc::Receiver<Signal>,
    ) {
        while !self.may_leave() {
            let computing = self.held.as_mut().and_then(|held| held.computing.as_mut());
            tokio::select! {
                Some(event) = events.recv() => self.handle(event),
                Some(signal) = signals.recv() => match signal {
                    Signal::Leave if self.is_leaving => return,
                    Signal::Leave => self.begin_leaving(),
                    Signal::Checkpoint => self.held.iter().for_each(|held| held.monitor.ask_to_save()),
                },
                Some(ended) = async { Some(computing?.await) } => {
                    let crashed = |error| (Phase::Failed(v1::Failed { cause: format!("internal fault: {error}"), slice: None }), None);
                    self.job_ended(ended.unwrap_or_else(crashed));
                }
                () = tokio::time::sleep_until((self.reported_at + REPORT_EVERY).into()) => {}
            }
            self.tidy();
            self.report().await;
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Connected { cluster, token, reports } => {
                if cluster != self.cluster {
                    // Attempts are numbered afresh in another cluster, and its runs are other runs.
                    self.release();
                    self.held.iter_mut().for_each(|held| (held.key, held.is_discarded) = Default::default());
                    (self.cluster, self.attempt) = (cluster, 0);
                    self.peers.iter().zip(token).for_each(|(peers, token)| peers.join_cluster(token));
                }
                (self.reports, self.owes_hello) = (Some(reports), true);
            }
            Event::Order(order) => match order.kind {
                Some(order::Kind::Assign(assignment))
                    if self.held.is_none() && assignment.attempt > self.attempt && !self.is_leaving =>
                {
                    self.start(assignment);
                }
                Some(order::Kind::Release(attempt)) if attempt == self.attempt => self.release(),
                Some(order::Kind::Discard(key)) => match &mut self.held {
                    Some(held) if held.key == key => held.is_discarded = true,
                    _ => self.discard(key),
                },
                _ => {}
            },
        }
    }

    fn shelf(&self) -> Option<Shelf> {
        self.config.checkpoints.as_ref().map(|directory| Shelf::new(directory, &self.cluster))
    }

    /// The file system may be slow, so it is used on another thread.
    fn discard(&self, key: v1::JobKey) {
        if let Some(shelf) = self.shelf() {
            tokio::task::spawn_blocking(move || shelf.discard(key));
        }
    }

    fn start(&mut self, assignment: v1::Assignment) {
        self.attempt = assignment.attempt;
        let (key, monitor) = (assignment.key.unwrap_or_default(), Arc::new(Monitor::default()));
        let context = Context {
            config: Arc::clone(&self.config),
            shelf: self.shelf(),
            exchange: self.peers.as_ref().map(peers::Server::exchange),
            monitor: Arc::clone(&monitor),
            engine: self.idle_engine.take().map(|(engine, _)| engine),
        };
        let computing = Some(tokio::task::spawn_blocking(move || jobs::run(assignment, context)));
        self.held =
            Some(Held { key, monitor, computing, outcome: None, is_released: false, is_discarded: false });
    }

    fn job_ended(&mut self, (outcome, engine): (Phase, Option<Engine>)) {
        self.idle_engine = engine.map(|engine| (engine, Instant::now()));
        if let Some(held) = &mut self.held {
            held.computing = None;
            held.outcome.get_or_insert((outcome, Instant::now()));
        }
    }

    fn release(&mut self) {
        if let Some(held) = &mut self.held {
            held.is_released = true;
            held.monitor.stop();
        }
    }

    fn begin_leaving(&mut self) {
        tracing::info!("leaving");
        self.is_leaving = true;
        // With nothing to save, the job is handed back while it still runs, so that the coordinator
        // hears of the stop before any peer can mistake it for a failure.
        if let Some(held) = self.held.as_mut().filter(|held| !held.monitor.ask_to_save_and_yield()) {
            held.outcome.get_or_insert((Phase::Yielded(held.monitor.progress()), Instant::now()));
        }
    }

    fn may_leave(&self) -> bool {
        let is_done_with = |held: &Held| match &held.outcome {
            Some((Phase::Finished(_), since)) => since.elapsed() > PATIENCE.0,
            Some((_, since)) => since.elapsed() > PATIENCE.1,
            None => false,
        };
        self.is_leaving && self.held.as_ref().is_none_or(is_done_with)
    }

    fn tidy(&mut self) {
        if let Some(held) = self.held.take_if(|held| held.is_released && held.computing.is_none())
            && held.is_discarded
        {
            self.discard(held.key);
        }
        if let Some((engine, _)) = self.idle_engine.take_if(|(_, since)| since.elapsed() > KEEP_TABLE_FOR) {
            tokio::task::spawn_blocking(|| drop(engine));
        }
    }

    async fn report(&mut self) {
        let phase = self.held.as_ref().map(|held| match &held.outcome {
            Some((outcome, _)) if !held.is_released => outcome.clone(),
            _ => Phase::Working(held.monitor.progress()),
        });
        // Answering every order would make an endless rally with a coordinator that repeats one.
        let news = (self.attempt, phase.as_ref().map(discriminant), self.is_leaving);
        if std::mem::replace(&mut self.reported, news) == news
            && !self.owes_hello
            && self.reported_at.elapsed() < REPORT_EVERY
        {
            return;
        }
        self.reported_at = Instant::now();
        let Some(reports) = self.reports.clone() else { return };
        let hello = if std::mem::take(&mut self.owes_hello) { Some(self.hello().await) } else { None };
        self.sequence += 1;
        // A report that finds no room is not missed, as the next one says it all again.
        let _ = reports.try_send(v1::Report {
            hello,
            sequence: self.sequence,
            attempt: self.attempt,
            phase,
            leaving: self.is_leaving,
        });
    }

    fn hello(&self) -> impl Future<Output = v1::Hello> + use<> {
        let shelf = self.shelf();
        let listing = tokio::task::spawn_blocking(|| shelf.map(|shelf| shelf.keys()));
        let hello = v1::Hello {
            protocol: PROTOCOL_VERSION,
            layout: LAYOUT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            id: self.id.clone(),
            name: self.config.name.clone(),
            threads: self.config.machine.threads as u32,
            memory_bytes: self.config.memory,
            simd: self.config.machine.backend.to_string(),
            peer: self.peers.as_ref().map(|peers| peers.address.clone()),
            checkpoints: Vec::new(),
        };
        async move {
            let listed = tokio::time::timeout(REPORT_EVERY, listing).await;
            v1::Hello { checkpoints: listed.ok().and_then(Result::ok).flatten().unwrap_or_default(), ..hello }
        }
    }
}
