//! Decides a negation.

use super::lookups::Lookups;
use crate::diagnostic::Result;
use crate::program::{Absence, Absent};
use crate::store::{Oracle, Probe, Probes, Slots, Source, Tuple, Value};
use crate::syntax::Text;

pub enum AbsenceOracle {
    Fact { relation: Text, source: Option<Source>, columns: Vec<Option<usize>> },
    Derived(Lookups),
}

impl AbsenceOracle {
    pub fn new(Absence { of, columns, .. }: &Absence) -> Self {
        match of {
            Absent::Fact(name) => {
                Self::Fact { relation: name.clone(), source: None, columns: columns.clone() }
            }
            Absent::Derived(rules) => Self::Derived(Lookups::new(rules.clone())),
        }
    }
}

fn probe(source: Source, columns: &[Option<usize>], slots: &[Option<Value>]) -> Probe {
    Probe { source, slots: columns.iter().map(|column| slots[(*column)?]).collect() }
}

impl Oracle for AbsenceOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        let mut is_present = false;
        match self {
            Self::Fact { relation, source, columns } => {
                let source = *source.get_or_insert_with(|| probes.catalogue.source(relation));
                is_present = probes.exists(&probe(source, columns, slots))?;
            }
            Self::Derived(query) => {
                query.visit(&[slots.into()], probes, |_, _| is_present = true)?
            }
        }
        Ok(!is_present)
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        match self {
            Self::Fact { relation, columns, .. } => {
                let source = probes.catalogue.source(relation);
                probes.prefetch(batch.iter().map(|slots| probe(source, columns, slots)))
            }
            Self::Derived(query) => query.solve(batch, probes),
        }
    }

    fn visit_denied(
        &mut self,
        calls: &[Slots],
        probes: &mut Probes,
        visit: &mut dyn FnMut(&[Value]),
    ) -> Result<()> {
        let (source, columns) = match self {
            Self::Fact { relation, columns, .. } => (probes.catalogue.source(relation), &*columns),
            Self::Derived(query) => return query.visit(calls, probes, |_, row| visit(row)),
        };
        let given =
            Vec::from_iter(columns.iter().enumerate().filter_map(|(at, own)| Some((at, (*own)?))));
        for call in calls {
            let mut row: Tuple = smallvec::smallvec![Value(0); call.len()];
            probes.each_page(&probe(source, columns, call), |values, copies| {
                for fact in (0..copies.len()).map(|at| &values[at * columns.len()..]) {
                    given.iter().for_each(|&(at, own)| row[own] = fact[at]);
                    // Several columns of a fact may have the same variable.
                    if given.len() == call.len()
                        || given.iter().all(|&(at, own)| row[own] == fact[at])
                    {
                        visit(&row);
                    }
                }
            })?;
        }
        Ok(())
    }
}
