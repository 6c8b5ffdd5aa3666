//! Puts nested values together again from the columns of their leaves.
//!
//! Each entry of a leaf has two levels, as in Dremel (Melnik et al., 2010). Its definition level
//! says how far along the way to the leaf there are values, and its repetition level says which
//! list on that way has moved on to its next item.

use parquet::basic::{ConvertedType, LogicalType, Repetition};
use parquet::schema::types::Type;

use crate::limits;
use crate::sources::files::fault::Fault;
use crate::sources::files::path::{Path, Step};
use crate::sources::files::walk::{Node, Opened};

/// A part of a record, with only the leaves that were read.
#[derive(Clone, Default)]
pub enum Value<'a> {
    #[default]
    Missing,
    Text(String),
    NotText,
    Struct(Vec<(&'a str, Value<'a>)>),
    List(Vec<Value<'a>>),
    /// Keys and values.
    Map(Vec<[Value<'a>; 2]>),
}

/// The way from a record to a leaf. Each hop has the definition level from which its start exists.
#[derive(Clone, Default)]
pub struct Route<'a>(Vec<(i16, Hop<'a>)>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Hop<'a> {
    Field(&'a str),
    Item,
    /// To the key of a map's entry, or to its value.
    Key,
    Entry,
}

/// The route to each leaf of a schema, in their order. `None` if it is nested too deeply.
pub fn routes(schema: &Type) -> Option<Vec<Route<'_>>> {
    let mut routes = Vec::new();
    Route::default().fields(schema, 0, &mut routes)?;
    Some(routes)
}

/// The steps that a path may take on some routes, one for each hop: `..` is any number of hops, and
/// a final `[]` is none if the value is single.
pub fn readings(path: &Path, routes: &[Route]) -> Vec<Vec<Step>> {
    let deepest = routes.iter().map(|route| route.0.len()).max().unwrap_or(0);
    let mut readings = match path.steps.iter().position(|step| *step == Step::Descend) {
        Some(at) => (0..deepest)
            .map(|hops| {
                [&path.steps[..at], &vec![Step::Each; hops], &path.steps[at + 1..]].concat()
            })
            .collect(),
        None => vec![path.steps.clone()],
    };
    let without_each = |steps: &Vec<Step>| {
        let shorter = steps.strip_suffix(&[Step::Each]).filter(|_| !path.gives_key)?;
        routes.iter().any(|route| route.is_end_of(shorter)).then(|| shorter.to_vec())
    };
    let singles: Vec<_> = readings.iter().filter_map(without_each).collect();
    readings.extend(singles);
    readings
}

impl<'a> Route<'a> {
    fn then(&self, level: i16, hop: Hop<'a>) -> Option<Self> {
        (self.0.len() < limits::NESTING).then(|| Self([&self.0[..], &[(level, hop)]].concat()))
    }

    fn fields(&self, group: &'a Type, level: i16, out: &mut Vec<Self>) -> Option<()> {
        let mut fields = group.get_fields().iter();
        fields.try_for_each(|field| {
            self.then(level, Hop::Field(field.name()))?.field(field, level, out)
        })
    }

    /// Goes on into a field of something that exists from `level` on.
    fn field(&self, field: &'a Type, level: i16, out: &mut Vec<Self>) -> Option<()> {
        match repetition(field) {
            Repetition::REQUIRED => self.value(field, level, out),
            Repetition::OPTIONAL => self.value(field, level + 1, out),
            Repetition::REPEATED => self.then(level, Hop::Item)?.value(field, level + 1, out),
        }
    }

