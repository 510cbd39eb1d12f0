//! What few graphs have: parallel edges, and edges that a Hamiltonian cycle must use.

use super::sort::sort_key;
use super::{Graph, GraphError};

/// Why parallel or fixed edges do not make a [`Graph`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EdgeError {
    /// The graph would be wrong without them too.
    #[error(transparent)]
    Graph(#[from] GraphError),
    /// A multiplicity is missing, spare or 0, or those of one edge add up to too much.
    #[error("each edge needs one multiplicity from 1 to {}", u32::MAX)]
    BadMultiplicity,
    /// A fixed edge is a loop, or is not in the graph.
    #[error("a fixed edge must be an edge of the graph between two different vertices")]
    BadFixedEdge,
}

impl Graph {
    /// A graph without names, in which each edge stands for as many parallel ones as its
    /// multiplicity says. Those of a repeated edge add up. With none at all, this is [`Graph::new`].
    pub fn with_multiplicities(
        vertices: u32,
        directed: bool,
        edges: Vec<(u32, u32)>,
        multiplicities: &[u32],
    ) -> Result<Self, EdgeError> {
        if multiplicities.is_empty() {
            return Ok(Self::new(vertices, directed, edges)?);
        }
        if multiplicities.len() != edges.len() || multiplicities.contains(&0) {
            return Err(EdgeError::BadMultiplicity);
        }
        let mut graph = Self::new(vertices, directed, edges.clone())?;
        let mut listed: Vec<((u32, u32), u32)> = edges
            .into_iter()
            .map(|(a, b)| graph.as_stored(a, b))
            .zip(multiplicities.iter().copied())
            .collect();
        listed.sort_unstable_by_key(|(edge, _)| sort_key(edge));
        for repeats in listed.chunk_by(|one, other| one.0 == other.0) {
            let sum: u64 = repeats.iter().map(|&(_, multiplicity)| u64::from(multiplicity)).sum();
            graph.multiplicities.push(sum.try_into().map_err(|_| EdgeError::BadMultiplicity)?);
        }
        if graph.multiplicities.iter().all(|&multiplicity| multiplicity == 1) {
            graph.multiplicities = Vec::new();
        }
        Ok(graph)
    }

    /// Names the edges that a Hamiltonian cycle must use. Paths and walks pay them no heed.
    pub fn with_fixed_edges(self, mut fixed_edges: Vec<(u32, u32)>) -> Result<Self, EdgeError> {
        for (from, to) in &mut fixed_edges {
            if from == to || !self.has_arc(*from, *to) {
                return Err(EdgeError::BadFixedEdge);
            }
            (*from, *to) = self.as_stored(*from, *to);
        }
        fixed_edges.sort_unstable();
        fixed_edges.dedup();
        Ok(Self { fixed_edges, ..self })
    }

    /// The same graph, with no edge fixed.
    pub fn without_fixed_edges(self) -> Self {
        Self { fixed_edges: Vec::new(), ..self }
    }

    /// The same graph, with each edge there only once.
    pub fn without_parallel_edges(self) -> Self {
        Self { multiplicities: Vec::new(), ..self }
    }

    /// One for each of [`Graph::edges`], or none at all if no edges are parallel.
    pub fn multiplicities(&self) -> &[u32] {
        &self.multiplicities
    }

    /// Those of [`Graph::edges`] that a Hamiltonian cycle must use.
    pub fn fixed_edges(&self) -> &[(u32, u32)] {
        &self.fixed_edges
    }

    /// Whether it has parallel or fixed edges.
    pub fn is_extended(&self) -> bool {
        !self.multiplicities.is_empty() || !self.fixed_edges.is_empty()
    }

    /// How many edges there are, with parallel ones counted apart.
    pub fn edge_count(&self) -> u64 {
        if self.multiplicities.is_empty() {
            return self.edges.len() as u64;
        }
        self.multiplicities.iter().copied().map(u64::from).sum()
    }

    /// In how many ways one can step from one vertex to the other.
    pub fn ways(&self, from: u32, to: u32) -> u32 {
        match self.edges.binary_search(&self.as_stored(from, to)) {
            Ok(place) => self.multiplicities.get(place).copied().unwrap_or(1),
            Err(_) => 0,
        }
    }

    pub(crate) fn is_fixed(&self, from: u32, to: u32) -> bool {
        self.fixed_edges.binary_search(&self.as_stored(from, to)).is_ok()
    }
}
