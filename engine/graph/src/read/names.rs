//! When two spellings are the same vertex.

use unicode_normalization::UnicodeNormalization;

use super::name_index::{Index, Key, Known};
use super::text::{is_digits, quoted};
use super::{ReadError, Settings, refuse};
use crate::{Graph, GraphError};

/// A whole number without the zeros that a spreadsheet or a fixed width may have added.
pub(super) fn as_number(text: &str) -> Option<String> {
    if text.len() > Graph::MAX_NAME_BYTES {
        return None;
    }
    if !text.is_ascii() {
        return Some(text.nfkc().collect::<String>())
            .filter(|plain| plain.is_ascii())
            .and_then(|plain| as_number(&plain));
    }
    // The form that numpy.savetxt writes by default. Without the sign, 1e5 could be a name.
    if text.as_bytes().windows(2).any(|pair| matches!(pair, [b'e' | b'E', b'+'])) {
        return text
            .parse::<f64>()
            .ok()
            .filter(|value| value.fract() == 0.0 && value.abs() < 1e15)
            .map(|value| (value as i64).to_string());
    }
    let (sign, digits) =
        text.strip_prefix('-').map_or(("", text.trim_start_matches('+')), |digits| ("-", digits));
    // Three zeros could as well be thousands.
    let digits =
        [".0", ".00", ",0", ",00"].iter().find_map(|zeros| digits.strip_suffix(zeros)).unwrap_or(digits);
    is_digits(digits).then(|| match digits.trim_start_matches('0') {
        "" => "0".to_owned(),
        digits => [sign, digits].concat(),
    })
}

/// The same for all spellings of one name, letter case aside.
fn plain(name: &str) -> String {
    let is_tidy = |bytes: &[u8]| !bytes.windows(2).any(|pair| matches!(pair, [b' ' | b',', b' ']));
    if name.bytes().all(|byte| (b' '..=b'~').contains(&byte))
        && name.trim() == name
        && is_tidy(name.as_bytes())
    {
        return as_number(name).unwrap_or_else(|| name.to_owned());
    }
    let is_visible = |c: &char| !matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}');
    let name: String = name.nfkc().filter(is_visible).collect();
    let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
    if name.starts_with(['(', '[']) {
        return name.replace(", ", ",");
    }
    as_number(&name).unwrap_or(name)
}

/// Numbers vertices in order of appearance, and keeps each name as it was first typed.
#[derive(Default)]
pub(super) struct Names {
    pub all: Vec<String>,
    merges_spellings: bool,
    merges_case: bool,
    index: Index,
    bytes: usize,
    /// Of the first name that was taken for another in different letter case.
    case_remark: Option<String>,
    /// Of the first that was taken for another in any other way.
    spelling_remark: Option<String>,
}

impl Names {
    /// For formats that programs write, in which names are identifiers.
    pub(super) fn exact() -> Self {
        Self::default()
    }

    /// For tables, which people type and spreadsheets rewrite.
    pub(super) fn lenient(settings: &Settings) -> Self {
        let merges_spellings = !settings.exact_names;
        let merges_case = merges_spellings && !settings.options.case_sensitive;
        Self { merges_spellings, merges_case, ..Self::default() }
    }

    pub(super) fn count(&self) -> u32 {
        self.all.len() as u32
    }

    fn key(&self, name: &str) -> String {
        match (self.merges_spellings, self.merges_case) {
            _ if matches!(Key::of(name), Key::Number(_)) => name.to_owned(),
            (true, true) => plain(name).to_lowercase(),
            (true, false) => plain(name),
            (false, _) => name.to_owned(),
        }
    }

    /// The vertex of this name, if there is one yet.
    pub(super) fn get(&self, spelt: &str) -> Option<u32> {
        if spelt.len() > Graph::MAX_NAME_BYTES {
            return None;
        }
        self.index
            .get(Key::of(spelt))
            .or_else(|| self.index.get(Key::of(&self.key(spelt))))
            .map(|known| known.vertex)
    }

    /// The vertex of this name, which is a new one if need be.
    #[inline]
    pub(super) fn vertex(&mut self, spelt: &str) -> Result<u32, ReadError> {
        match self.index.get(Key::of(spelt)) {
            Some(Known { vertex, has_been_seen: true }) => Ok(vertex),
            _ => self.first_seen(spelt),
        }
    }

