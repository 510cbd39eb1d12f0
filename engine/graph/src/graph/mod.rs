//! A graph as it is stored and sent.

mod extended;
mod network;
mod sort;
mod stored;

pub use extended::EdgeError;
pub(crate) use network::{FAR, Lists, Network};
pub(crate) use sort::sort_pairs;

/// Vertices are numbered from 0. An edge is there or it is not: repeats count once, unless the
/// graph is made [with multiplicities](Graph::with_multiplicities).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    vertices: u32,
    directed: bool,
    /// Sorted. An undirected edge has its smaller end first.
    edges: Vec<(u32, u32)>,
    /// One for each vertex, or none at all for vertices that are called 1, 2, 3 and so on.
    names: Vec<String>,
    /// One for each edge, or none at all if all are 1.
    multiplicities: Vec<u32>,
    /// Sorted, and spelt as in `edges`.
    fixed_edges: Vec<(u32, u32)>,
}

/// Why vertices, edges or names do not make a [`Graph`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GraphError {
    /// More than [`Graph::MAX_VERTICES`].
    #[error("a graph can have at most {} vertices", Graph::MAX_VERTICES)]
    TooManyVertices,
    /// More than [`Graph::MAX_EDGES`].
    #[error("a graph can have at most {} edges", Graph::MAX_EDGES)]
    TooManyEdges,
    /// An edge ends at this index, which is past the last vertex.
    #[error("an edge ends at vertex index {0}, which the graph does not have")]
    NoSuchVertex(u32),
    /// A name is missing, spare, empty or too long, or has a control character.
    #[error("each vertex needs one name of 1 to {} bytes, without control characters", Graph::MAX_NAME_BYTES)]
    BadName,
    /// The names together exceed [`Graph::MAX_ALL_NAMES_BYTES`].
    #[error("the names of the vertices can have at most {} bytes in all", Graph::MAX_ALL_NAMES_BYTES)]
    LongNames,
}

impl Graph {
    /// The most vertices. This limit and the others keep a graph within one gRPC message.
    pub const MAX_VERTICES: u32 = 1_000_000;
    /// The most edges, once repeats are dropped.
    pub const MAX_EDGES: usize = 5_000_000;
    /// The longest name of a vertex, in UTF-8.
    pub const MAX_NAME_BYTES: usize = 1000;
    /// The most bytes in all names together.
    pub const MAX_ALL_NAMES_BYTES: usize = 24_000_000;

    /// A graph without names. Edges may come in any order, and may repeat.
    pub fn new(vertices: u32, directed: bool, mut edges: Vec<(u32, u32)>) -> Result<Self, GraphError> {
        if vertices > Self::MAX_VERTICES {
            return Err(GraphError::TooManyVertices);
        }
        if let Some(end) = edges.iter().map(|&(a, b)| a.max(b)).find(|&end| end >= vertices) {
            return Err(GraphError::NoSuchVertex(end));
        }
        if !directed {
            for (a, b) in &mut edges {
                (*a, *b) = (*a.min(b), *a.max(b));
            }
        }
        sort_pairs(&mut edges);
        edges.dedup();
        if edges.len() > Self::MAX_EDGES {
            return Err(GraphError::TooManyEdges);
        }
        Ok(Self {
            vertices,
            directed,
            edges,
            names: Vec::new(),
            multiplicities: Vec::new(),
            fixed_edges: Vec::new(),
        })
    }

    /// Names the vertices in order. An empty list leaves them called 1, 2, 3 and so on.
    pub fn with_names(self, names: Vec<String>) -> Result<Self, GraphError> {
        if !names.is_empty()
            && (names.len() != self.vertices as usize || !names.iter().all(|name| Self::is_name(name)))
        {
            return Err(GraphError::BadName);
        }
        if names.iter().map(String::len).sum::<usize>() > Self::MAX_ALL_NAMES_BYTES {
            return Err(GraphError::LongNames);
        }
        Ok(Self { names, ..self })
    }

    pub(crate) fn is_name(name: &str) -> bool {
        (1..=Self::MAX_NAME_BYTES).contains(&name.len()) && !name.chars().any(char::is_control)
    }

    /// How many vertices there are.
    pub fn vertices(&self) -> u32 {
        self.vertices
    }

    /// Whether an edge leads only from its first end to its second.
    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// Sorted, without repeats. An undirected edge has its smaller end first.
    pub fn edges(&self) -> &[(u32, u32)] {
        &self.edges
    }

    /// One for each vertex, or none at all.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// What the user calls a vertex: its name, or else its number from 1.
    pub fn name(&self, vertex: u32) -> String {
        self.names.get(vertex as usize).cloned().unwrap_or_else(|| (u64::from(vertex) + 1).to_string())
    }

    /// Whether one can step from one vertex to the other.
    pub fn has_arc(&self, from: u32, to: u32) -> bool {
        self.edges.binary_search(&self.as_stored(from, to)).is_ok()
    }

    fn as_stored(&self, from: u32, to: u32) -> (u32, u32) {
        if self.directed { (from, to) } else { (from.min(to), from.max(to)) }
    }

    /// Every way to take one step. An undirected loop is one way.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let backwards = self.edges.iter().filter(|(a, b)| !self.directed && a != b).map(|&(a, b)| (b, a));
        self.edges.iter().copied().chain(backwards)
    }

    pub(crate) fn without_loops(&self) -> Network {
        Network::of(self, |from, to| from != to)
    }
}

impl std::fmt::Display for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (directed, edges) = if self.directed { ("directed ", "arcs") } else { ("", "edges") };
        let multi = if self.multiplicities.is_empty() { "" } else { "multi" };
        write!(
            f,
            "a {directed}{multi}graph of {} vertices and {} {edges}",
            self.vertices,
            self.edge_count()
        )?;
        if !self.fixed_edges.is_empty() {
            write!(f, ", {} of them fixed", self.fixed_edges.len())?;
        }
        Ok(())
    }
}
