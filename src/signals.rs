//! Turns the operating system's signals into requests. Nothing is done in a handler.

use anyhow::Context;
use sawmill_worker::Signal;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;

/// SIGUSR1 asks for a checkpoint, and SIGTERM and SIGINT for a planned stop. So does the end of
/// standard input if `with_stdin`, which ties a child to its parent however the parent dies.
pub fn listen(with_stdin: bool) -> anyhow::Result<mpsc::Receiver<Signal>> {
    let (sender, receiver) = mpsc::channel(8);
    for (kind, meaning) in [
        (SignalKind::user_defined1(), Signal::Checkpoint),
        (SignalKind::terminate(), Signal::Leave),
        (SignalKind::interrupt(), Signal::Leave),
    ] {
        let (mut arrivals, sender) = (signal(kind).context("cannot listen for signals")?, sender.clone());
        tokio::spawn(async move {
            while arrivals.recv().await.is_some() && sender.send(meaning).await.is_ok() {}
        });
    }
    if with_stdin {
        let wait = move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            let _ = sender.blocking_send(Signal::Leave);
        };
        std::thread::Builder::new().spawn(wait).context("cannot watch standard input")?;
    }
    Ok(receiver)
}
