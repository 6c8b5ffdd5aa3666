//! One numbering of constants over several stores.
//!
//! The *home* store's values are used as they are, so a query on one store translates nothing.
//! Constants of other stores are matched up by their text, when they are first met.

use rustc_hash::FxHashMap;

use super::{Dictionary, Store, Value};
use crate::diagnostic::{Code, Diagnostic, Result};

pub struct Values {
    pub home: usize,
    /// Constants that the home store lacks. Their values count up from `Value::LIMIT`.
    foreign: Dictionary,
    exported: FxHashMap<(usize, Value), Option<Value>>,
    imported: FxHashMap<(usize, Value), Value>,
}

type Stores<'a, 'b> = &'a mut [&'b mut dyn Store];

impl Values {
    pub fn new(home: usize) -> Self {
        let (exported, imported) = Default::default();
        Self { home, foreign: Dictionary::default(), exported, imported }
    }

    pub fn value(&mut self, stores: Stores, text: &str) -> Result<Value> {
        if let Some(store) = stores.get_mut(self.home)
            && let Some(value) = store.value(text)?
        {
            return Ok(value);
        }
        Value::LIMIT.checked_add(self.foreign.intern(text)?.0).map(Value).ok_or_else(|| {
            Diagnostic::new(Code::LimitExceeded, "the query joins too many constants across stores")
                .hint("put the relations in one index, with `mdl index`")
        })
    }

    pub fn text(&self, stores: Stores, value: Value) -> Result<String> {
        match value.0.checked_sub(Value::LIMIT) {
            Some(number) => Ok(self.foreign.text(Value(number)).unwrap_or_default().to_owned()),
            None => stores[self.home].text(value),
        }
    }

    /// A shared value in the numbering of one store, unless that store surely lacks it.
    #[inline]
    pub fn export(&mut self, stores: Stores, store: usize, value: Value) -> Result<Option<Value>> {
        if store == self.home {
            return Ok((value.0 < Value::LIMIT).then_some(value));
        }
        if let Some(&known) = self.exported.get(&(store, value)) {
            return Ok(known);
        }
        let text = self.text(stores, value)?;
        let local = stores[store].value(&text)?;
        self.exported.insert((store, value), local);
        Ok(local)
    }

    /// Rewrites values of one store into the shared numbering.
    #[inline]
    pub fn import(&mut self, stores: Stores, store: usize, values: &mut [Value]) -> Result<()> {
        if store == self.home {
            return Ok(());
        }
        for value in values {
            let key = (store, *value);
            if !self.imported.contains_key(&key) {
                let text = stores[store].text(*value)?;
                let shared = self.value(stores, &text)?;
                self.imported.insert(key, shared);
            }
            *value = self.imported[&key];
        }
        Ok(())
    }
}
