//! The baseline: a file of the answers that policies had when a team adopted them.
//!
//! After its first line it is a program of facts, so the parser reads it and `mdl eval` can too.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use super::policy::Known;
use super::{Error, Policy, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Source, Span, plural};
use crate::sources::read_text;
use crate::store::Fact;
use crate::syntax::{
    Parsed, Prefixes, RelationName, Statement, StatementKind, Term, Text, joined, normalized,
    parse, printable,
};

/// The first line is this, the format's version and a dot.
const HEADER: &str = "% Baseline of mdl audit, format ";
const VERSION: u32 = 1;

#[derive(Default)]
struct Baseline {
    /// Each with its place, unless it has not been written yet.
    entries: BTreeMap<Fact, Span>,
}

impl Baseline {
    fn parse(source: &Source) -> Result<Self, Vec<Diagnostic>> {
        check_header(source).map_err(|error| vec![error])?;
        let Parsed { statements, errors, .. } = parse(source, &mut Prefixes::new());
        if !errors.is_empty() {
            return Err(errors);
        }
        let entries = statements.iter().map(|it| Ok((entry(it)?, it.span)));
        Ok(Self { entries: entries.collect::<Result<_>>().map_err(|error| vec![error])? })
    }

    /// One line for each entry, sorted, so that a change to one is a change to one line.
    fn text(&self) -> String {
        let lines = self.entries.keys().map(|entry| format!("{entry}.\n"));
        format!("{HEADER}{VERSION}.\n") + &String::from_iter(lines)
    }
}

fn check_header(source: &Source) -> Result<()> {
    let name = printable(&source.name);
    let version = |line: &str| {
        let line = joined(line.split_whitespace(), " ");
        line.strip_prefix(HEADER)?.strip_suffix('.')?.parse().ok()
    };
    match source.text.lines().find_map(version) {
        Some(VERSION) => Ok(()),
        // As `touch` leaves it.
        None if source.text.trim().is_empty() => Ok(()),
        Some(other) => {
            let message = format!("{name} is a baseline of format {other}");
            Err(Diagnostic::new(Code::BaselineInvalid, message)
                .hint(format!("this mdl reads format {VERSION}; use the one that wrote the file")))
        }
        None => Err(Diagnostic::new(Code::BaselineInvalid, format!("{name} is no baseline"))
            .hint(format!("a baseline starts with the line `{HEADER}{VERSION}.`"))),
    }
}

fn entry(statement: &Statement) -> Result<Fact> {
    let invalid = |span, label| {
        Diagnostic::new(
            Code::BaselineInvalid,
            "a baseline lists only answers, each written as a fact",
        )
        .label(span, label)
        .hint("to accept all answers of some shape, put an `@allow` in the program")
    };
    let StatementKind::Fact(fact) = &statement.kind else {
        return Err(invalid(statement.span, "this is no fact"));
    };
    let constant = |term: &Term| match term {
        Term::Constant(name) => Ok(name.text.clone()),
        _ => Err(invalid(term.name().span, "this is no constant")),
    };
    let constants = fact.atom.terms.iter().map(constant).collect::<Result<_>>()?;
    Ok(Fact { relation: fact.atom.relation.text.clone(), constants })
}

/// What an update did to the entries.
pub struct Update {
    pub added: usize,
    pub removed: usize,
    pub total: usize,
}

