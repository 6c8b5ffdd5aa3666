//! Reading the data that an input names: facts, files and attached stores.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::delivery::{Delivery, Share, adopt};
use super::pending::{Data, Pending};
use super::{Entry, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::interrupt::Interrupt;
use crate::program::{Definition, Program};
use crate::sources::{Request, Typing, check_spelt, plain_refusal};
use crate::store::{Batch, Copies, Cursor, Memory, Pattern, Rows, Sink, Store, Table, TableId};
use crate::syntax::{
    DataSource, Fact, Name, RelationName, Statement, StatementKind, Text, normalized,
};
use crate::types::Notation;

impl Session {
    /// The data that was skipped, as statements that mean the same in a file anywhere.
    pub(crate) fn take_unread(&mut self) -> Vec<String> {
        let statement = |pending| {
            let (kind, base) = match pending {
                Pending::Fact(fact) => (StatementKind::Fact(fact), Path::new("").into()),
                Pending::Load(source, base) => (StatementKind::Load(source), base),
                Pending::Attach(source, base) => (StatementKind::Attach(source), base),
            };
            Entry { statement: Statement { kind, span: Span::NOWHERE }, base, file: None }
                .portable()
        };
        self.unread.drain(..).map(statement).collect()
    }

    /// Reads data into `sink`, or else into the session. Returns the files that it came from.
    pub(super) fn read_data(
        &mut self,
        pending: Vec<Pending>,
        mut sink: Option<&mut dyn Sink>,
    ) -> Result<Vec<PathBuf>> {
        let (mut files, mut to_copy) = (Vec::new(), Vec::new());
        let mut typings = FxHashMap::default();
        for pending in pending {
            match pending {
                _ if self.data == Data::Skip => self.unread.push(pending),
                Pending::Fact(fact) => {
                    let relation = &fact.atom.relation.text;
                    let typing = (typings.entry(relation.clone()))
                        .or_insert_with(|| written_typing(&self.program, relation));
                    add_fact(
                        &fact,
                        typing.as_mut(),
                        or_memory(&mut sink, &mut self.database.memory),
                    )
                    .map_err(|error| error.or_label(fact.atom.span, "in this fact"))?;
                }
                Pending::Load(source, base) => {
                    files.extend(self.read_file(&source, &base, &mut sink)?);
                }
                Pending::Attach(source, base) => {
                    let placed = |diagnostic: Diagnostic| {
                        diagnostic.or_label(source.location.span, "attached here")
                    };
                    let request = request(&self.program, &source, &base);
                    self.inputs.push(request.path());
                    let mut store =
                        self.registry.attach(&request, &self.interrupt).map_err(placed)?;
                    register(&mut self.program, &source, store.tables())?;
                    self.warnings.extend(store.take_warnings().into_iter().map(placed));
                    if sink.is_some() {
                        files.push(base.join(&*source.location.text));
                        to_copy.push((store, source.location.span));
                    } else {
                        self.database.attached.push(store);
                    }
                }
            }
        }
        if let Some(sink) = sink {
            self.warnings.extend(copy_together(
                to_copy.iter_mut().map(|(store, span)| (&mut **store as _, *span)).collect(),
                sink,
            )?);
            declare_all(&self.program, sink)?;
        }
        self.inputs.extend_from_slice(&files);
        Ok(files)
    }

    /// Checks the facts that were read before some relations got their types.
    pub(super) fn check_earlier_facts(&mut self, newly_typed: &[Text]) -> Result<()> {
        const HINT: &str = "values are respelt as they are read, so put the declaration before the data, or in \
                            the file that reads it";
        let mut types = self.program.types().clone();
        types.retain(|relation, _| newly_typed.contains(relation));
        for store in self.database.stores() {
            let tables = store.tables_named(&types.keys().cloned().collect());
            if let Some(table) = tables.first().filter(|_| !store.knows_constants()) {
                let relation = &store.tables()[table.index()].name;
                let message =
                    format!("`{}` was attached without these types", RelationName(relation));
                let late = Diagnostic::new(Code::DefinitionConflict, message);
                return Err(late
                    .label(types[relation][0].name.span, "declared too late")
                    .hint(HINT));
            }
            check_spelt(store, &types).map_err(|error| error.hint(HINT))?;
        }
        Ok(())
    }

    /// Notes a delivery whose facts are in memory.
    pub(super) fn receive(&mut self, delivery: Delivery) {
        adopt(&mut self.prefixes, delivery.prefixes.clone());
        if let Some((relation, names)) = &delivery.header {
            self.headers.entry(relation.clone()).or_insert_with(|| names.clone());
        }
        self.deliveries.push(delivery);
    }

    /// Whether the facts of the `@load` whose file is named here are in memory already.
    pub(super) fn has_received(&self, load: Span) -> bool {
        self.deliveries.iter().any(|delivery| delivery.load == Some(load))
    }

    /// Carries out one `@load`, and returns the files that it read.
    fn read_file(
        &mut self,
        source: &DataSource,
        base: &Path,
        sink: &mut Option<&mut dyn Sink>,
    ) -> Result<Vec<PathBuf>> {
        let placed = |it: Diagnostic| it.or_label(source.location.span, "loaded here");
        let mark = self.database.memory.mark();
        let asked = source.relation.as_ref().and_then(|it| self.asked_arities().remove(&it.text));
        let keeps_dropped = sink.is_none();
        let sink = or_memory(sink, &mut self.database.memory);
        let mut recorder = Recorder { sink, tables: Vec::new(), interrupt: &self.interrupt };
        let request = Request { asked, keeps_dropped, ..request(&self.program, source, base) };
        let loaded = self.registry.load(&request, &mut recorder).map_err(placed)?;
        let mut tables = recorder.tables;
        register(&mut self.program, source, &tables)?;
        self.warnings.extend(loaded.warnings.into_iter().map(placed));

        let mut seen = FxHashSet::default();
        tables.retain(|table| seen.insert(table.name.clone()));
        let share =
            |it: &Table| Share::since(&mark, &it.name, Some(it.arity), &self.database.memory);
        let names = loaded.columns.map(|names| names.into_iter().map(Into::into).collect());
        self.receive(Delivery {
            load: Some(source.location.span),
            shares: tables.iter().map(share).collect(),
            header: source.relation.as_ref().map(|name| name.text.clone()).zip(names),
            prefixes: loaded.prefixes,
            is_width_open: loaded.is_width_open && loaded.files.iter().any(|file| file.is_file()),
            caveats: loaded.caveats.into(),
        });
        Ok(loaded.files)
    }
}

fn or_memory<'a>(sink: &'a mut Option<&mut dyn Sink>, memory: &'a mut Memory) -> &'a mut dyn Sink {
    match sink {
        Some(sink) => &mut **sink,
        None => memory,
    }
}

/// A relation that is only declared is still one of the program's.
pub(super) fn declare_all(program: &Program, sink: &mut dyn Sink) -> Result<()> {
    for (name, entry) in program.defined().filter(|(_, entry)| entry.stored) {
        entry.arity.map(|(arity, _)| sink.table(name, arity)).transpose()?;
    }
    Ok(())
}

/// What respells the facts of a relation that a program or its caller writes.
pub(super) fn written_typing(program: &Program, relation: &str) -> Option<Typing<()>> {
    Typing::new(program.types().get(relation)?, &Notation::of_programs())
}

fn add_fact(fact: &Fact, typing: Option<&mut Typing<()>>, sink: &mut dyn Sink) -> Result<()> {
    let mut respelt: Vec<String>;
    let mut constants: SmallVec<[&str; 4]> =
        fact.atom.terms.iter().map(|term| &*term.name().text).collect();
    if let Some(typing) = typing {
        respelt = constants.iter().map(|&text| text.to_owned()).collect();
        typing.respell(&mut respelt).map_err(plain_refusal)?;
        constants = respelt.iter().map(String::as_str).collect();
    }
    let table = sink.table(&fact.atom.relation.text, constants.len())?;
    sink.add(table, &constants, Copies(fact.copies.get()))
}

pub(super) fn request<'a>(
    program: &'a Program,
    source: &'a DataSource,
    base: &'a Path,
) -> Request<'a> {
    let entry = source.relation.as_ref().and_then(|name| program.entry(&name.text));
    let declared = entry.and_then(|entry| entry.columns.as_deref());
    Request {
        declared,
        types: program.types(),
        arity: entry.and_then(|entry| entry.arity).map(|(arity, _)| arity),
        ..Request::new(source, base)
    }
}

