//! Times the phases of one residue, for profiling:
//! `cargo run --release -p sawmill-grid --example residue -- N BITS THREADS CACHE_KIB [SIMD]`

use std::error::Error;
use std::time::Instant;

use sawmill_grid::{Backend, Engine, Grid, Job, Kind, Machine, Sizing, Watch, WordSize};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [n, bits, threads, cache_kib, simd @ ..] = &arguments[..] else {
        return Err("usage: residue N BITS THREADS CACHE_KIB [SIMD]".into());
    };
    let grid = Grid::new(n.parse()?, n.parse()?, Kind::default())?;
    let word = WordSize::try_from(bits.parse::<u32>()?)?;
    let modulus = [32_749, 2_147_483_647, 9_223_372_036_854_775_783][word as usize];
    let job = Job { grid, modulus, word, full_sweep: false };
    let backend = simd.first().map_or(Ok(Backend::best()), |name| name.parse())?;
    let cache_bytes = cache_kib.parse::<usize>()? << 10;
    let mut engine = Engine::new(Machine { threads: threads.parse()?, cache_bytes, backend })?;
    let watch = Watch::default();

    let started = Instant::now();
    let mut sweep = engine.start(job, None, &watch)?;
    let allocated = started.elapsed().as_secs_f64();
    while !sweep.is_swept() {
        sweep.advance()?;
    }
    let swept = started.elapsed().as_secs_f64();
    let residue = sweep.finish()?;
    let total = started.elapsed().as_secs_f64();

    println!(
        "residue={residue} seconds={total:.3} allocate={allocated:.3} glue={:.3} updates={} passes_per_row={}",
        total - swept,
        watch.updates().1,
        Sizing::new(grid).passes_per_row(cache_bytes, false),
    );
    Ok(())
}
