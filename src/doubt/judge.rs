//! Decides whether the values at a site leave a doubt, and how else they could be read.

use std::cmp::Ordering;

use indexmap::IndexSet;

use super::values::{Kind, Values};
use crate::condition::{Operand, Scalar, Scheme, Sort, Version};
use crate::syntax::Text;
use crate::types::{Epoch, Look, has_unit, may_group_thousands};

pub struct Finding {
    pub cause: Cause,
    /// The values that are at fault.
    pub values: Vec<Text>,
    /// The likeliest look of the inputs, if they have one.
    pub look: Option<Look>,
    /// Each way to read the inputs, with a scheme for each that is read otherwise.
    pub readings: Vec<Vec<Option<Scheme>>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// They have an order, but by their look they have another.
    Misordered,
    /// They have a digit, but are not of the kind that is needed.
    WrongKind,
    /// It is a written word, which is ordered against numbers or instants, or the reverse.
    WrongConstant,
    /// They are words, which `#max` takes for greater than any number.
    WordsPicked,
    /// They are like `25.000`.
    Grouped,
    /// They are too great for seconds, and meet an instant.
    FarFromCalendar,
}

impl Finding {
    fn new<'a>(
        cause: Cause,
        values: impl IntoIterator<Item = &'a Text>,
        looks: &[Look],
        inputs: &[&Values],
    ) -> Option<Self> {
        let values = Vec::from_iter(values.into_iter().cloned());
        let readings = looks.iter().flat_map(|&look| readings(look, inputs)).collect();
        (!values.is_empty()).then(|| Self { cause, values, look: looks.first().copied(), readings })
    }
}

/// For one input of arithmetic, a function or a sum.
pub fn judge_input(input: &Values, sort: Sort, meets_instant: bool) -> Option<Finding> {
    let texts = input.all.iter().map(Scalar::text);
    if let Sort::Version(scheme) = sort {
        return Finding::new(
            Cause::WrongKind,
            texts.filter(|it| scheme.read(it).is_err()),
            &[],
            &[],
        );
    } else if sort != Sort::Quantity {
        return None;
    }
    let unfit = input.all.iter().filter(|it| it.is_strange() || it.is_infinite()).map(Scalar::text);
    let looks = likeliest(&[input], |look| !matches!(look, Look::Version(_)));
    let epoch = input.epoch().filter(|&look| meets_instant && look != Look::Epoch(Epoch::Seconds));
    Finding::new(Cause::WrongKind, unfit, &looks, &[input])
        .or_else(|| Finding::new(Cause::Grouped, input.grouped(), &[Look::Amount], &[input]))
        .or_else(|| {
            Finding::new(
                Cause::FarFromCalendar,
                texts.filter(|it| epoch.is_some_and(|look| look.reads(it))),
                &[epoch?],
                &[input],
            )
        })
}

/// For the two sides of an order.
pub fn judge_order(sides: [&Values; 2]) -> Option<Finding> {
    let looks = looks_in_order(&sides);
    let both_ways = [sides, [sides[1], sides[0]]];
    let mismatched = both_ways.iter().flat_map(|[own, other]| {
        let strange = own.of_kind(Kind::Strange).filter(|_| other.has_quantities());
        strange.chain(own.of_kind(Kind::Number).filter(|_| other.has(Kind::Instant)))
    });
    let constant = both_ways.iter().filter(|[own, other]| is_wrong_constant(own, other));
    Finding::new(Cause::WrongKind, mismatched, &looks, &sides)
        .or_else(|| {
            Finding::new(
                Cause::WrongConstant,
                constant.map(|[own, _]| own.all[0].text()),
                &looks,
                &sides,
            )
        })
        .or_else(|| misordered(&looks, sides))
}

