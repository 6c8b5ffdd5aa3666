//! What holds rows in memory: lists, sets, maps and tries of values.

mod answers;
mod indexed;
mod map;
mod marks;
mod numbering;
mod pairs;
mod ranking;
mod scalars;
mod seen;
mod set;
mod sort;
mod table;
mod trie;

pub use answers::AnswerSet;
pub use indexed::{Relation, Slot};
pub use map::ValueMap;
pub use marks::Marks;
pub use numbering::Numbering;
pub use ranking::{Peaks, Ranking};
pub use scalars::Scalars;
pub use seen::Seen;
pub use set::Set;
pub use table::Table;
pub use trie::{Span, Trie};
