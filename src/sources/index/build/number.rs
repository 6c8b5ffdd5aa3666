//! Numbers the constants and writes the dictionary, one range of hashes at a time.

use std::io;
use std::ops::Range;

use rayon::prelude::*;

use super::context::{Context, Stage};
use super::failure::Failure;
use super::output::{Directory, Output};
use super::tape::{Scratch, Tape, push_number, take_number};
use super::texts::{Distinct, Label, PARTS, Texts};
use crate::diagnostic::{Code, Diagnostic};
use crate::sources::index::array::Width;
use crate::sources::index::constants::{Constants, bucket, hash};
use crate::store::Value;
use crate::store::too_many_constants;

/// The constants in a bucket of the dictionary, on average.
const BUCKET_LOAD: u64 = 4;

/// More constants in one part would not have labels, nor would all parts have values.
const PART_LIMIT: usize = 1 << 30;

/// The most memory that so many distinct constants of so many bytes take while they are numbered.
fn footprint(constants: u64, bytes: u64) -> u64 {
    128 * constants + 2 * bytes
}

/// The value of every occurrence in one part: `first` plus its rank, a `u32`.
pub struct Values {
    pub first: u32,
    pub ranks: Tape,
}

/// A dictionary whose texts are written, and whose arrays are not.
pub struct Draft {
    count: u64,
    texts: Range<usize>,
    /// The hash and the length of each constant.
    entries: Tape,
}

/// The distinct constants of one part, by hash and then by text.
struct Numbered {
    count: u64,
    texts: Vec<u8>,
    entries: Vec<u8>,
    ranks: Tape,
}

pub fn number(
    parts: &[Texts],
    output: &mut Output,
    context: &Context,
) -> Result<(Draft, Vec<Values>), Failure> {
    let scratch = context.scratch()?;
    let (memory, chunk) = (context.memory / 3 * 2, context.chunk);
    let mut entries = scratch.tape(chunk);
    let (mut texts, mut values, mut count) = (output.section(0), Vec::new(), 0);
    while values.len() < parts.len() {
        let wave = wave(&parts[values.len()..], memory);
        let share = wave.par_iter().with_min_len(wave.len() / rayon::current_num_threads());
        let number = |distinct: &mut _, part| number_part(part, distinct, &scratch, memory, chunk);
        for part in share.map_init(Distinct::default, number).collect::<Result<Vec<_>, _>>()? {
            values.push(Values { first: count as u32, ranks: part.ranks });
            count += part.count;
            if count > Value::LIMIT.into() {
                return Err(too_many_constants().into());
            }
            texts.bytes(&part.texts)?;
            entries.record(|out| out.extend_from_slice(&part.entries))?;
        }
        context.report(Stage::Numbering, values.len() as u64, PARTS as u64)?;
    }
    Ok((Draft { count, texts: output.close(texts)?, entries }, values))
}

impl Draft {
    pub fn finish(self, output: &mut Output) -> io::Result<Constants> {
        let Self { count, texts, entries } = self;
        let (buckets, width) = (count / BUCKET_LOAD + 1, Width::holding(texts.len() as u64));
        let mut starts = output.section((count + 1) * width as u64);
        let mut directory = Directory::new(output, buckets, count);
        let mut start = 0;
        entries.for_chunks(|mut entries| {
            while !entries.is_empty() {
                directory.extend([bucket(take_number(&mut entries) as u32, buckets)])?;
                starts.number(start, width)?;
                start += take_number(&mut entries);
            }
            io::Result::Ok(())
        })?;
        starts.number(start, width)?;
        let starts = output.close_array(starts, width)?;
        let directory = directory.close(output)?;
        Ok(Constants { count: count as u32, texts, starts, directory })
    }
}

/// The next parts that fit in memory together, even if no constant in them is repeated.
fn wave(parts: &[Texts], memory: u64) -> &[Texts] {
    let mut needed = 0;
    let fitting = parts.iter().take(8 * rayon::current_num_threads()).take_while(|part| {
        needed += footprint(part.count, part.tape.bytes());
        needed <= memory
    });
    &parts[..fitting.count().max(1)]
}

fn number_part(
    part: &Texts,
    distinct: &mut Distinct,
    scratch: &Scratch,
    memory: u64,
    chunk: usize,
) -> Result<Numbered, Failure> {
    distinct.clear();
    // Unless a part is huge, this tape never reaches the disk.
    let (mut occurrences, mut labels) = (scratch.tape(memory as usize / 16), Vec::new());
    part.tape.for_chunks(|records| {
        distinct.label_all(records, &mut labels)?;
        occurrences.record(|out| out.extend(labels.iter().flat_map(|it| it.0.to_le_bytes())))?;
        labels.clear();
        if distinct.len() > PART_LIMIT {
            return Err(too_many_constants().into());
        }
        if footprint(distinct.len() as u64, distinct.bytes() as u64) > memory {
            let short = Diagnostic::new(Code::LimitExceeded, "the constants need more memory");
            return Err(short.hint("raise `--memory` to a tenth of the size of the input").into());
        }
        Ok::<_, Failure>(())
    })?;

    let keyed = |label: Label| u64::from(hash(distinct.text(label))) << 32 | u64::from(label.0);
    let mut sorted: Vec<u64> = distinct.labels().map(keyed).collect();
    sorted.sort_unstable();
    for equal in sorted.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        equal.sort_unstable_by_key(|&key| distinct.text(Label(key as u32)));
    }
    let (mut texts, mut entries, mut rank_of) = (vec![], vec![], vec![0u32; distinct.bound()]);
    for (rank, &key) in (0..).zip(&sorted) {
        let text = distinct.text(Label(key as u32));
        rank_of[key as u32 as usize] = rank;
        texts.extend_from_slice(text);
        push_number(&mut entries, key >> 32);
        push_number(&mut entries, text.len() as u64);
    }
    let mut ranks = scratch.tape(chunk);
    occurrences.for_chunks(|labels| {
        let rank = |label: &[u8; 4]| rank_of[u32::from_le_bytes(*label) as usize].to_le_bytes();
        let mut pieces = labels.as_chunks().0.chunks(chunk.div_ceil(4));
        pieces.try_for_each(|piece| ranks.record(|out| out.extend(piece.iter().flat_map(rank))))
    })?;
    Ok(Numbered { count: sorted.len() as u64, texts, entries, ranks })
}
