//! Warns of a constant that is in no fact, since a misspelt one would make any policy pass.
//!
//! Memory and indexes have dictionaries to ask. SQL tables are asked within the run, once its work is
//! done, so that its probes, round trips and draws stay as they are.

use rustc_hash::FxHashMap;

use super::Session;
use crate::diagnostic::{Code, Diagnostic, Result, Span, closest};
use crate::program::{Columns, Mention, Resolved, Spot, mentions};
use crate::store::{Copies, Probes, Value};
use crate::syntax::{Constant, Text, Token, abbreviated, in_context};

/// A SQL table of up to this many rows may be scanned for a constant.
const SMALL_TABLE: Copies = Copies(100_000);
/// So many constants of a dictionary are compared with a misspelt one. Others are found only if they
/// are one keystroke from it.
const COMPARED: u32 = 20_000;
/// No suggestion is made for a constant of more characters.
const LONGEST: usize = 200;
/// More warnings than this from one run would bury the first.
const MOST: usize = 10;

/// A constant that no dictionary has, and a like one that is in the data.
pub(super) struct Suspect {
    mention: Mention,
    near: Option<String>,
}

impl Session {
    /// The constants of a query that no dictionary has. Those that a run has settled are left out.
    pub(super) fn suspects(&mut self, source: &Resolved) -> Result<Vec<Suspect>> {
        let mut suspects = Vec::new();
        let mut mentions = mentions(&source.written);
        mentions.retain(|mention| !self.is_typed(&mention.columns));
        for mention in mentions {
            match self.lasting.spelled.get(&(mention.place, mention.constant.clone())).cloned() {
                Some(warning) => self.lasting.recalled.extend(warning),
                None if suspects.len() < MOST && !self.is_in_dictionary(&mention.constant)? => {
                    suspects.push(Suspect { mention, near: None });
                }
                None => {}
            }
        }
        Ok(suspects)
    }

    /// Whether a type has spelt what is looked for in some columns, so that it cannot be misspelt.
    fn is_typed(&self, columns: &Columns) -> bool {
        let is_typed = |(relation, column): &(Text, usize)| {
            let fields = self.program.types().get(relation);
            fields.is_some_and(|fields| fields[*column].declared.respelling().is_some())
        };
        matches!(columns, Columns::Only(all) if !all.is_empty() && all.iter().all(is_typed))
    }

    /// Has the next run warn again of what earlier ones did.
    pub(crate) fn forget_spellings(&mut self) {
        self.lasting.spelled.clear();
    }

    /// Whether memory or an index has a constant. Other stores would have to be searched.
    pub(super) fn is_in_dictionary(&mut self, text: &str) -> Result<bool> {
        let mut local = self.database.stores().filter(|store| store.knows_constants());
        local.try_fold(false, |found, store| Ok(found || store.value(text)?.is_some()))
    }

    pub(super) fn warn_of(&mut self, suspects: Vec<Suspect>) {
        let knows_all = self.database.stores().all(|store| store.knows_constants());
        for Suspect { mention, near } in suspects {
            let near = near.or_else(|| self.near(&mention.constant));
            let show = |text: &str| abbreviated(&Constant(text).to_string(), &self.prefixes);
            let scope = if knows_all { "" } else { " that could match here" };
            let hint = match near {
                Some(near) => format!("did you mean `{}`?", show(&near)),
                None => "constants match only if they are written alike; check it against the data"
                    .to_owned(),
            };
            let message = format!("`{}` is in no fact{scope}", show(&mention.constant));
            let warning = Diagnostic::new(Code::ConstantUnknown, message)
                .label(self.span_of(mention.place), "not in the data")
                .hint(hint);
            self.lasting.spelled.insert((mention.place, mention.constant), Some(warning.clone()));
            self.warnings.push(warning);
        }
    }

    fn near(&mut self, text: &str) -> Option<String> {
        let mut slips = slips(text, "abcdefghijklmnopqrstuvwxyz0123456789_- ")?.into_iter();
        slips.find(|slip| self.is_in_dictionary(slip).unwrap_or(false)).or_else(|| {
            let stores = self.database.stores().filter(|store| store.knows_constants());
            let known: Vec<String> = stores
                .flat_map(|store| (0..COMPARED).map_while(|number| store.text(Value(number)).ok()))
                .collect();
            // All IRIs of a vocabulary are alike but for their ends.
            let start = &text[..text.rfind(['/', '#']).map_or(0, |at| at + 1)];
            let ends = known.iter().filter_map(|known| known.strip_prefix(start));
            let end = Some(&text[start.len()..]).filter(|end| end.len() > 2)?;
            closest(end, ends).map(|end| format!("{start}{end}"))
        })
    }