/// For the argument of `#min` or `#max`. Ids of several shapes are no doubt there, since one is picked all the same.
pub fn judge_pick(input: &Values, is_greatest: bool) -> Option<Finding> {
    let looks = looks_in_order(&[input]);
    let count = |kind| input.of_kind(kind).count();
    let quantities = count(Kind::Number) + count(Kind::Instant);
    let are_values = !looks.is_empty()
        || quantities > count(Kind::Strange)
        || input.of_kind(Kind::Strange).any(|it| has_unit(it));
    let strange = input.of_kind(Kind::Strange).filter(|_| are_values && input.has_quantities());
    let numbers = input.of_kind(Kind::Number).filter(|_| input.has(Kind::Instant));
    let are_words_gaps = is_greatest && are_values && 2 * count(Kind::Word) <= input.all.len();
    let finding = Finding::new(Cause::WrongKind, strange.chain(numbers), &looks, &[input])
        .or_else(|| misordered(&looks, [input, input]))
        .or_else(|| {
            Finding::new(
                Cause::WordsPicked,
                input.of_kind(Kind::Word).filter(|_| are_words_gaps),
                &looks,
                &[input],
            )
        });
    finding.map(|mut finding| {
        finding.readings.iter_mut().for_each(|schemes| schemes.truncate(1));
        finding
    })
}

/// A word among numbers is no doubt, but one that is written against them is.
fn is_wrong_constant(constant: &Values, other: &Values) -> bool {
    let ([value], true) = (&constant.all[..], constant.is_written) else { return false };
    let words = other.of_kind(Kind::Word).count();
    match Kind::of(value) {
        Kind::Word => other.has_quantities() && 2 * words <= other.all.len(),
        Kind::Number | Kind::Instant => {
            words > 1 && words == other.all.len() && other.types.is_empty()
        }
        Kind::Strange => false,
    }
}

/// The looks that could give all the values of an order one kind.
fn looks_in_order(inputs: &[&Values]) -> Vec<Look> {
    let has = |kind| inputs.iter().any(|input| input.has(kind));
    let [has_numbers, has_instants] = [Kind::Number, Kind::Instant].map(has);
    let mut looks = likeliest(inputs, |look| match look {
        Look::Amount | Look::Version(_) => !has_instants,
        Look::Date => !has_numbers,
        _ => !has_numbers && !has_instants,
    });
    if looks.is_empty() && has_instants {
        looks.extend(inputs.iter().find_map(|input| input.epoch()));
    } else if looks.is_empty() && inputs.iter().any(|input| input.grouped().next().is_some()) {
        looks.push(Look::Amount);
    } else if !has(Kind::Strange)
        && inputs.iter().all(|input| input.types.is_empty())
        && inputs.iter().any(|input| input.is_quoted)
    {
        looks.push(Look::Version(Scheme::Semver));
    }
    looks
}

/// Of the looks that some value suggests, those that read the most of the strange ones, if that is half or more.
fn likeliest(inputs: &[&Values], is_possible: impl Fn(Look) -> bool) -> Vec<Look> {
    let strange = || inputs.iter().flat_map(|input| input.of_kind(Kind::Strange));
    let suggested = Look::OF_TEXTS
        .into_iter()
        .filter(|&look| is_possible(look) && strange().any(|it| look.is_suggested_by(it)));
    let scored =
        Vec::from_iter(suggested.map(|look| (look, strange().filter(|it| look.reads(it)).count())));
    let best =
        scored.iter().map(|&(_, read)| read).max().filter(|best| 2 * best >= strange().count());
    let mut looks = Vec::from_iter(
        scored.into_iter().filter(|&(_, read)| Some(read) == best).map(|(look, _)| look),
    );
    looks.dedup_by(|a, b| matches!((a, b), (Look::Version(_), Look::Version(_))));
    looks
}

fn readings(look: Look, inputs: &[&Values]) -> Vec<Vec<Option<Scheme>>> {
    let mut each = Vec::from_iter(inputs.iter().map(|input| input.schemes(look)));
    // A constant is written as the column is.
    for (constant, column) in [(0, 1), (1, 0)].into_iter().filter(|_| inputs.len() == 2) {
        let has_strange = inputs[column].has(Kind::Strange);
        if inputs[constant].is_written
            && each[constant].len() > 1
            && has_strange
            && look == Look::Date
        {
            each[constant] = each[column].clone();
        }
    }
    let ways = each.iter().map(Vec::len).max().unwrap_or(0);
    (0..ways)
        .map(|way| each.iter().map(|it| it.get(way).or(it.last()).copied()).collect())
        .collect()
}

