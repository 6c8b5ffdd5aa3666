//! List probes, of one key or of many.

use super::Probes;
use super::part::{Part, View};
use crate::diagnostic::Result;
use crate::store::{Copies, Cursor, Keyed, PageLimits, Pages, Place, Probe, Rows, Value};

impl Probes<'_> {
    /// Replaces `rows` by up to `limit` matches, and returns where to go on, if anywhere. Each row
    /// costs a probe, and so does finding that there are none.
    #[inline]
    pub fn list(
        &mut self,
        probe: &Probe,
        from: Place,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Place>> {
        rows.clear();
        if probe.source.is_oracle() {
            return self.list_oracle(probe, from, limit, rows);
        }
        let Some((at, part)) = self.part_from(probe, from.part)? else { return Ok(None) };
        let cursor = if at == from.part { from.cursor } else { Cursor::START };
        Ok(match self.list_part(part, probe, cursor, limit, rows)? {
            Some(cursor) => Some(Place { part: at, cursor }),
            None => (at + 1 < self.catalogue.parts[probe.source.0].len())
                .then(|| Place { part: at + 1, cursor: Cursor::START }),
        })
    }

    /// Fills `rows`, which are empty, from one table.
    #[inline]
    pub(super) fn list_part(
        &mut self,
        part: Part,
        probe: &Probe,
        from: Cursor,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Cursor>> {
        self.context.spend()?;
        let limit = (limit as u64).min(self.context.left().saturating_add(1)) as usize;
        self.rely_on(part, probe);
        if let View::Nothing = part.view {
            let copies = self.part_size(part, probe)?;
            (copies > Copies::ZERO).then(|| rows.push(&[], copies));
            return Ok(None);
        }
        let mut more = None;
        if let Some(staying) =
            self.hidden.as_ref().and_then(|it| it.staying(part, &part.slots(probe)))
        {
            *rows = staying;
        } else if let Some(pattern) = self.pattern(part, probe)? {
            more = self.stores[part.store].list(&pattern, from, limit, rows)?;
            self.context.count_more((rows.len() as u64).saturating_sub(1));
            self.values.import(&mut self.stores, part.store, &mut rows.values)?;
            self.hidden.iter().for_each(|hidden| hidden.sift(part, rows));
        }
        if let View::Column(column) = part.view {
            rows.values = rows.values.iter().copied().skip(column).step_by(part.arity).collect();
        }
        Ok(more)
    }

    /// Replaces `pages` by the first matches of one key after another, within `limits`.
    /// It costs what listing each does.
    pub fn list_each(&mut self, keyed: Keyed, limits: PageLimits, pages: &mut Pages) -> Result<()> {
        pages.clear();
        let most = (keyed.count + limits.page).saturating_add(limits.total) as u64;
        if let (Some([part]), &[column]) =
            (self.catalogue.parts.get(keyed.probe.source.0).map(Vec::as_slice), keyed.columns)
            && self.hidden.is_none()
            && let part @ Part { view: View::Whole, .. } = *part
            && part.store == self.values.home
            && most <= self.context.left()
            && let Some(pattern) = self.pattern(part, keyed.probe)?
        {
            self.stores[part.store].list_each(&pattern, column, keyed.keys, limits, pages)?;
            self.context.count_more(pages.ranges().map(|rows| rows.len().max(1) as u64).sum());
            self.context.look_now_and_then()?;
        }
        let (mut probe, mut page) = (keyed.probe.clone(), Rows::default());
        while pages.ends.len() < keyed.count && pages.rows.len() < limits.total {
            keyed.aim(&mut probe, pages.ends.len());
            let mut more = self.list(&probe, Place::default(), limits.page, &mut page)?;
            while let Some(place) = more.filter(|_| page.len() == 0) {
                more = self.list(&probe, place, limits.page, &mut page)?;
            }
            pages.rows.values.append(&mut page.values);
            pages.rows.copies.append(&mut page.copies);
            pages.turn(more);
        }
        Ok(())
    }

    /// Visits every match of each key, with the key's position and the match's copies.
    pub fn visit_each(
        &mut self,
        keyed: Keyed,
        page: usize,
        mut visit: impl FnMut(usize, &[Value], Copies),
    ) -> Result<()> {
        let (mut pages, mut rows, mut probe) =
            (Pages::default(), Rows::default(), keyed.probe.clone());
        let (width, mut done) = (probe.slots.len(), 0);
        while done < keyed.count {
            let count = (keyed.count - done).min(if self.is_remote {
                self.batch_size()
            } else {
                usize::MAX
            });
            let some = Keyed {
                keys: &keyed.keys[done * keyed.columns.len()..][..count * keyed.columns.len()],
                count,
                ..keyed
            };
            self.prefetch((0..count).map(|key| {
                some.aim(&mut probe, key);
                probe.clone()
            }))?;
            let total = if self.is_remote { usize::MAX } else { 16 * page };
            self.list_each(some, PageLimits { page, total }, &mut pages)?;
            for (key, range) in pages.ranges().enumerate() {
                let Rows { values, copies } = &pages.rows;
                range.for_each(|at| visit(done + key, &values[at * width..][..width], copies[at]));
            }
            for &(key, place) in &pages.unfinished {
                some.aim(&mut probe, key);
                let mut place = Some(place);
                while let Some(next) = place {
                    place = self.list(&probe, next, 16 * page, &mut rows)?;
                    rows.iter().for_each(|(row, copies)| visit(done + key, row, copies));
                }
            }
            done += pages.ends.len();
        }
        Ok(())
    }
}