    /// A term is one token, and so is what follows it.
    fn span_of(&self, place: Spot) -> Span {
        let (atom, later) = match place {
            Spot::At(span) => return span,
            Spot::Within(atom, later) => (atom, later),
        };
        let text = self.sources.at(atom.start).map_or("", |source| source.slice(atom));
        let tokens: Vec<_> = in_context(text, &self.prefixes).collect();
        match tokens.iter().nth_back(2 * later + 1) {
            None | Some((Token::Variable(_), _)) => atom,
            Some((_, range)) => Span::new(atom.start + range.start, atom.start + range.end),
        }
    }
}

/// Keeps the suspects that the run's SQL tables are seen to lack too, and notes those that are settled.
/// A failure to look is no reason to warn, nor to lose the run's result.
pub(super) fn confirm(
    suspects: &mut Vec<Suspect>,
    settled: &mut FxHashMap<(Spot, Text), Option<Diagnostic>>,
    probes: &mut Probes,
) {
    let may_look =
        !probes.context.interrupt.is_raised() || probes.sql_columns(|_, _| true).is_empty();
    suspects.retain_mut(|it| {
        may_look
            && settled.insert((it.mention.place, it.mention.constant.clone()), None).is_none()
            && is_lacking(it, probes).unwrap_or(false)
    });
}

fn is_lacking(Suspect { mention, near }: &mut Suspect, probes: &mut Probes) -> Result<bool> {
    let is_origin = |relation: &str, column| match &mention.columns {
        Columns::Only(columns) => columns.iter().any(|it| (&*it.0, it.1) == (relation, column)),
        Columns::Any => true,
    };
    let (origins, text) = (probes.sql_columns(is_origin), [&*mention.constant]);
    for &column in &origins {
        let is_cheap = column.size() <= SMALL_TABLE || probes.is_indexed(column)?;
        if !is_cheap || probes.first_in(column, &text)?.is_some() {
            return Ok(false);
        }
    }
    for column in probes.sql_columns(|relation, column| !is_origin(relation, column)) {
        if probes.is_indexed(column)? && probes.first_in(column, &text)?.is_some() {
            return Ok(false);
        }
    }
    let slips = slips(&mention.constant, "").unwrap_or_default();
    let slips: Vec<&str> = slips.iter().map(String::as_str).collect();
    for column in origins.into_iter().take(4) {
        if near.is_none() {
            *near = probes.first_in(column, &slips)?.map(|position| slips[position].to_owned());
        }
    }
    Ok(true)
}

/// What a text may be a slip for: itself in another case, with two neighbours swapped, with a character
/// less, or with one of `keys` put in or in place of another. `None` for a number, which is no slip
/// for the next one.
fn slips(text: &str, keys: &str) -> Option<Vec<String>> {
    let letters: Vec<char> = text.chars().collect();
    if !letters.iter().any(|c| c.is_alphabetic()) || letters.len() > LONGEST {
        return None;
    }
    let capitalized = letters[0].to_uppercase().chain(letters[1..].iter().copied()).collect();
    let mut all = vec![text.to_lowercase(), text.to_uppercase(), capitalized];
    let spliced = |at: usize, gone: usize, new: &[char]| -> String {
        letters[..at].iter().chain(new).chain(&letters[at + gone..]).collect()
    };
    // Any short name is one keystroke from many others.
    let length = if letters.len() > 2 { letters.len() } else { 0 };
    all.extend((1..length).map(|at| spliced(at - 1, 2, &[letters[at], letters[at - 1]])));
    all.extend((0..length).map(|at| spliced(at, 1, &[])));
    for key in keys.chars().filter(|_| length > 0) {
        all.extend((0..=length).map(|at| spliced(at, 0, &[key])));
        all.extend((0..length).map(|at| spliced(at, 1, &[key])));
    }
    all.retain(|slip| slip != text);
    Some(all)
}
