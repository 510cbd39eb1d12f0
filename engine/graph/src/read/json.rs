//! JSON as networkx writes it: node-link, adjacency and Cytoscape data, and lists of edge objects.
//! Lists are walked item by item, since a tree of a large file would not fit in memory.

use std::borrow::Cow;

use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::builder::{Builder, Listing};
use super::json_places::{End, PlaceDoubt, WHO_WRITES_PLACES};
use super::names::Names;
use super::text::quoted;
use super::{Format, ReadError, Reading, Settings, refuse, table};
use crate::{Graph, GraphError};

#[derive(Default, Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    directed: Option<&'a RawValue>,
    #[serde(borrow, alias = "vertices")]
    nodes: Option<&'a RawValue>,
    #[serde(borrow)]
    edges: Option<&'a RawValue>,
    #[serde(borrow)]
    links: Option<&'a RawValue>,
    /// networkx always writes it.
    multigraph: Option<IgnoredAny>,
    #[serde(borrow)]
    adjacency: Option<&'a RawValue>,
    #[serde(borrow)]
    elements: Option<&'a RawValue>,
}

/// A node or an edge.
#[derive(Default, Deserialize)]
struct Item<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    #[serde(borrow)]
    name: Option<&'a RawValue>,
    #[serde(borrow, alias = "from")]
    source: Option<&'a RawValue>,
    #[serde(borrow, alias = "to")]
    target: Option<&'a RawValue>,
    directed: Option<bool>,
    weight: Option<IgnoredAny>,
    value: Option<IgnoredAny>,
    /// Cytoscape puts all the rest in here.
    #[serde(borrow)]
    data: Option<&'a RawValue>,
}

/// What else a node is called. It does not shape the graph, so a broken one is no fault.
#[derive(Default, Deserialize)]
struct Labels<'a> {
    #[serde(borrow)]
    name: Option<&'a RawValue>,
    #[serde(borrow)]
    label: Option<&'a RawValue>,
}

/// An object, or a list of objects. Lists of lists are tables.
pub(super) fn recognises(text: &str) -> bool {
    let text = text.trim_start();
    let object = text.strip_prefix('[').unwrap_or(text).trim_start();
    let key = object.strip_prefix('{').and_then(|rest| rest.trim_start().strip_prefix('"'));
    key.and_then(|key| key.split_once('"')).is_some_and(|(_, rest)| rest.trim_start().starts_with(':'))
}

fn invalid(error: serde_json::Error) -> ReadError {
    let cause: String = error.to_string().chars().take(200).filter(|c| !c.is_control()).collect();
    ReadError::of_file(format!("it is not a graph in JSON: {cause}"))
}

/// Positions within a piece of the file would mislead, so a fault in one shows the piece.
fn parse_piece<'a, T: Deserialize<'a>>(piece: &'a RawValue, wanted: &str) -> Result<T, ReadError> {
    serde_json::from_str(piece.get()).or_else(|_| refuse(format!("{} is not {wanted}", quoted(piece.get()))))
}

fn for_each_in<'a>(
    list: &'a RawValue,
    each: impl FnMut(&'a RawValue) -> Result<(), ReadError>,
) -> Result<(), ReadError> {
    struct Walk<'f, F>(F, &'f mut Option<ReadError>);
    impl<'a, F: FnMut(&'a RawValue) -> Result<(), ReadError>> Visitor<'a> for Walk<'_, F> {
        type Value = ();

        fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                if let Err(fault) = (self.0)(item) {
                    return Err(Error::custom(self.1.insert(fault)));
                }
            }
            Ok(())
        }
    }
    if !list.get().starts_with('[') {
        return refuse(format!("{} is not a list", quoted(list.get())));
    }
    let mut fault = None;
    let walked = serde_json::Deserializer::from_str(list.get()).deserialize_seq(Walk(each, &mut fault));
    walked.map_err(|error| fault.unwrap_or_else(|| invalid(error)))
}

