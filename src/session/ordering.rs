//! Puts answers in order, and spells out only those that are wanted.

use rustc_hash::FxHashMap;

use crate::condition::Scalar;
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::eval::Table;
use crate::store::{Probes, Value};
use crate::syntax::{Text, joined, printable};

/// Which answers are wanted. By default that is all, in the order of their texts.
#[derive(Clone, Debug, Default)]
pub struct Ordering {
    /// Columns by their names or from 1, each with `-` before it for the greatest first.
    pub sort: Vec<String>,
    pub limit: Option<usize>,
}

/// One column by which answers are compared.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Text(usize),
    /// By the order of `#min`.
    Least(usize),
    Greatest(usize),
}

impl Ordering {
    /// Each column has two names, that of its variable and its heading.
    pub(super) fn keys(&self, columns: &[Text], headings: &[Text]) -> Result<Vec<Key>> {
        let key = |written: &String| {
            let name = written.strip_prefix('-').unwrap_or(written);
            let by_name = [headings, columns]
                .into_iter()
                .find_map(|all| all.iter().position(|it| **it == *name));
            let by_number =
                || name.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < columns.len());
            let column = by_name.or_else(by_number).ok_or_else(|| {
                let hint = match closest(name, headings.iter().map(|it| &**it)) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None if columns.is_empty() => "this query has no columns".to_owned(),
                    None => format!("name one of {}, or give its number", joined(headings, ", ")),
                };
                let message =
                    format!("the answers have no column `{}` to sort by", printable(name));
                Diagnostic::new(Code::SettingInvalid, message).hint(hint)
            })?;
            Ok(if name == written { Key::Least(column) } else { Key::Greatest(column) })
        };
        self.sort.iter().map(key).chain((0..columns.len()).map(|at| Ok(Key::Text(at)))).collect()
    }
}

/// The first answers by some keys. A later key is read only for those that the earlier ones have not ruled out.
pub(super) fn spelled(
    answers: &Table,
    keys: &[Key],
    limit: usize,
    probes: &mut Probes,
) -> Result<Vec<Vec<Text>>> {
    let mut texts: FxHashMap<Value, Text> = FxHashMap::default();
    // Each answer that is still in question, after its rank by the keys so far and its rank by the next.
    let mut ranked = Vec::from_iter(
        (0..answers.len() as u32).take_while(|_| limit > 0).map(|at| ((0u32, 0u32), at)),
    );
    for &key in keys {
        let (Key::Text(column) | Key::Least(column) | Key::Greatest(column)) = key;
        let value = |at: u32| answers.get(at as usize)[column];
        let mut ranks: FxHashMap<Value, u32> = FxHashMap::default();
        ranked.iter().for_each(|&(_, at)| _ = ranks.entry(value(at)).or_default());
        let mut values = Vec::with_capacity(ranks.len());
        for &value in ranks.keys() {
            probes.context.work(1)?;
            let text = texts.get(&value).cloned().map_or_else(|| probes.text(value), Ok)?;
            values.push((text, value));
        }
        match key {
            Key::Text(_) => values.sort_unstable(),
            Key::Least(_) => values.sort_by_cached_key(|(text, _)| Scalar::new(text.clone())),
            Key::Greatest(_) => {
                values.sort_by_cached_key(|(text, _)| std::cmp::Reverse(Scalar::new(text.clone())))
            }
        }
        for ((text, value), rank) in values.into_iter().zip(0..) {
            ranks.insert(value, rank);
            texts.insert(value, text);
        }
        ranked.iter_mut().for_each(|(rank, at)| rank.1 = ranks[&value(*at)]);
        if (1..ranked.len()).contains(&limit) {
            let last = ranked.select_nth_unstable(limit - 1).1.0;
            ranked.retain(|(rank, _)| *rank <= last);
        }
        ranked.sort_unstable();
        for (equal, place) in ranked.chunk_by_mut(|a, b| a.0 == b.0).zip(0..) {
            equal.iter_mut().for_each(|(rank, _)| *rank = (place, 0));
        }
    }
    let spell = |&(_, at): &(_, u32)| {
        answers.get(at as usize).iter().map(|value| texts[value].clone()).collect()
    };
    Ok(ranked.iter().take(limit).map(spell).collect())
}
