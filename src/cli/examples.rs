//! The examples at the end of `--help`.

pub const MDL: &str = "Examples:
  mdl eval edges.csv '[edges+](a, X)'   What `a` leads to, straight from a data file
  mdl test rules.mdl                    Look for matches of the file's queries in a sample
  mdl rules.mdl                         Open the prompt on a program or a data file";

pub const CHECK: &str = "Examples:
  mdl check rules.mdl                   Classify each query of the file
  mdl check rules.mdl leak --dot        Draw one query's plan or certificate";

pub const TEST: &str = "Examples:
  mdl test rules.mdl leak --seed 1
  mdl test rules.mdl 'flagged(X), [pays+](X, bob)' --epsilon 0.001 --estimate";

pub const AUDIT: &str = "Examples:
  mdl audit rules.mdl --junit results.xml
  mdl audit rules.mdl --baseline known.txt --update-baseline
  mdl audit rules.mdl --baseline known.txt  Fail only on what is new since then
  mdl audit rules.mdl leak --fixed flagged  Look for a repair that keeps the flags";

pub const EVAL: &str = "Examples:
  mdl eval edges.csv '[edges+](a, X)'   What `a` leads to, straight from a data file
  mdl eval rules.mdl tainted --count
  mdl eval rules.mdl tainted -o tainted.csv";

pub const WHY: &str = "Examples:
  mdl why edges.csv '[edges+](a, c)'    A shortest way from `a` to `c`
  mdl why rules.mdl leak --dot";

pub const DISTANCE: &str = "Examples:
  mdl distance edges.csv '[edges+](a, c)'   The fewest edges to cut between `a` and `c`
  mdl distance rules.mdl leak --repair cut.mdl";

pub const INDEX: &str = "Examples:
  mdl index edges.csv -o edges.mdlx
  mdl eval edges.mdlx '[edges+](a, X)'";

pub const FMT: &str = "Examples:
  mdl fmt rules.mdl
  mdl fmt --check .                     List the .mdl files below this folder that would change";
