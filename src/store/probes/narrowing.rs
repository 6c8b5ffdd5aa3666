//! Passes over the tables of a source that its [directory](super::directory) rules out.

use super::Probes;
use super::directory::Directory;
use super::part::Part;
use crate::diagnostic::Result;
use crate::store::{Cursor, Probe, Rows};

/// A source with no more tables than this has them all asked.
const FEW_TABLES: usize = 64;

impl Probes<'_> {
    /// The first table that may have a match, from a position in the probe's source on.
    #[inline]
    pub(super) fn part_from(
        &mut self,
        probe: &Probe,
        from: usize,
    ) -> Result<Option<(usize, Part)>> {
        let is_few = self.catalogue.parts[probe.source.0].len() <= FEW_TABLES;
        let at = if is_few { Some(from) } else { self.look_up(probe, from)? };
        Ok(at.and_then(|at| Some((at, *self.catalogue.parts[probe.source.0].get(at)?))))
    }

    #[cold]
    fn look_up(&mut self, probe: &Probe, from: usize) -> Result<Option<usize>> {
        let mut bound = probe.slots.iter().enumerate();
        let Some(key) = bound.find_map(|(column, slot)| Some((column, (*slot)?))) else {
            return Ok(Some(from));
        };
        let mut directory = self.directories.remove(&probe.source).unwrap_or_else(|| Directory {
            unread: (0..self.catalogue.parts[probe.source.0].len()).collect(),
            ..Directory::default()
        });
        directory.asked += u64::from(from == 0);
        if from == 0 && directory.asked.is_power_of_two() && self.hidden.is_none() {
            self.read_small_tables(probe, &mut directory)?;
        }
        let sets = [Some(&directory.unread), directory.holders.get(&key)].into_iter().flatten();
        let next = sets.filter_map(|tables| tables.range(from..).next().copied()).min();
        self.directories.insert(probe.source, directory);
        Ok(next)
    }

    fn read_small_tables(&mut self, like: &Probe, directory: &mut Directory) -> Result<()> {
        let whole = Probe { source: like.source, slots: like.slots.iter().map(|_| None).collect() };
        for at in directory.unread.clone() {
            let part = self.catalogue.parts[like.source.0][at];
            let mut cursor = (part.total.0 < directory.asked).then_some(Cursor::START);
            while let Some(from) = cursor {
                let mut rows = Rows::default();
                cursor = self.list_part(part, &whole, from, part.total.0 as usize, &mut rows)?;
                for key in rows.iter().flat_map(|(row, _)| row.iter().copied().enumerate()) {
                    directory.holders.entry(key).or_default().insert(at);
                }
                directory.unread.remove(&at);
            }
        }
        Ok(())
    }
}
