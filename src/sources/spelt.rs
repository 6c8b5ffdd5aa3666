//! Checks facts that cannot be respelt, such as those of an index, against the types of their columns.

use smallvec::smallvec;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::store::{Bits, Cursor, Pattern, Rows, Store, TableId};
use crate::syntax::{Field, RelationName, Types};
use crate::text::excerpt;
use crate::types::{MISSING, Notation, Speller};

const PAGE: usize = 1 << 14;

/// Reads each table that has typed columns, and fails at a value that is not in its one spelling.
pub fn check_spelt(store: &mut dyn Store, types: &Types) -> Result<()> {
    for table in store.tables_named(&types.keys().cloned().collect()) {
        let known = &store.tables()[table.index()];
        let fields = &types[&known.name];
        if known.arity == fields.len() && fields.iter().any(|it| it.declared.respelling().is_some())
        {
            store.begin()?;
            let checked = check_table(store, table, fields);
            store.end();
            checked?;
        }
    }
    Ok(())
}

fn check_table(store: &mut dyn Store, table: TableId, fields: &[Field]) -> Result<()> {
    let typed = fields.iter().enumerate().filter_map(|(column, field)| {
        let speller = Speller::new(field.declared.respelling()?, &Notation::of_programs());
        Some((column, speller, Bits::default()))
    });
    let mut typed: Vec<_> = typed.collect();
    let whole = Pattern { table, slots: smallvec![None; fields.len()] };
    let (mut rows, mut spelt, mut cursor) = (Rows::default(), String::new(), Some(Cursor::START));
    while let Some(from) = cursor {
        rows.clear();
        cursor = store.list(&whole, from, PAGE, &mut rows)?;
        for (column, speller, seen) in &mut typed {
            for (fact, _) in rows.iter().filter(|(fact, _)| seen.insert(fact[*column].0)) {
                let (text, field) = (store.text(fact[*column])?, &fields[*column]);
                spelt.clear();
                let is_missing = text == MISSING && field.declared.is_optional;
                if !is_missing && (speller.spell(&text, &mut spelt).is_err() || spelt != text) {
                    let relation = RelationName(&store.tables()[table.index()].name);
                    let (place, text) = (field.shown(*column), excerpt(&text));
                    let message = format!(
                        "{place} of `{relation}` holds {text}, which its type would not give"
                    );
                    return Err(Diagnostic::new(Code::RowInvalid, message)
                        .label(field.name.span, "declared here"));
                }
            }
        }
    }
    Ok(())
}
