//! Headers among the edges, where files have been joined. Read as an edge, one would add two vertices
//! that no cycle can reach.

use rustc_hash::FxHashSet;

use super::super::ReadError;
use super::super::text::{Line, as_real, is_digits, quoted};
use super::Row;
use super::fields::{Field, MOST_COLUMNS, Splitter};
use super::header::{are_variables, heads_no_vertices, is_kin, named_columns};

/// A file could have any number, and each costs a little on every row.
const MOST_SUSPECTS: usize = 4;

/// Passes over the rows that say what the first header does.
pub(super) struct Repeats<'t, 'a> {
    header: Option<&'t Row<'a>>,
    /// Whether its words are no vertices, so that a row may spell them otherwise and still be no edge.
    is_lenient: bool,
    first: Option<Line<'a>>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn has_same_words(one: &str, other: &str) -> bool {
    let mut others = words(other);
    words(one).all(|word| others.next().is_some_and(|other| word.eq_ignore_ascii_case(other)))
        && others.next().is_none()
}

/// Among vertices that are numbers, a header of numbers could as well be an edge. So a row like it is read as one.
pub(super) fn is_like_an_edge(header: &Row, body: &[Row]) -> bool {
    let has_a_number =
        |row: &Row| row.fields != header.fields && (0..2).any(|column| is_digits(row.field(column)));
    header.fields.iter().all(|field| is_digits(field)) && body.iter().any(has_a_number)
}

impl<'t, 'a> Repeats<'t, 'a> {
    pub(super) fn of(header: Option<&'t Row<'a>>, body: &[Row]) -> Self {
        let header = header.filter(|header| !is_like_an_edge(header, body));
        let is_lenient = header.is_some_and(|header| {
            let headings: FxHashSet<String> =
                words(header.line.text).take(MOST_COLUMNS).map(str::to_lowercase).collect();
            let others = body.iter().filter(|row| !has_same_words(row.line.text, header.line.text));
            let mut names = others.flat_map(|row| words(row.line.text).take(MOST_COLUMNS));
            !names.any(|name| headings.contains(&name.to_lowercase()))
        });
        Self { header, is_lenient, first: None }
    }

    pub(super) fn may_be_numbers(&self) -> bool {
        self.header.is_some_and(|header| is_digits(header.field(0)))
    }

    /// `fields` are the row's, if the caller goes by columns.
    #[inline]
    pub(super) fn take(&mut self, line: Line<'a>, fields: Option<&[Field]>) -> bool {
        let Some(header) = self.header else { return false };
        let is_same = |(own, first): (&Field, &Field)| {
            if self.is_lenient { own.eq_ignore_ascii_case(first) } else { own == first }
        };
        let is_repeat = match fields {
            Some(fields) => {
                fields.len() == header.fields.len() && fields.iter().zip(&header.fields).all(is_same)
            }
            None if self.is_lenient => has_same_words(line.text, header.line.text),
            None => line.text.trim() == header.line.text.trim(),
        };
        if is_repeat {
            self.first = self.first.or(Some(line));
        }
        is_repeat
    }

    pub(super) fn remark(&self) -> Option<String> {
        self.first.map(|line| line.passed_over("a repeat of the header, as is every line like it"))
    }
}

/// Finds rows that were read as edges, but have other headings than the first header.
pub(super) struct Suspects<'a> {
    splitter: Splitter,
    /// Those that no edge has touched so far.
    apart: Vec<Suspect<'a>>,
}

struct Suspect<'a> {
    line: Line<'a>,
    ends: [u32; 2],
    /// Whether its headings are known ones, and not just of a likely form.
    is_known: bool,
}

/// As `u` and `v`, or `gene1` and `gene2`. Real edges look so too.
fn have_the_form_of_headings(one: &str, other: &str) -> bool {
    let is_counted = |[first, second]: [char; 2]| {
        one.strip_suffix(first).is_some_and(|stem| other.strip_suffix(second) == Some(stem))
    };
    are_variables(one, other) || is_counted(['1', '2']) || is_counted(['0', '1'])
}

/// The row may have its own two ends in other columns than these.
fn is_known_header(ends: [&str; 2], fields: &[Field]) -> bool {
    let is_heading = |columns: [usize; 2]| {
        ends.iter().any(|end| {
            heads_no_vertices(end)
                || columns.iter().any(|&column| fields.get(column).is_some_and(|field| field == end))
        })
    };
    named_columns(&ends.map(Field::from)).is_some() || named_columns(fields).is_some_and(is_heading)
}

impl<'a> Suspects<'a> {
    pub(super) fn new(splitter: Splitter) -> Self {
        Self { splitter, apart: Vec::new() }
    }

    /// For every edge. The rows above its own had `vertices_before` vertices.
    #[inline]
    pub(super) fn observe(&mut self, line: Line<'a>, ends: [u32; 2], vertices_before: u32, names: &[String]) {
        self.apart.retain(|suspect| {
            let touches = ends != suspect.ends && ends.iter().any(|end| suspect.ends.contains(end));
            // Two headers may share a word.
            !touches || named_columns(&ends.map(|end| Field::from(&names[end as usize]))).is_some()
        });
        if vertices_before > 0 && ends.iter().all(|&end| end >= vertices_before) {
            self.consider(line, ends, names);
        }
    }

    /// For a row that is the first to have both its vertices.
    fn consider(&mut self, line: Line<'a>, ends: [u32; 2], names: &[String]) {
        let [from, to] = ends.map(|end| names[end as usize].as_str());
        // This spares most rows of a large file the search among the headings.
        let has_many_digits = |name: &str| name.bytes().rev().take_while(u8::is_ascii_digit).count() > 1;
        if from == to || has_many_digits(from) || has_many_digits(to) {
            return;
        }
        let fields = self.splitter.sample(line.text);
        let has_a_value = fields.iter().any(|field| field != from && field != to && as_real(field).is_some());
        let is_known = is_known_header([from, to], &fields);
        let is_suspect =
            is_known || have_the_form_of_headings(from, to) || have_the_form_of_headings(to, from);
        let alike = self.apart.iter().filter(|suspect| suspect.is_known == is_known).count();
        if is_suspect && !has_a_value && alike < MOST_SUSPECTS {
            self.apart.push(Suspect { line, ends, is_known });
        }
    }

    /// Refuses a known header if `is_likely`, and else remarks on the first.
    pub(super) fn judge(&self, names: &[String], is_likely: bool) -> Result<Option<String>, ReadError> {
        let has_kin = |ends: [u32; 2]| {
            let mut others = (0..).zip(names).filter(|(vertex, _)| !ends.contains(vertex));
            others.any(|(_, name)| ends.iter().any(|&end| is_kin(&names[end as usize], name)))
        };
        let stray = self.apart.iter().find(|suspect| suspect.is_known && !has_kin(suspect.ends));
        let Some(&Suspect { line, .. }) = stray.or(self.apart.first()) else { return Ok(None) };
        let text = quoted(line.text);
        if is_likely && stray.is_some() {
            return line.error(format!(
                "{text} looks like the header of a second file: delete it, or say --format edges"
            ));
        }
        Ok(Some(format!("line {}: {text} is read as an edge, though it looks like a header", line.number)))
    }
}
