//! Goes through the sites of a query, and gathers its doubts and the warnings about its values.

use indexmap::IndexSet;

use super::bodies::{Effect, bodies};
use super::census::Census;
use super::judge::{Finding, judge_input, judge_order, judge_pick};
use super::origins::{Origins, StoredColumn, Tracer};
use super::setting::Setting;
use super::sites::{Input, Place, Site, Use, sites};
use super::values::{Kind, Values};
use super::wording::Wording;
use super::{repeats, spellings};
use crate::condition::Number;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::program::tallies;
use crate::syntax::{Function, Term};
use crate::types::{Look, Type};

/// A site that may misread some values.
pub struct Doubt {
    pub(super) place: Place,
    pub(super) pieces: Vec<usize>,
    pub(super) is_total: bool,
    pub(super) effect: Effect,
    /// `None` if nothing is known against it, but not all its values are known.
    pub(super) finding: Option<Finding>,
    pub warning: Option<Diagnostic>,
}

#[derive(Default)]
pub struct Review {
    pub doubts: Vec<Doubt>,
    /// Those that are about no doubt.
    remarks: Vec<Diagnostic>,
    /// The places of which it knows more than a run can.
    explained: Vec<Span>,
}

impl Review {
    pub fn new(setting: &Setting, census: &mut Census) -> Result<Self> {
        let tracer = &Tracer::new(setting.program);
        let mut sites =
            Vec::from_iter(bodies(setting.program, setting.goal).iter().flat_map(sites));
        if !is_suspect(setting, &sites) {
            sites.clear();
        }
        let mut judged = Vec::new();
        for site in sites {
            let values = |input| values_of(input, &site, setting, tracer, census);
            let inputs: Vec<Values> = site.inputs.iter().map(values).collect::<Result<_>>()?;
            let finding = judge(&site, &inputs, || meets_instant(&site, setting, tracer, census))?;
            judged.push(Judged { site, inputs, finding });
        }
        Ok(Self::of(judged, setting))
    }

    fn of(judged: Vec<Judged>, setting: &Setting) -> Self {
        let wanted = Vec::from_iter(judged.iter().flat_map(Judged::wanted_types));
        let found = Vec::from_iter(
            judged.iter().filter(|it| it.finding.is_some()).map(|it| it.site.place.span),
        );
        let (mut review, mut unexplained) = (Self::default(), Vec::new());
        for Judged { site, inputs, finding } in judged {
            let span = site.place.span;
            let met =
                |code| setting.met.iter().find(|it| (it.kind(), it.place()) == (code, Some(span)));
            let is_known = !inputs.iter().any(|input| input.is_partial);
            let is_listed = is_known && inputs.iter().all(|input| input.types.is_empty());
            let wording = Wording { setting, site: &site, inputs: &inputs, wanted: &wanted };
            let warning = match &finding {
                Some(finding) => Some(wording.doubt(finding)),
                None => met(Code::ValueDoubted)
                    .filter(|_| !is_listed && !found.contains(&span))
                    .cloned(),
            };
            if warning.is_none() && is_known && met(Code::ValueSkipped).is_some() {
                review.remarks.extend(wording.words());
            }
            match found.contains(&span) || is_known && site.is_plain() {
                true => review.explained.push(span),
                false => unexplained.push(span),
            }
            if finding.is_some() || !is_listed {
                let pieces = site.inputs.iter().map(|input| input.piece).collect();
                let is_total = matches!(site.usage, Use::Total(_));
                review.doubts.push(Doubt {
                    place: site.place,
                    pieces,
                    is_total,
                    effect: site.effect,
                    finding,
                    warning,
                });
            }
        }
        review.explained.retain(|place| !unexplained.contains(place));
        review
    }

    /// Adds the warnings on which no status depends.
    pub fn with_remarks(mut self, setting: &Setting, census: &mut Census) -> Result<Self> {
        let (bodies, tracer) =
            (bodies(setting.program, setting.goal), Tracer::new(setting.program));
        let has_sums = bodies.iter().any(|body| !tallies(body.rule).is_empty());
        for body in &bodies {
            self.remarks.extend(spellings::warnings(body, setting, &tracer, census)?);
            if has_sums || !setting.program.types().is_empty() {
                self.remarks.extend(spellings::in_joins(body, setting, &tracer, census)?);
            }
            self.remarks.extend(repeats::warnings(body, setting, census)?);
        }
        Ok(self)
    }

    pub fn has_doubts(&self) -> bool {
        self.doubts.iter().any(|doubt| doubt.warning.is_some())
    }