impl Session {
    /// Gives policies their entries of a baseline. If they are all there are, no other entry should be there.
    pub(crate) fn apply_baseline(
        &mut self,
        file: &Path,
        policies: &mut [Policy],
        are_all: bool,
    ) -> Result<(), Error> {
        let baseline = self.read_baseline(file)?.ok_or_else(|| {
            let message = format!("there is no baseline {}", printable(&file.to_string_lossy()));
            Diagnostic::new(Code::FileUnreadable, message)
                .hint("`mdl audit` writes one if it is also given `--update-baseline`")
        })?;
        let mut by_policy: BTreeMap<Text, Vec<Known>> = BTreeMap::new();
        for (Fact { relation, constants: answer }, span) in baseline.entries {
            by_policy.entry(relation).or_default().push(Known { answer, span });
        }
        for policy in policies.iter_mut() {
            let known = by_policy.remove(&policy.query.relation()).unwrap_or_default();
            policy.known = Some(known.into());
        }
        for (name, known) in by_policy.iter().filter(|_| are_all) {
            let (name, entries) = (RelationName(name), plural(known.len(), "entry"));
            let message = format!("the baseline has {entries} for `{name}`, which is no policy");
            let warning = Diagnostic::new(Code::BaselineStale, message)
                .label(known[0].span, "here")
                .hint("if the policy is gone, `--update-baseline` removes its entries");
            self.warn_of_all(policies, warning);
        }
        Ok(())
    }

    /// Replaces the entries of some policies by all the answers that they have now and that no waiver
    /// covers. If they are all there are, other entries go. After an error the file is as it was.
    pub(crate) fn update_baseline(
        &mut self,
        file: &Path,
        policies: &[Policy],
        are_all: bool,
        budget: Duration,
    ) -> Result<Update, Error> {
        let output = self.output(file)?;
        let old = self.read_baseline(file)?.unwrap_or_default();
        let audited = BTreeSet::from_iter(policies.iter().map(|policy| policy.query.relation()));
        let mut new = Baseline { entries: old.entries.clone() };
        new.entries.retain(|entry, _| !are_all && !audited.contains(&entry.relation));
        for policy in policies {
            let entry = |answer: Vec<Text>| Fact {
                relation: policy.query.relation(),
                constants: answer.iter().map(|it| normalized(it).into()).collect(),
            };
            let answers = self.unwaived_answers(policy, budget)?;
            new.entries.extend(answers.into_iter().map(|it| (entry(it), Span::NOWHERE)));
        }
        output.write(&new.text())?;
        let kept = new.entries.keys().filter(|entry| old.entries.contains_key(entry)).count();
        let total = new.entries.len();
        Ok(Update { added: total - kept, removed: old.entries.len() - kept, total })
    }

    /// `None` if there is no such file.
    fn read_baseline(&mut self, file: &Path) -> Result<Option<Baseline>, Error> {
        if file.try_exists().is_ok_and(|exists| !exists) {
            return Ok(None);
        }
        let text = read_text(file, &mut self.warnings)?;
        let source = self.sources.add(file.display().to_string(), &text);
        Ok(Some(Baseline::parse(&source)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Sources;
    use crate::store::Dice;
    use crate::testing::{random, seeds};

    #[test]
    fn any_entries_read_back_as_they_were_written() {
        let pieces = [
            "a",
            "X",
            "_",
            "not",
            "prefix",
            "1",
            "-",
            ".",
            "e9",
            "2024-01-01",
            " ",
            "\n",
            "\r",
            "\"",
            "'",
            "\\",
            "%",
            "//",
            "/*",
            ":",
            "<",
            ">",
            "http://",
            "é",
            "\0",
            "\u{feff}",
            ")",
            ",",
        ];
        for seed in seeds(2000) {
            let dice = &mut Dice::new(seed);
            let text = |dice: &mut Dice| -> Text {
                String::from_iter((0..dice.index(4)).map(|_| random::pick(&pieces, dice))).into()
            };
            let mut entry = |_| {
                let constants = (0..dice.index(3)).map(|_| text(dice)).collect();
                (Fact { relation: format!("p{}", text(dice)).into(), constants }, Span::NOWHERE)
            };
            let baseline = Baseline { entries: (0..3).map(&mut entry).collect() };
            let written = baseline.text();
            let read = Baseline::parse(&Sources::default().add("", &written));
            let read = read.unwrap_or_else(|errors| panic!("{errors:?}\n{written}"));
            assert!(read.entries.keys().eq(baseline.entries.keys()), "{written}");
            assert_eq!(written.lines().count(), 1 + baseline.entries.len());
        }
    }
}