/// A list is a tuple, and is spelt as Python prints that.
fn name_of(id: &RawValue) -> Result<Cow<'_, str>, ReadError> {
    let text = id.get();
    match text.as_bytes() {
        _ if text.len() > 10 * Graph::MAX_NAME_BYTES => refuse(GraphError::BadName),
        [b'"', ..] if !text.contains('\\') => Ok(text[1..text.len() - 1].into()),
        [b'"', ..] => parse_piece::<String>(id, "valid Unicode").map(Cow::Owned),
        [b'[', ..] => Ok(as_tuple(&parse_piece(id, "a name")?).into()),
        [b'{' | b'n', ..] => refuse(format!("{} is not a name", quoted(text))),
        _ => Ok(text.into()),
    }
}

/// serde_json limits the depth.
fn as_tuple(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Array(parts) => {
            format!("({})", parts.iter().map(as_tuple).collect::<Vec<_>>().join(", "))
        }
        serde_json::Value::String(text) => format!("'{text}'"),
        other => other.to_string(),
    }
}

fn item_of(piece: &RawValue) -> Result<Item<'_>, ReadError> {
    if !piece.get().starts_with('{') {
        return Ok(Item { id: Some(piece), ..Item::default() });
    }
    let item: Item = parse_piece(piece, "a node or an edge")?;
    match item.data {
        Some(data) if item.id.or(item.source).is_none() && data.get().starts_with('{') => {
            parse_piece(data, "a node or an edge")
        }
        _ => Ok(item),
    }
}

struct Parser<'a> {
    builder: Builder<'a>,
    names: Names,
    has_nodes: bool,
    /// d3, and networkx before version 2, give an edge's ends as places in the list of nodes.
    ends_are_places: bool,
    place_doubt: PlaceDoubt,
}

impl Parser<'_> {
    fn nodes(&mut self, list: &RawValue) -> Result<(), ReadError> {
        self.has_nodes = true;
        let mut has_ids = false;
        for_each_in(list, |piece| {
            let (node, place) = (item_of(piece)?, self.names.count());
            has_ids |= node.id.is_some();
            let name = node.id.or(node.name).map_or_else(|| Ok(place.to_string().into()), name_of)?;
            if self.names.vertex(&name)? != place {
                return refuse(format!("a second node is called {}", quoted(&name)));
            }
            for object in [Some(piece), node.data].into_iter().flatten() {
                self.ignore_labels(&name, object);
            }
            Ok(())
        })?;
        let mut numbers =
            (0..).zip(&self.names.all).filter_map(|(place, name)| Some((place, name.parse::<u32>().ok()?)));
        self.ends_are_places = numbers.clone().next().is_none();
        if !has_ids && numbers.any(|(place, number)| place != number) {
            return refuse(
                "the nodes have numbers as names and no `id`, so an edge could mean a name or a place",
            );
        }
        Ok(())
    }

    fn ignore_labels(&mut self, name: &str, object: &RawValue) {
        if !object.get().starts_with('{') {
            return;
        }
        let labels: Labels = serde_json::from_str(object.get()).unwrap_or_default();
        for label in [labels.name, labels.label].into_iter().flatten() {
            self.builder.ignore_label(name, &name_of(label).unwrap_or_default());
        }
    }

    fn end(&mut self, id: &RawValue) -> Result<End, ReadError> {
        let name = name_of(id)?;
        if !self.has_nodes {
            return Ok(End { vertex: self.names.vertex(&name)?, place: None });
        }
        let place = id.get().parse().ok().filter(|&place| place < self.names.count());
        let Some(vertex) = self.names.get(&name).or(place.filter(|_| self.ends_are_places)) else {
            let hint = if place.is_some() { format!("; {WHO_WRITES_PLACES}") } else { String::new() };
            return refuse(format!("an edge ends at {}, which is not among the nodes{hint}", quoted(&name)));
        };
        Ok(End { vertex, place })
    }

    fn edge(&mut self, piece: &RawValue) -> Result<(), ReadError> {
        let mut edge = item_of(piece)?;
        if piece.get().starts_with('[') {
            for_each_in(piece, |part| {
                match (edge.source, edge.target, edge.weight) {
                    (None, ..) => edge.source = Some(part),
                    (_, None, _) => edge.target = Some(part),
                    (.., None) => edge.weight = Some(IgnoredAny),
                    _ => return refuse(format!("{} is too long for an edge", quoted(piece.get()))),
                }
                Ok(())
            })?;
        }
        let Some((source, target)) = edge.source.zip(edge.target) else {
            return refuse(format!(
                "an edge needs a source and a target, and {} lacks one",
                quoted(piece.get())
            ));
        };
        let (from, to) = (self.end(source)?, self.end(target)?);
        self.place_doubt.observe(from, to);
        self.link(from.vertex, to.vertex, &edge)
    }

    fn link(&mut self, from: u32, to: u32, edge: &Item) -> Result<(), ReadError> {
        if edge.weight.or(edge.value).is_some() {
            self.builder.ignore_weight();
        }
        self.builder.link(from, to, edge.directed.unwrap_or(self.builder.is_directed))
    }

    /// A list of neighbours for each node in turn.
    fn adjacency(&mut self, lists: &RawValue) -> Result<(), ReadError> {
        const MISMATCH: &str = "`adjacency` must have one list of objects for each of the `nodes`";
        let mut vertices = 0..self.names.count();
        for_each_in(lists, |list| {
            let Some(from) = vertices.next() else { return refuse(MISMATCH) };
            for_each_in(list, |piece| {
                // Bare numbers could as well be a row of a matrix.
                let neighbour = item_of(piece)?;
                let Some(id) = neighbour.id.filter(|_| piece.get().starts_with('{')) else {
                    return refuse(MISMATCH);
                };
                let to = self.end(id)?.vertex;
                self.link(from, to, &neighbour)
            })
        })?;
        if vertices.is_empty() { Ok(()) } else { refuse(MISMATCH) }
    }
}