fn misordered(looks: &[Look], sides: [&Values; 2]) -> Option<Finding> {
    let strange = || sides.iter().flat_map(|side| side.of_kind(Kind::Strange));
    if looks.is_empty() {
        let are_measures = 2 * strange().filter(|it| has_unit(it)).count() > strange().count();
        // No amount has a unit, so under that reading each of them counts against the policy.
        let measures = strange().filter(|it| are_measures && has_unit(it));
        let finding = Finding::new(Cause::Misordered, measures, &[Look::Amount], &sides)?;
        return Some(Finding { look: None, ..finding });
    }
    let all = looks.iter().flat_map(|&look| readings(look, &sides));
    let mut values = all.map(|schemes| out_of_order(sides, &schemes)).find(|it| !it.is_empty());
    // What has not been seen may be out of order too.
    if sides.iter().any(|side| side.is_partial) {
        values = values.or_else(|| Some(strange().collect()));
    }
    if strange().next().is_none() && looks == [Look::Amount] {
        let grouped = values?.into_iter().filter(|text| may_group_thousands(text));
        return Finding::new(Cause::Grouped, grouped, looks, &sides);
    }
    Finding::new(Cause::Misordered, values?, looks, &sides)
}

/// One value of a side, and what it is under a reading.
struct Entry<'a> {
    side: usize,
    value: &'a Scalar,
    reread: Version,
}

/// The values that a reading cannot read, or puts in another order with some value of the other side.
fn out_of_order<'a>(sides: [&'a Values; 2], schemes: &[Option<Scheme>]) -> Vec<&'a Text> {
    let (mut entries, mut found) = (Vec::new(), Vec::new());
    for (side, values) in sides.iter().enumerate() {
        for value in values.all.iter().filter(|it| Kind::of(it) != Kind::Word) {
            let as_it_is = || value.quantity().cloned().map(Version::Reread);
            match schemes[side].map_or_else(as_it_is, |scheme| scheme.read(value.text()).ok()) {
                Some(reread) => entries.push(Entry { side, value, reread }),
                None => found.push(value.text()),
            }
        }
        // Of a typed side nothing is listed, so each value that is reread may have moved past one of it.
        if !sides[1 - side].types.is_empty() {
            found.extend(values.grouped());
        }
    }
    entries.sort_by(|a, b| a.value.cmp(b.value));
    let is_tie = |a: &Entry, b: &Entry| {
        Operand::Other(a.value).compare(Operand::Other(b.value)) == Some(Ordering::Equal)
    };
    // For each side, the value that is the greatest under the reading, among those that come earlier now.
    let mut greatest: [Option<&Entry>; 2] = [None; 2];
    for tied in entries.chunk_by(is_tie) {
        for entry in tied {
            let passed = greatest[1 - entry.side].filter(|earlier| earlier.reread >= entry.reread);
            let parted =
                tied.iter().find(|other| other.side != entry.side && other.reread != entry.reread);
            found.extend(
                passed
                    .or(parted)
                    .into_iter()
                    .flat_map(|other| [other.value.text(), entry.value.text()]),
            );
        }
        for entry in tied {
            let own = &mut greatest[entry.side];
            *own = own.filter(|known| known.reread >= entry.reread).or(Some(entry));
        }
    }
    found.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn the_sweep_finds_a_pair_out_of_order_just_if_there_is_one() {
        let (dice, scheme, mut disordered) = (&mut Dice::new(1), Scheme::Semver, 0);
        for _ in 0..3_000 {
            let tail = ["", ".0"][dice.index(2)];
            let mut side = || {
                let texts = (0..dice.index(4))
                    .map(|_| format!("{}.{}{tail}", dice.index(2), [1, 2, 10][dice.index(3)]));
                Values {
                    all: texts.map(|it| Scalar::new(it.into())).collect(),
                    ..Values::default()
                }
            };
            let (left, right) = (side(), side());
            let differs = |a: &Scalar, b: &Scalar| {
                let [x, y] = [a, b].map(|it| scheme.read(it.text()).unwrap());
                Operand::Other(a).compare(Operand::Other(b)) != Some(x.cmp(&y))
            };
            let expected = left.all.iter().any(|a| right.all.iter().any(|b| differs(a, b)));
            assert_eq!(!out_of_order([&left, &right], &[Some(scheme); 2]).is_empty(), expected);
            disordered += usize::from(expected);
        }
        assert!(disordered > 300, "{disordered}");
    }
}
