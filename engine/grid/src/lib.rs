//! Counts paths and cycles in a grid, modulo a machine word.
//!
//! The method is the frontier dynamic programme of Iwashita, Nakazawa, Kawahara, Uno and Minato
//! (2013). Done the obvious way, it decodes and hashes a state for every addition. Here a state is
//! split into an occupancy *mask* and a Dyck *word*. The counters of one mask form a *fibre*, and a
//! step is a few whole-fibre additions through index tables, so no state is ever decoded.
//! `docs/algorithm.md` has the whole story.
//!
//! ```
//! use sawmill_grid::{Engine, Grid, Job, Kind, Machine, WordSize};
//!
//! let grid = Grid::new(3, 3, Kind::default())?;
//! let job = Job { grid, modulus: 1009, word: WordSize::Bits32, full_sweep: false };
//! assert_eq!(Engine::new(Machine::with_threads(1))?.residue(job)?, 184);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bound;
mod colouring;
mod engine;
mod fibres;
mod gang;
mod glue;
mod grid;
mod job;
mod layout;
mod memory;
pub mod oracle;
mod partition;
mod pass;
mod schedule;
mod simd;
mod sizing;
mod strands;
mod sweep;
mod table;
mod tile;
mod watch;
mod words;

pub use bound::upper_bound;
pub use engine::{Engine, Machine};
pub use gang::link::{CHUNK_BYTES, Gang, LINK_DEPTH, Link, LinkError, MemoryLink, STREAMS};
pub use grid::{Grid, GridError, Kind};
pub use job::{Job, SweepError, WordSize};
pub use layout::{LAYOUT_VERSION, Side};
pub use simd::Backend;
pub use sizing::Sizing;
pub use sweep::{Boundary, Sweep};
pub use watch::Watch;
