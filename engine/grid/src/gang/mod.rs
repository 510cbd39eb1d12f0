//! Several slices of one table, working as one.

pub(crate) mod exchange;
pub(crate) mod link;