/// Tells the program which relations a source turned out to have.
fn register(program: &mut Program, source: &DataSource, tables: &[Table]) -> Result<()> {
    tables.iter().try_for_each(|table| {
        let name = Name { text: table.name.clone(), span: source.location.span };
        program.define(Definition::Stored { name, arity: Some(table.arity) })
    })
}

/// Passes facts on, and notes their relations.
struct Recorder<'a> {
    sink: &'a mut dyn Sink,
    tables: Vec<Table>,
    interrupt: &'a Interrupt,
}

impl Recorder<'_> {
    fn go_on(&self) -> Result<()> {
        if self.interrupt.is_raised() {
            return Err(Diagnostic::new(
                Code::Interrupted,
                "interrupted; nothing of this load remains",
            ));
        }
        Ok(())
    }
}

impl Sink for Recorder<'_> {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        self.tables.push(Table { name: name.into(), arity });
        self.sink.table(name, arity)
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        self.go_on()?;
        self.sink.add(table, constants, copies)
    }

    fn add_batch(&mut self, batch: &mut Batch) -> Result<()> {
        self.go_on()?;
        self.sink.add_batch(batch)
    }
}

/// Copies stores in one run, so that tables of one database are copied from one snapshot. Returns
/// their warnings.
pub(super) fn copy_together(
    mut stores: Vec<(&mut dyn Store, Span)>,
    sink: &mut dyn Sink,
) -> Result<Vec<Diagnostic>> {
    let mut each = |step: &mut dyn FnMut(&mut dyn Store) -> Result<()>| {
        stores.iter_mut().try_for_each(|(store, span)| {
            step(&mut **store).map_err(|error| error.or_label(*span, "attached here"))
        })
    };
    let copied =
        each(&mut |store| store.begin()).and_then(|()| each(&mut |store| copy(store, sink)));
    stores.iter_mut().for_each(|(store, _)| store.end());
    let warnings = stores.iter_mut().flat_map(|(store, _)| store.take_warnings());
    // Of course a copy scans its table.
    copied.map(|()| warnings.filter(|warning| warning.kind() != Code::TableScanned).collect())
}

fn copy(store: &mut dyn Store, sink: &mut dyn Sink) -> Result<()> {
    const PAGE: usize = 10_000;
    for (table, Table { name, arity }) in (0..).map(TableId).zip(store.tables().to_vec()) {
        let (target, whole) =
            (sink.table(&name, arity)?, Pattern { table, slots: smallvec![None; arity] });
        let mut cursor = Some(Cursor::START);
        while let Some(from) = cursor {
            let mut rows = Rows::default();
            cursor = store.list(&whole, from, PAGE, &mut rows)?;
            for (fact, copies) in rows.iter() {
                let texts: Vec<String> =
                    fact.iter().map(|&value| store.text(value)).collect::<Result<_>>()?;
                let texts: Vec<_> = texts.iter().map(|text| normalized(text)).collect();
                sink.add(target, &texts.iter().map(|text| &**text).collect::<Vec<_>>(), copies)?;
            }
        }
    }
    Ok(())
}