    /// What settles its doubts.
    pub fn hints(&self) -> Vec<String> {
        let hints = self.doubts.iter().filter_map(|doubt| doubt.warning.as_ref()?.advice());
        hints.collect::<IndexSet<_>>().into_iter().map(str::to_owned).collect()
    }

    /// Puts its own warnings in the place of those that runs gave about the same.
    pub fn amend(&self, warnings: &mut Vec<Diagnostic>) {
        let own = || self.doubts.iter().flat_map(|doubt| &doubt.warning).chain(&self.remarks);
        warnings.retain(|warning| match (warning.kind(), warning.place()) {
            (Code::ValueSkipped | Code::ValueDoubted, Some(place)) => {
                !self.explained.contains(&place)
            }
            (kind, place) => !own().any(|it| (it.kind(), it.place()) == (kind, place)),
        });
        warnings.extend(own().cloned());
    }
}

struct Judged<'a> {
    site: Site<'a>,
    inputs: Vec<Values>,
    finding: Option<Finding>,
}

impl Judged<'_> {
    /// The types that would settle its doubt. Each hint has those of all sites, so that one line is enough.
    fn wanted_types(&self) -> Vec<(StoredColumn, Type)> {
        let kind = match self.finding.as_ref().and_then(|finding| finding.look) {
            Some(Look::Amount) => Type::Number,
            Some(Look::Date | Look::Epoch(_)) => Type::Instant,
            _ => return Vec::new(),
        };
        self.inputs.iter().flat_map(|input| &input.columns).map(|it| (it.clone(), kind)).collect()
    }
}

/// Whether the runs could have gone another way under some reading.
fn is_suspect(setting: &Setting, sites: &[Site]) -> bool {
    let Setting { sightings, met, beside_semicolons, .. } = setting;
    let picks = |site: &Site| matches!(site.usage, Use::Total(function) if function.picks());
    let mut terms = sites.iter().flat_map(|site| &site.inputs).filter_map(|input| input.term);
    sightings.are_suspect()
        || sightings.has_groups && !beside_semicolons.is_empty()
        || sightings.are_mixed() && sites.iter().any(picks)
        || met.iter().any(|it| matches!(it.kind(), Code::ValueSkipped | Code::ValueDoubted))
        || terms.any(is_quoted_decimal)
}

fn judge(
    site: &Site,
    inputs: &[Values],
    meets_instant: impl FnOnce() -> Result<bool>,
) -> Result<Option<Finding>> {
    Ok(match (site.usage, inputs) {
        (Use::Total(function), [input]) if function.picks() => {
            judge_pick(input, function == Function::Max)
        }
        (_, [left, right]) => judge_order([left, right]),
        (_, [input]) => {
            judge_input(input, site.sort(), input.epoch().is_some() && meets_instant()?)
        }
        _ => None,
    })
}

fn values_of(
    input: &Input,
    site: &Site,
    setting: &Setting,
    tracer: &Tracer,
    census: &mut Census,
) -> Result<Values> {
    let made = || Origins { is_open: true, ..Origins::default() };
    let origins = input.term.map_or_else(made, |term| tracer.of_term(&site.scope, term));
    let values = Values::new(origins, &setting.sightings.lookalikes, census)?;
    Ok(Values {
        is_written: input.term.is_some_and(|term| !matches!(term, Term::Variable(_))),
        is_quoted: input.term.is_some_and(is_quoted_decimal),
        is_beside_semicolons: values
            .columns
            .iter()
            .any(|it| setting.beside_semicolons.contains(&it.relation)),
        ..values
    })
}

/// Whether some operand of a site's condition can be an instant.
fn meets_instant(
    site: &Site,
    setting: &Setting,
    tracer: &Tracer,
    census: &mut Census,
) -> Result<bool> {
    let Use::Condition(condition, _) = site.usage else { return Ok(false) };
    condition.terms.iter().try_fold(false, |any, term| {
        let values =
            values_of(&Input { term: Some(term), piece: 0 }, site, setting, tracer, census)?;
        Ok(any
            || values.has(Kind::Instant)
            || values.of_kind(Kind::Strange).any(|it| Look::Date.reads(it)))
    })
}

/// Whether a term is like `"3.10"`. A number needs no quotes, so it may be meant as a version.
fn is_quoted_decimal(term: &Term) -> bool {
    let Term::Constant(name) = term else { return false };
    let is_version_part = |(_, part): (&str, &str)| part == "0" || !part.starts_with('0');
    name.span.range().len() == name.text.len() + 2
        && name.text.split_once('.').is_some_and(is_version_part)
        && Number::parse(&name.text).is_some()
}
