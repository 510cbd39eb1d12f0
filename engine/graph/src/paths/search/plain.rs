//! The search for large graphs: adjacency lists, fixed distances to prune by, and no cache.

use std::sync::{Mutex, PoisonError};

use super::{Instance, Prefix, Tally};
use crate::{Budget, Halt};

pub(super) fn searcher<'a, T: Tally>(
    instance: &'a Instance,
    budget: Budget<'a>,
) -> impl Fn(&Prefix) -> Result<T, Halt> + Sync {
    // A prefix may be done with in less time than it takes to clear a mark for every vertex.
    let spare_marks = Mutex::new(Vec::new());
    move |prefix| {
        let spare = || spare_marks.lock().unwrap_or_else(PoisonError::into_inner);
        let mut visited = spare().pop().unwrap_or_else(|| vec![false; instance.network.vertices()]);
        prefix.vertices.iter().for_each(|&vertex| visited[vertex as usize] = true);
        let sum = onward(instance, prefix, &mut visited, budget)?;
        prefix.vertices.iter().for_each(|&vertex| visited[vertex as usize] = false);
        spare().push(visited);
        Ok(sum)
    }
}

/// Keeps a stack of its own, as a path can be as long as the graph.
fn onward<T: Tally>(
    instance: &Instance,
    prefix: &Prefix,
    visited: &mut [bool],
    budget: Budget,
) -> Result<T, Halt> {
    let (out, target, limit) = (&instance.network.out, instance.target(), instance.limit - prefix.length());
    let (mut sum, mut steps) = (T::default(), 0u64);
    let mut stack = vec![(prefix.last(), out.of(prefix.last()).iter())];
    while let (length, Some((vertex, neighbours))) = (stack.len(), stack.last_mut()) {
        let is_open = |&&next: &&u32| {
            !visited[next as usize] && length + instance.to_go[next as usize] as usize <= limit
        };
        if length == limit {
            // Every open neighbour ends a path here, and with a target only it can be open.
            let count = if target.is_some() { 1 } else { neighbours.by_ref().filter(is_open).count() };
            sum.add_paths(
                if target.is_some_and(|target| out.of(*vertex).binary_search(&target).is_err()) {
                    0
                } else {
                    count as u64
                },
                length,
            );
            *neighbours = [].iter();
        }
        let Some(&next) = neighbours.find(is_open) else {
            visited[*vertex as usize] = length == 1;
            stack.pop();
            continue;
        };
        if target.is_none_or(|target| target == next) {
            sum.add_paths(1, length);
        }
        if target != Some(next) {
            visited[next as usize] = true;
            stack.push((next, out.of(next).iter()));
        }
        steps += 1;
        if steps.is_multiple_of(1 << 16) {
            budget.control.beat()?;
        }
    }
    Ok(sum)
}