    /// The vertices of those names that have been seen already. Look-ups that follow each other this
    /// closely wait for memory together, which is several times as fast as one at a time.
    pub(super) fn seen(&self, keys: &[Key]) -> Vec<Option<u32>> {
        keys.iter()
            .map(|&key| self.index.get(key).filter(|known| known.has_been_seen).map(|known| known.vertex))
            .collect()
    }

    fn first_seen(&mut self, spelt: &str) -> Result<u32, ReadError> {
        let name = if spelt.len() > Graph::MAX_NAME_BYTES { String::new() } else { printable(spelt) };
        if !Graph::is_name(&name) {
            return refuse(format!("{} is no name: {}", quoted(spelt), GraphError::BadName));
        }
        // Without merging, names that print alike are still two.
        let key = self.key(if self.merges_spellings { &name } else { spelt });
        if let Some(Known { vertex, .. }) = self.index.get(Key::of(&key)) {
            self.remark_on(&name, vertex);
            self.index.set_if_cheap(Key::of(spelt), Known { vertex, has_been_seen: true });
            return Ok(vertex);
        }
        let vertex = self.count();
        self.bytes += name.len();
        if vertex == Graph::MAX_VERTICES {
            return refuse(GraphError::TooManyVertices);
        }
        if self.bytes > Graph::MAX_ALL_NAMES_BYTES {
            return refuse(GraphError::LongNames);
        }
        if key != spelt {
            self.index.set(Key::of(&key), Known { vertex, has_been_seen: false });
        }
        self.index.set(Key::of(spelt), Known { vertex, has_been_seen: true });
        self.all.push(name);
        Ok(vertex)
    }

    fn remark_on(&mut self, name: &str, vertex: u32) {
        let first = &self.all[vertex as usize];
        let (remark, flag) = if self.merges_case && plain(name) != plain(first) {
            (&mut self.case_remark, "--case-sensitive")
        } else {
            (&mut self.spelling_remark, "--exact-names")
        };
        remark.get_or_insert_with(|| {
            format!("{} is taken to be {}; {flag} keeps them apart", quoted(name), quoted(first))
        });
    }

    pub(super) fn take_remarks(&mut self) -> impl Iterator<Item = String> + use<> {
        [self.case_remark.take(), self.spelling_remark.take()].into_iter().flatten()
    }
}

/// A tab or a line break in a name becomes a space.
fn printable(name: &str) -> String {
    name.replace(['\t', '\n', '\r'], " ")
}

/// Attributes that hold what a user calls a vertex. igraph keeps the names of a graph from networkx in the last.
pub(super) fn is_label_key(key: &str) -> bool {
    ["name", "label", "_nx_name"].iter().any(|known| known.eq_ignore_ascii_case(key))
}

/// Labels name the vertices if each has one of its own. A remark says so wherever a number that
/// the user gives could mean either.
pub(super) fn by_label_or_id<S: AsRef<str>>(
    ids: Names,
    labels: &[Option<S>],
    remarks: &mut Vec<String>,
) -> Names {
    if labels.iter().all(Option::is_none) {
        return ids;
    }
    let mut names = Names::exact();
    for (vertex, label) in (0..).zip(labels) {
        if label.as_ref().is_none_or(|label| names.vertex(label.as_ref()) != Ok(vertex)) {
            remarks.push("not every vertex has a label of its own, so they go by their ids".to_owned());
            return ids;
        }
    }
    if (0..).zip(&names.all).any(|(vertex, label)| ids.get(label).is_some_and(|other| other != vertex)) {
        remarks.push("vertices go by their labels, which differ from their ids".to_owned());
    }
    names
}

/// The name as it was typed, or else the only one in another spelling, or else in another case.
pub(super) fn find(graph: &Graph, spelt: &str) -> Option<u32> {
    let (name, names) = (plain(spelt.trim()), graph.names());
    if names.is_empty() {
        return name
            .parse::<u32>()
            .ok()
            .filter(|number| (1..=graph.vertices()).contains(number))
            .map(|number| number - 1);
    }
    let the_only = |is_meant: &dyn Fn(&str) -> bool| {
        let mut meant = (0..).zip(names).filter(|(_, known)| is_meant(known)).map(|(vertex, _)| vertex);
        meant.next().filter(|_| meant.next().is_none())
    };
    let folded = name.to_lowercase();
    the_only(&|known| known == spelt)
        .or_else(|| the_only(&|known| plain(known) == name))
        .or_else(|| the_only(&|known| plain(known).to_lowercase() == folded))
}
