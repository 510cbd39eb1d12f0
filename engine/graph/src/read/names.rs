//! When two spellings are the same vertex.

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::ReadError;
use super::text::{Line, is_digits, quoted};
use crate::{Graph, GraphError};

/// A whole number without the zeros that a spreadsheet or a fixed width may have added.
pub(super) fn as_number(text: &str) -> Option<String> {
    if !text.is_ascii() {
        return Some(text.nfkc().collect::<String>())
            .filter(|plain| plain.is_ascii())
            .and_then(|plain| as_number(&plain));
    }
    // The form that numpy.savetxt writes by default. Without the sign, 1e5 could be a name.
    if text.contains("e+") || text.contains("E+") {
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
        digits => format!("{sign}{digits}"),
    })
}

/// The same for all spellings of one name.
fn plain(name: &str) -> String {
    as_number(name).unwrap_or_else(|| name.split_whitespace().collect::<Vec<_>>().join(" ").nfkc().collect())
}

/// Numbers vertices in order of appearance.
#[derive(Default)]
pub(super) struct Names {
    pub case_sensitive: bool,
    pub all: Vec<String>,
    /// The first time that a name was taken for another in different letter case.
    pub remark: Option<String>,
    pub by_key: FxHashMap<String, u32>,
}

impl Names {
    pub(super) fn vertex(&mut self, spelt: &str, line: Line) -> Result<u32, ReadError> {
        let name = plain(spelt);
        if !Graph::is_name(&name) {
            return line.error(format!("{} is no name: {}", quoted(spelt), GraphError::BadName));
        }
        let next = self.all.len() as u32;
        let vertex = *self
            .by_key
            .entry(if self.case_sensitive { name.clone() } else { name.to_lowercase() })
            .or_insert(next);
        match self.all.get(vertex as usize) {
            None if next == Graph::MAX_VERTICES => return line.error(GraphError::TooManyVertices),
            None => self.all.push(name),
            Some(first) if *first != name && self.remark.is_none() => {
                let (name, first) = (quoted(&name), quoted(first));
                self.remark = Some(format!(
                    "line {}: {name} is taken to be {first}; --case-sensitive keeps them apart",
                    line.number
                ));
            }
            Some(_) => {}
        }
        Ok(vertex)
    }
}

/// An exact match, or else the only one in another letter case.
pub(super) fn find(graph: &Graph, spelt: &str) -> Option<u32> {
    let (name, names) = (plain(spelt.trim()), graph.names());
    if names.is_empty() {
        return name
            .parse::<u32>()
            .ok()
            .filter(|number| (1..=graph.vertices()).contains(number))
            .map(|number| number - 1);
    }
    let folded = name.to_lowercase();
    let mut similar = (0..names.len()).filter(|&vertex| names[vertex].to_lowercase() == folded);
    let exact = names.iter().position(|known| *known == name);
    exact.or_else(|| similar.next().filter(|_| similar.next().is_none())).map(|vertex| vertex as u32)
}