    /// Goes on into a value that exists from `level` on, by the rules of Parquet's `LogicalTypes.md`.
    fn value(&self, value: &'a Type, level: i16, out: &mut Vec<Self>) -> Option<()> {
        if value.is_primitive() {
            out.push(self.clone());
            return Some(());
        }
        let repeated = match value.get_fields() {
            [only] if repetition(only) == Repetition::REPEATED => only,
            _ => return self.fields(value, level, out),
        };
        let info = value.get_basic_info();
        let kind = match info.logical_type_ref() {
            Some(LogicalType::List) => ConvertedType::LIST,
            Some(LogicalType::Map) => ConvertedType::MAP,
            _ => info.converted_type(),
        };
        let inner = if repeated.is_group() { repeated.get_fields() } else { &[] };
        // Older writers have no group around the item of a list.
        let is_item =
            repeated.name() == "array" || repeated.name() == format!("{}_tuple", value.name());
        match (kind, inner) {
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [key, entry]) => {
                self.then(level, Hop::Key)?.field(key, level + 1, out)?;
                self.then(level, Hop::Entry)?.field(entry, level + 1, out)
            }
            (ConvertedType::LIST, [item])
                if !is_item && repetition(item) != Repetition::REPEATED =>
            {
                self.then(level, Hop::Item)?.field(item, level + 1, out)
            }
            (ConvertedType::LIST, _) => self.field(repeated, level, out),
            _ => self.fields(value, level, out),
        }
    }

    /// Whether the leaf is a column of the record itself.
    pub fn is_flat(&self) -> bool {
        self.0.len() == 1
    }

    /// How many steps of a path stay on this route, if the path needs its leaf. It needs the keys
    /// of each map that it enters.
    pub fn follows(&self, steps: &[Step]) -> Option<usize> {
        for (taken, ((_, hop), step)) in self.0.iter().zip(steps).enumerate() {
            match (hop, step) {
                (Hop::Key, Step::Key(_) | Step::Each) => return Some(taken + 1),
                (Hop::Field(name), Step::Key(key)) if key.spellings().any(|it| it == *name) => {}
                (Hop::Item, Step::Index(_)) | (Hop::Entry, Step::Key(_)) | (_, Step::Each) => {}
                _ => return None,
            }
        }
        Some(steps.len()).filter(|&steps| steps <= self.0.len())
    }

    /// Whether a path ends on this route.
    pub fn reaches(&self, steps: &[Step]) -> bool {
        self.follows(steps) == Some(steps.len())
    }

    /// Whether a path ends at this leaf, and gives its values.
    pub fn is_end_of(&self, steps: &[Step]) -> bool {
        self.follows(steps) == Some(self.0.len())
            && steps.len() == self.0.len()
            && !self.is_to_key()
    }

    /// The lists and maps on the way.
    pub fn lists(&self) -> usize {
        self.0.iter().filter(|(_, hop)| !matches!(hop, Hop::Field(_))).count()
    }

    fn is_to_key(&self) -> bool {
        self.0.iter().any(|&(_, hop)| hop == Hop::Key)
    }

    /// The path that picks the leaf.
    pub fn path(&self) -> String {
        let step = |&(_, hop): &(i16, Hop)| match hop {
            Hop::Field(name) if name.contains(['.', '[', '{']) => format!("['{name}']"),
            Hop::Field(name) => format!(".{name}"),
            Hop::Item | Hop::Entry => "[]".to_owned(),
            Hop::Key => "{}".to_owned(),
        };
        self.0.iter().map(step).collect::<String>().trim_start_matches('.').to_owned()
    }

    /// The place in a record of an entry with a definition level, if all that leads to it exists.
    /// `indexes` has the position in each list on the way.
    pub fn place<'v>(
        &self,
        mut value: &'v mut Value<'a>,
        defined: i16,
        indexes: &[usize],
    ) -> Option<&'v mut Value<'a>> {
        /// The item at an index, which is at most one past the end unless the file is damaged.
        fn item<T: Default>(items: &mut Vec<T>, index: usize) -> Option<&mut T> {
            if index == items.len() {
                items.push(T::default());
            }
            items.get_mut(index)
        }
        let mut indexes = indexes.iter().copied();
        for &(level, hop) in &self.0 {
            if defined < level {
                return None;
            } else if let Value::Missing = value {
                *value = match hop {
                    Hop::Field(_) => Value::Struct(Vec::new()),
                    Hop::Item => Value::List(Vec::new()),
                    Hop::Key | Hop::Entry => Value::Map(Vec::new()),
                };
            }
            value = match (hop, value) {
                (Hop::Field(name), Value::Struct(fields)) => {
                    let known = fields.iter().position(|(other, _)| *other == name);
                    let index = known.unwrap_or(fields.len());
                    let field = item(fields, index)?;
                    field.0 = name;
                    &mut field.1
                }
                // The list is empty.
                _ if defined == level => return None,
                (_, Value::List(items)) => item(items, indexes.next()?)?,
                (_, Value::Map(entries)) => {
                    &mut item(entries, indexes.next()?)?[usize::from(hop == Hop::Entry)]
                }
                _ => return None,
            };
        }
        Some(value)
    }
}

fn repetition(field: &Type) -> Repetition {
    let info = field.get_basic_info();
    if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED }
}

pub fn not_text() -> Fault {
    Fault::new("a value is not UTF-8 text", "cast its column to text")
}

impl<'v> Node<'v> for &'v Value<'v> {
    fn open(self) -> Result<Opened<'v, Self>, Fault> {
        Ok(match self {
            Value::Missing => Opened::Missing,
            Value::Text(text) => Opened::Single(text.into()),
            Value::NotText => return Err(not_text()),
            Value::List(items) => Opened::Items(items.iter().collect()),
            Value::Struct(fields) => Opened::Members(
                fields.iter().map(|(name, value)| ((*name).into(), value)).collect(),
            ),
            Value::Map(entries) => {
                let member = |[key, value]: &'v [Value; 2]| match key {
                    Value::Text(key) => Ok((key.into(), value)),
                    _ => Err(Fault::new("the key of a map is not text", "cast its column to text")),
                };
                Opened::Members(entries.iter().map(member).collect::<Result<_, _>>()?)
            }
        })
    }

    fn is_nested(self) -> bool {
        matches!(self, Value::Struct(_) | Value::List(_) | Value::Map(_))
    }

    fn shown(self) -> String {
        match self {
            Value::Struct(_) => "a struct",
            Value::List(_) => "a list",
            Value::Map(_) => "a map",
            _ => "a single value",
        }
        .to_owned()
    }
}
