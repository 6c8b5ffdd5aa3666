//! YAML 1.2, with the merge keys of YAML 1.1.
//!
//! The tree is built from the parser's events, so that a number keeps its digits and an alias shares
//! its anchor's value. Paths still visit that value once for each alias, so aliases have a limit.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use saphyr_parser::{Event, Parser, ScalarStyle, Tag};

use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::settings::Settings;
use super::text::Window;
use super::tree::{Content, Id, Tree, whole_text};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;
use crate::syntax::printable;

const EVENTS_BETWEEN_CHECKS: usize = 1 << 14;

pub fn read(window: &mut Window, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let file = window.name.clone();
    let lines_above = window.line() - 1;
    let text = whole_text(window, intake)?;
    let limit = limits::ALIAS_BYTES.max(text.len().saturating_mul(limits::ALIAS_RATIO));
    let mut builder = Builder::default();
    for (count, event) in Parser::new_from_str(text).enumerate() {
        let (event, span) = event.map_err(|error| {
            let line = lines_above + error.marker().line() as u64;
            intake.error(line, malformed(error.info(), text))
        })?;
        let line = lines_above + span.start.line() as u64;
        builder.take(event, line).map_err(|fault| intake.error(line, fault))?;
        if builder.aliased > limit {
            let limit = grouped(limit);
            let message =
                format!("{file}, line {line}: the aliases stand for more than {limit} bytes");
            return Err(Diagnostic::new(Code::LimitExceeded, message)
                .hint("if you trust the file, convert it to JSON"));
        }
        if count.is_multiple_of(EVENTS_BETWEEN_CHECKS) {
            intake.stay_responsive()?;
        }
    }
    builder.tree.pour(&file, settings, intake)
}

fn malformed(reason: &str, text: &str) -> Fault {
    let hint = if text.contains("{{") {
        "if it is a template, load what it renders to, such as the output of `helm template`"
    } else {
        "mend it, or give the file's `format`"
    };
    Fault::new(format!("this is not YAML: {}", printable(reason)), hint)
}

/// The parser's number for an anchor. A value without one has 0, to which no alias refers.
type Anchor = usize;

#[derive(Default)]
struct Builder<'a> {
    tree: Tree<'a>,
    /// The lists and mappings that have started and not ended, the innermost last.
    unfinished: Vec<Unfinished<'a>>,
    /// The finished values of this document that have anchors, with their sizes.
    anchors: FxHashMap<Anchor, (Id, usize)>,
    /// The sizes of all aliases so far, added up.
    aliased: usize,
}

struct Unfinished<'a> {
    collection: Collection<'a>,
    anchor: Anchor,
    line: u64,
    /// The bytes of all keys and single values in it, with aliases written out, and one for each value.
    size: usize,
}

enum Collection<'a> {
    List(Vec<Id>),
    Mapping(Mapping<'a>),
}

