//! End-to-end tests of the real binary, on loopback.

mod command_line;
mod failures;
mod formats;
mod graphs;
mod grpc;
mod harness;
mod local_runs;
mod page;
mod slices;
