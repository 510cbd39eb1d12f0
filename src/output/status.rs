//! A cluster's status as lines of text.

use std::time::SystemTime;

use console::{Alignment, measure_text_width, pad_str, style};
use sawmill_proto::v1::{self, State};

use super::units::{bytes, percent, rate, time};

/// One line on how far a run is.
pub fn summary(run: &v1::RunStatus) -> String {
    let mut facts = Vec::new();
    if run.jobs_total > 0 {
        facts.push(format!("{}, {} of {} jobs done", percent(run.progress), run.jobs_done, run.jobs_total));
    }
    facts.extend((run.jobs_failed > 0).then(|| format!("{} failed", run.jobs_failed)));
    facts.extend(run.eta_seconds.map(|eta| format!("ETA {}", time(eta))));
    facts.extend((!run.reason.is_empty()).then(|| run.reason.clone()));
    facts.join(", ")
}

/// Unless `in_full`, only the jobs that are running or in trouble are listed.
pub fn lines(status: &v1::Status, in_full: bool) -> Vec<String> {
    let mut lines = Vec::new();
    for run in &status.runs {
        lines.push(format!("{} {}", style(format!("Run {}:", run.id)).bold(), run.problem));
        let outcome = run.answer.as_ref().map_or_else(|| summary(run), ToString::to_string);
        lines.push(format!("  {}  {outcome}", coloured(run.state())));
        let is_listed = |job: &&v1::JobStatus| {
            in_full
                || job.state() == State::Running
                || (job.state() != State::Done && !job.last_error.is_empty())
        };
        let jobs: Vec<_> = run.jobs.iter().filter(is_listed).collect();
        let headings = ["MODULUS", "STATE", "TRIES", "WORKER", "ROW", "DONE", "RATE", "ETA", "CHECKPOINT"];
        lines.extend(table(&headings, jobs.iter().flat_map(|job| job_rows(job)).collect()));
        lines.extend(
            jobs.iter()
                .flat_map(|job| troubles(job))
                .chain(run.notes.iter().cloned())
                .map(|note| format!("  {} {note}", style("!").red())),
        );
        lines.push(String::new());
    }
    if status.runs.is_empty() {
        lines.extend(["No runs yet.".to_owned(), String::new()]);
    }
    lines.push(format!("{} {}", style("Workers:").bold(), status.workers.len()));
    lines.extend(table(
        &["NAME", "STATE", "WORKING ON", "THREADS", "MEMORY", "SIMD", "VERSION"],
        status.workers.iter().map(worker_row).collect(),
    ));
    lines
}

fn coloured(state: State) -> String {
    let name = style(state.name());
    match state {
        State::Running => name.cyan(),
        State::Done => name.green(),
        State::Failed => name.red(),
        _ => name,
    }
    .to_string()
}

fn label(job: &v1::JobStatus) -> String {
    job.modulus.map_or_else(|| format!("job {}", job.number), |modulus| modulus.to_string())
}

/// A row for the job, and one more for each further slice.
fn job_rows(job: &v1::JobStatus) -> Vec<Vec<String>> {
    let slice_cells = |slice: &v1::SliceStatus| {
        let share =
            if job.slices.len() > 1 { format!(" ({:.0}%)", slice.share * 100.0) } else { String::new() };
        let row = slice.progress.as_ref().map(|progress| match &progress.activity[..] {
            "computing" if progress.rows > 0 => {
                format!("{}/{}", progress.row.saturating_add(1).min(progress.rows), progress.rows)
            }
            other => other.to_owned(),
        });
        [format!("{}{share}", slice.worker), row.unwrap_or_default()]
    };
    let mut slices = job.slices.iter().map(slice_cells);
    let mut first = vec![label(job), coloured(job.state()), job.attempts.to_string()];
    first.extend(slices.next().unwrap_or_default());
    first.extend([
        if job.state() == State::Running {
            percent(job.progress)
        } else {
            job.seconds.map(|seconds| format!("in {}", time(seconds))).unwrap_or_default()
        },
        job.first_progress().map(|progress| rate(progress.rate)).unwrap_or_default(),
        job.eta_seconds.map(time).unwrap_or_default(),
        job.last_checkpoint.map(checkpoint).unwrap_or_default(),
    ]);
    let further = slices.map(|cells| vec![String::new(); 3].into_iter().chain(cells).collect());
    std::iter::once(first).chain(further).collect()
}

fn checkpoint(checkpoint: v1::Checkpoint) -> String {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    format!(
        "row {}, {} ago",
        checkpoint.row.saturating_add(1),
        time(now.saturating_sub(checkpoint.unix_seconds) as f64)
    )
}

fn troubles(job: &v1::JobStatus) -> impl Iterator<Item = String> {
    let warnings = job.slices.iter().filter_map(|slice| Some(&slice.progress.as_ref()?.warning));
    std::iter::once(&job.last_error)
        .chain(warnings)
        .filter(|text| !text.is_empty())
        .map(|text| format!("{}: {text}", label(job)))
}

fn worker_row(worker: &v1::WorkerStatus) -> Vec<String> {
    let job =
        worker.run.zip(worker.job).map(|(run, job)| format!("run {run}, job {job}")).unwrap_or_default();
    let (threads, memory) = (worker.threads.to_string(), bytes(worker.memory_bytes).to_string());
    vec![
        worker.name.clone(),
        worker.state.clone(),
        job,
        threads,
        memory,
        worker.simd.clone(),
        worker.version.clone(),
    ]
}

fn table(headings: &[&str], mut rows: Vec<Vec<String>>) -> Vec<String> {
    if rows.is_empty() {
        return Vec::new();
    }
    rows.insert(0, headings.iter().map(|heading| style(heading).dim().to_string()).collect());
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| measure_text_width(cell)).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("  {}", pad_str(cell, width, Alignment::Left, None)))
            .collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect()
}
