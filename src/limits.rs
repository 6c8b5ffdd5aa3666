//! The sizes past which input is refused. `docs/limits.md` lists them for users.

/// Levels of operators in one path, named paths included. Paths are walked recursively.
pub const PATH_DEPTH: usize = 256;

/// Steps in one path once repetitions and named paths are written out.
pub const PATH_STEPS: u64 = 100_000;

/// Transitions in the automaton of one path.
pub const TRANSITIONS: usize = 1_000_000;

/// Columns of one relation. A set of columns fits a `u64`.
pub const ARITY: usize = 64;

/// Atoms in one rule body, before and after inlining.
pub const BODY_ATOMS: usize = 1_000;

/// Atoms that inlining, or the templates of one input, may add to a program.
pub const EXPANSION: usize = 1_000_000;

/// Levels of `@import` and `@apply` inside each other.
pub const INCLUSION_DEPTH: usize = 64;

/// Copies in one store. Counts up to here are exact in JSON and in an `f64`.
pub const COPIES: u64 = 1 << 53;

/// Rows of a file that wait for a later one to show how a typed column is written.
pub const WAITING_ROWS: usize = 1_000_000;

/// Bytes in one row of a data file.
pub const LINE_BYTES: usize = 16 << 20;

/// Bytes in a document of JSON, JSON-LD, YAML or TOML that is held whole.
pub const DOCUMENT_BYTES: usize = 1 << 30;

/// The aliases of a YAML file may stand for this many bytes, or for this multiple of its own.
pub const ALIAS_BYTES: usize = 16 << 20;
pub const ALIAS_RATIO: usize = 100;

/// Levels of RDF/XML and of a Parquet schema, and steps in the path of a column.
pub const NESTING: usize = 128;

/// Levels of JSON-LD. Unoptimised, its parser takes some 60 KiB of stack for each, and a thread
/// may have only 2 MiB.
pub const JSON_LD_DEPTH: usize = 24;

/// Bytes that one entity of an XML document stands for.
pub const ENTITY_BYTES: usize = 1 << 10;

/// Compressions around one file, as of a `.gz` in a zip archive.
pub const PACKING_LAYERS: usize = 2;

/// A compressed file that unpacks to more than these bytes may grow by at most this factor. No
/// single gzip stream reaches it.
pub const UNPACKED_BYTES: u64 = 256 << 20;
pub const UNPACK_RATIO: u64 = 2_000;

/// Bytes of history that zstd or xz may need in order to unpack a file.
pub const UNPACK_WINDOW: u32 = 128 << 20;

/// Ground clauses that `distance` collects, and decisions that its branch and bound remembers for
/// one part. Past either it reports the bounds that it has.
pub const CLAUSES: usize = 50_000_000;
pub const CASES: usize = 20_000_000;

/// Copies in a hard instance, which is built in memory.
pub const HARD_INSTANCE: u64 = 50_000_000;

/// Atoms in an unfolding that the classifier looks at. It is part of the budget of `check`.
pub const UNFOLDING: usize = 5_000;

/// Operands in one condition. With [`DIGITS`], this bounds the numbers that its arithmetic can make.
pub const OPERANDS: usize = 100;

/// Digits of a number, and the size of its exponent. Every `f64` can be written within them.
pub const DIGITS: usize = 400;

/// Bytes in the text of a regular expression, and in its compiled form.
pub const PATTERN_BYTES: usize = 10_000;
pub const COMPILED_PATTERN_BYTES: usize = 10 << 20;

/// Levels of `not` and of aggregates inside each other. Each is a search within a search.
pub const STRATA: usize = 64;

/// Values that one `in` gives.
pub const RANGE: usize = 10_000_000;

/// Bits in the numerator or the denominator of a power, which is about 6,000 digits.
pub const POWER_BITS: u64 = 20_000;

/// Ways to satisfy one licence expression.
pub const LICENCE_WAYS: usize = 10_000;

/// Levels of `( … ; … )` and of aggregates inside each other in one body. They are walked recursively.
pub const GROUP_DEPTH: usize = 32;

/// A recursion that computes values may never end. It may compute each value from the one before for this
/// many rounds. One expression in it may give so many rows, and so many different values of so many bytes.
pub const ROUNDS: u32 = 1_000_000;
pub const COMPUTED_ROWS: u64 = 20_000_000;
pub const COMPUTED_VALUES: usize = 5_000_000;
pub const COMPUTED_BYTES: usize = 256 << 20;