pub(super) fn read(text: &str, settings: &Settings) -> Result<Reading, ReadError> {
    let text = text.trim_end_matches('\x1a');
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let Some(first) = values.next().transpose().map_err(invalid)? else { return refuse("it is empty") };
    let has_an_edge_a_line = values.byte_offset() < text.trim_end().len();
    let mut document = match first.get().as_bytes() {
        _ if has_an_edge_a_line => Document::default(),
        [b'{', ..] => serde_json::from_str(text).map_err(invalid)?,
        _ => Document { edges: recognises(text).then_some(first), ..Document::default() },
    };
    if let Some(elements) = document.elements.filter(|elements| elements.get().starts_with('{')) {
        document = Document { directed: document.directed, ..parse_piece(elements, "nodes and edges")? };
    }
    if !has_an_edge_a_line
        && document.nodes.or(document.edges).or(document.links).or(document.adjacency).is_none()
    {
        return table::read(text, None, settings).map_err(|error| ReadError {
            cause: format!("this JSON has no `nodes` or `edges`, and as a table, {}", error.cause),
            ..error
        });
    }
    let listing = if document.adjacency.is_some() { Listing::FromBothEnds } else { Listing::Once };
    let builder = Builder::new(settings, listing);
    let mut parser = Parser {
        builder,
        names: Names::exact(),
        has_nodes: false,
        ends_are_places: false,
        place_doubt: PlaceDoubt::default(),
    };
    match document.directed {
        Some(directed) => parser.builder.is_directed = parse_piece(directed, "true or false")?,
        None if settings.options.directed.is_some() => {}
        None => parser
            .builder
            .remark("it has no `directed`, so edges are undirected; --directed makes arcs of them"),
    }
    match document.nodes {
        Some(nodes) => parser.nodes(nodes)?,
        None => parser.builder.remark("it has no `nodes`, so the vertices are those that have edges"),
    }
    match (document.edges, document.links, document.adjacency) {
        (Some(edges), None, None) => for_each_in(edges, |edge| parser.edge(edge))?,
        (None, Some(links), None) => {
            for_each_in(links, |edge| parser.edge(edge))?;
            parser.builder.remarks.extend(parser.place_doubt.judge(document.multigraph.is_some())?);
        }
        (None, None, Some(lists)) => parser.adjacency(lists)?,
        (None, None, None) if has_an_edge_a_line => {
            std::iter::once(Ok(first))
                .chain(values)
                .try_for_each(|edge| parser.edge(edge.map_err(invalid)?))?;
        }
        _ => return refuse("it must have just one of `edges`, `links` and `adjacency`"),
    }
    let file = parser.builder.finish_named(parser.names)?;
    Ok(Reading { file, format: Format::Json })
}