#[derive(Default)]
struct Mapping<'a> {
    own: Vec<(Cow<'a, str>, Id)>,
    merged: Vec<(Cow<'a, str>, Id)>,
    /// The key whose value comes next.
    key: Option<Key<'a>>,
}

enum Key<'a> {
    Text(Cow<'a, str>),
    Merge,
}

impl<'a> Builder<'a> {
    fn take(&mut self, event: Event<'a>, line: u64) -> Result<(), Fault> {
        let start = |collection, anchor| Unfinished { collection, anchor, line, size: 1 };
        match event {
            Event::DocumentStart(_) => self.anchors = FxHashMap::default(),
            Event::SequenceStart(anchor, _) => {
                self.unfinished.push(start(Collection::List(Vec::new()), anchor));
            }
            Event::MappingStart(anchor, _) => {
                self.unfinished.push(start(Collection::Mapping(Mapping::default()), anchor));
            }
            Event::SequenceEnd | Event::MappingEnd => {
                if let Some(Unfinished { collection, anchor, line, size }) = self.unfinished.pop() {
                    let id = self.add(collection.finish(), line, anchor, size);
                    self.place(id, size)?;
                }
            }
            Event::Scalar(text, style, anchor, tag) => {
                let is_bare = style == ScalarStyle::Plain && !tag.is_some_and(|tag| is_text(&tag));
                self.scalar(text, is_bare, anchor, line)?;
            }
            Event::Alias(anchor) => {
                let &(id, size) = self.anchors.get(&anchor).ok_or_else(|| {
                    let cause = "this alias lies inside its own anchor, or in a later document";
                    Fault::new(cause, "write the value out")
                })?;
                self.aliased += size;
                self.place(id, size)?;
            }
            Event::Nothing | Event::StreamStart | Event::StreamEnd | Event::DocumentEnd => {}
        }
        Ok(())
    }

    /// A key stays as it is written, even if it is `null` or `True`.
    fn scalar(
        &mut self,
        text: Cow<'a, str>,
        is_bare: bool,
        anchor: Anchor,
        line: u64,
    ) -> Result<(), Fault> {
        let size = text.len() + 1;
        if let Some(Unfinished { collection: Collection::Mapping(mapping), size: total, .. }) =
            self.unfinished.last_mut()
            && mapping.key.is_none()
        {
            *total += size;
            mapping.key =
                Some(if is_bare && text == "<<" { Key::Merge } else { Key::Text(text.clone()) });
            if anchor != 0 {
                self.add(Content::Single(text), line, anchor, size);
            }
            return Ok(());
        }
        let content = if is_bare { resolved(text) } else { Content::Single(text) };
        let id = self.add(content, line, anchor, size);
        self.place(id, size)
    }

    fn add(&mut self, content: Content<'a>, line: u64, anchor: Anchor, size: usize) -> Id {
        let id = self.tree.add(content, line);
        if anchor != 0 {
            self.anchors.insert(anchor, (id, size));
        }
        id
    }

    /// Puts a finished value into the collection around it.
    fn place(&mut self, id: Id, size: usize) -> Result<(), Fault> {
        let Some(around) = self.unfinished.last_mut() else {
            self.tree.documents.push(id);
            return Ok(());
        };
        around.size += size;
        match &mut around.collection {
            Collection::List(items) => items.push(id),
            Collection::Mapping(mapping) => mapping.take(id, &self.tree)?,
        }
        Ok(())
    }
}

impl<'a> Mapping<'a> {
    fn take(&mut self, id: Id, tree: &Tree<'a>) -> Result<(), Fault> {
        match (self.key.take(), tree.content(id)) {
            (Some(Key::Text(key)), _) => self.own.push((key, id)),
            (Some(Key::Merge), Content::Items(sources)) => {
                sources.iter().try_for_each(|&source| self.merge(tree.content(source)))?;
            }
            (Some(Key::Merge), source) => self.merge(source)?,
            (None, Content::Single(text)) => self.key = Some(Key::Text(text.clone())),
            (None, _) => {
                let hint = "quote the key; if the file is a template, load what it renders to";
                return Err(Fault::new("a key is not a single value", hint));
            }
        }
        Ok(())
    }

    fn merge(&mut self, source: &Content<'a>) -> Result<(), Fault> {
        let found = match source {
            Content::Members(members) => {
                self.merged.extend_from_slice(members);
                return Ok(());
            }
            Content::Single(text) => excerpt(text),
            Content::Items(_) => "a list".to_owned(),
            Content::Missing => "a null".to_owned(),
        };
        let hint = "write an alias after it, as in `<<: *defaults`, or put the key in quotes";
        Err(Fault::new(format!("`<<` merges mappings, but is given {found}"), hint))
    }
}

impl<'a> Collection<'a> {
    /// A mapping's own keys override merged ones, and those of an earlier source override later ones.
    fn finish(self) -> Content<'a> {
        match self {
            Collection::List(items) => Content::Items(items),
            Collection::Mapping(Mapping { mut own, merged, .. }) => {
                if !merged.is_empty() {
                    let mut keys: FxHashSet<_> = own.iter().map(|(key, _)| key.clone()).collect();
                    own.extend(merged.into_iter().filter(|(key, _)| keys.insert(key.clone())));
                }
                Content::Members(own)
            }
        }
    }
}

/// Whether a tag keeps a scalar from being a null or a Boolean, as `!!str` and `!Ref` do.
fn is_text(tag: &Tag) -> bool {
    !tag.is_yaml_core_schema() || tag.suffix == "str"
}

/// A scalar without quotes, by the core schema, spelled as JSON would have it.
fn resolved(text: Cow<str>) -> Content {
    Content::Single(match &*text {
        "" | "~" | "null" | "Null" | "NULL" | ".nan" | ".NaN" | ".NAN" => return Content::Missing,
        "True" | "TRUE" => "true".into(),
        "False" | "FALSE" => "false".into(),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => "Infinity".into(),
        "-.inf" | "-.Inf" | "-.INF" => "-Infinity".into(),
        _ => text,
    })
}
