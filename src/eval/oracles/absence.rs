//! Decides a negation.

use crate::diagnostic::Result;
use crate::eval::subquery::Subquery;
use crate::program::{Absence, Absent};
use crate::store::{Oracle, Probe, Probes, Slots, Source, Value};
use crate::syntax::Text;

pub enum AbsenceOracle {
    Fact { relation: Text, source: Option<Source>, columns: Vec<Option<usize>> },
    Derived(Box<Subquery>),
}

impl AbsenceOracle {
    pub fn new(Absence { of, columns, .. }: &Absence) -> Self {
        match of {
            Absent::Fact(name) => {
                Self::Fact { relation: name.clone(), source: None, columns: columns.clone() }
            }
            Absent::Derived(rules) => Self::Derived(Box::new(Subquery::new(rules.clone()))),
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
                let source = *source.get_or_insert_with(|| probes.source(relation));
                is_present = probes.exists(&probe(source, columns, slots))?;
            }
            Self::Derived(query) => query.visit(slots, probes, |_| is_present = true)?,
        }
        Ok(!is_present)
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        match self {
            Self::Fact { relation, columns, .. } => {
                let source = probes.source(relation);
                probes.prefetch(batch.iter().map(|slots| probe(source, columns, slots)))
            }
            Self::Derived(query) => query.solve(batch, probes),
        }
    }
}
