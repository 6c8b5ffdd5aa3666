//! Decides which of a file's columns make a fact.

use super::find::Partitions;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::{Column, listed, positions_named};
use crate::syntax::{Name, printable};

/// The columns of a file.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    /// The file, as a message shows it.
    pub file: &'a str,
    /// A column that has no name is `""`.
    pub names: &'a [&'a str],
    /// The positions of the columns that are loaded only if the program asks for them, by name, by
    /// number or by its arity. The index of a data frame is one.
    pub spare: &'a [usize],
}

/// Whether a column is what pandas makes of an index that has no name.
pub fn is_frame_index(name: &str) -> bool {
    name.starts_with("__index_level_")
}

/// Positions in a row. Those from `width` on stand for `partitions`.
#[derive(Clone, Debug)]
pub struct Picks {
    pub constants: Vec<usize>,
    pub count: Option<usize>,
    pub width: usize,
    pub partitions: Vec<Option<String>>,
}

/// The names of the picked columns, the count last, in the first file of a load that had names.
pub struct Precedent {
    file: String,
    pub names: Vec<String>,
}

impl Picks {
    /// Picks among the columns of a file. A warning comes with them if that took a guess.
    pub fn new(
        heading: Heading,
        partitions: &Partitions,
        precedent: &mut Option<Precedent>,
        settings: &Settings,
    ) -> Result<(Self, Option<Diagnostic>)> {
        let pairs = partitions.names.iter().zip(&partitions.values);
        let added = pairs.filter(|(name, _)| positions_named(name, heading.names).is_empty());
        let (added, values): (Vec<&str>, _) =
            added.map(|(name, value)| (&**name, value.clone())).unzip();
        let (file, names) = (heading.file, &[heading.names, &added].concat());
        let position = |column: &Column| column.position(names, file);
        let named = |text: &str| {
            position(&Column::Named(Name { text: text.into(), span: Default::default() }))
        };
        let is_there = |wanted: &str| !positions_named(wanted, names).is_empty();
        let picks = |mut constants: Vec<usize>| {
            let count = settings.count.as_ref().and_then(|_| constants.pop());
            Self { constants, count, width: heading.names.len(), partitions: values }
        };

        let is_declared = settings.columns.is_none()
            && !settings.declared.is_empty()
            && settings.declared.iter().all(|name| is_there(name));
        let is_unique = |name: &String| positions_named(name, names).len() == 1;
        let is_picked = is_declared || settings.columns.is_some();
        if let Some(first) =
            precedent.as_ref().filter(|first| !is_picked && first.names.iter().all(is_unique))
        {
            let positions = first.names.iter().map(|name| named(name));
            return Ok((picks(positions.collect::<Result<_>>()?), None));
        }
        let count = settings.count.as_ref().map(position).transpose()?;
        let mut positions: Vec<usize> = match &settings.columns {
            Some(picked) => picked.iter().map(position).collect::<Result<_>>()?,
            None if is_declared => {
                settings.declared.iter().map(|name| named(name)).collect::<Result<_>>()?
            }
            None => in_order(heading, names, partitions.are_usual, count, settings)?,
        };
        positions.extend(count);

        let chosen: Vec<String> = positions.iter().map(|&at| names[at].to_owned()).collect();
        let mut doubt = None;
        if chosen.iter().all(|name| !name.is_empty() && is_unique(name)) {
            match precedent {
                Some(_) if is_declared => {}
                Some(first) => doubt = first.compare(file, names, &positions, settings),
                None => *precedent = Some(Precedent { file: file.to_owned(), names: chosen }),
            }
        }
        Ok((picks(positions), doubt))
    }

    /// The picked positions among the file's own cells.
    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.constants.iter().copied().chain(self.count).filter(|&position| position < self.width)
    }
}

impl Precedent {
    /// The warning due if a later file's columns were picked by place, and have other names.
    fn compare(
        &self,
        file: &str,
        names: &[&str],
        positions: &[usize],
        settings: &Settings,
    ) -> Option<Diagnostic> {
        let chosen: Vec<&str> = positions.iter().map(|&at| names[at]).collect();
        let (first, theirs, ours) =
            (&self.file, listed(&self.names, "and"), listed(&chosen, "and"));
        let message = format!("{first} gives the columns {theirs}, but {file} gives {ours}");
        let is_moved = |(name, position): (&String, &usize)| {
            let found = positions_named(name, names);
            !found.is_empty() && !found.contains(position)
        };
        let hint = if self.names.iter().zip(positions).any(is_moved) {
            "they were matched by place; pick them by name with `columns`, or give each of the \
             files its own `@load`"
        } else if settings.columns.is_none() {
            "they were matched by place; if that is right, pick them by number with `columns`"
        } else {
            return None;
        };
        Some(Diagnostic::new(Code::ReadingGuessed, message).hint(hint))
    }
}

/// The columns but the count, if they are as many as the relation has and no name is out of place.
/// `columns` are those of the heading and then those of the partitions.
fn in_order(
    heading: Heading,
    columns: &[&str],
    partitions_are_usual: bool,
    count: Option<usize>,
    settings: &Settings,
) -> Result<Vec<usize>> {
    let choice = |with_partitions: bool, with_spare: bool| -> Vec<usize> {
        let end = if with_partitions { columns.len() } else { heading.names.len() };
        (0..end)
            .filter(|at| Some(*at) != count && (with_spare || !heading.spare.contains(at)))
            .collect()
    };
    let choices =
        [partitions_are_usual, !partitions_are_usual].into_iter().flat_map(|with_partitions| {
            [choice(with_partitions, false), choice(with_partitions, true)]
        });
    let (name, target) = (heading.file, settings.target());
    let fitting = |arity: Option<usize>| {
        choices.clone().find(|positions| arity.is_none_or(|arity| arity == positions.len()))
    };
    // A query that fits no choice gets its own error later.
    let Some(positions) =
        fitting(settings.arity.or(settings.asked)).or_else(|| fitting(settings.arity))
    else {
        let (arity, positions) = (settings.arity.unwrap_or(0), choice(partitions_are_usual, true));
        let besides = if count.is_some() { " besides the count" } else { "" };
        let width = plural(positions.len(), "column");
        let message = format!("{name} has {width}{besides}, but {target} has {arity}");
        let hint = match columns {
            [_] if arity > 1 => {
                "if its cells are not split, give its `delimiter` or `format`".into()
            }
            _ if positions.len() < arity => "check that it is the right file".into(),
            ["", ..] => "pick some with `columns = [...]`, by name or by number from 1".into(),
            _ => format!("pick some of {} with `columns = [...]`", listed(columns, "and")),
        };
        return Err(Diagnostic::new(Code::ArityMismatch, message).hint(hint));
    };
    let has_partitions = positions.iter().any(|&at| at >= heading.names.len());
    let named = if partitions_are_usual || has_partitions { columns } else { heading.names };
    for (declared, expected) in settings.declared.iter().zip(&positions) {
        let found = positions_named(declared, named);
        if !found.is_empty() && !found.contains(expected) {
            let declared = printable(declared);
            let message = format!(
                "{name} has only some of the columns of {target}, and `{declared}` in another place"
            );
            return Err(Diagnostic::new(Code::FileAmbiguous, message)
                .hint(format!("order {} with `columns = [...]`", listed(columns, "and"))));
        }
    }
    Ok(positions)
}
