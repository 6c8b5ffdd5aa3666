//! The ways to satisfy an SPDX licence expression.

use std::collections::BTreeSet;

use spdx::expression::{ExprNode, Operator};
use spdx::{Expression, ParseMode};

use super::mismatch::Mismatch;
use crate::diagnostic::grouped;
use crate::limits;
use crate::text::{Constant, joined};

/// Real manifests have `MIT/Apache-2.0` and `GPL-2.0+`. But which licence `GPL` or `BSD` means is a guess.
const MODE: ParseMode = ParseMode { allow_imprecise_license_names: false, ..ParseMode::LAX };

/// Each way is its licences, sorted and joined by ` AND `.
pub fn ways(text: &str) -> Result<Vec<String>, Mismatch> {
    let unknown = || {
        Mismatch::Unknown(format!("{} is no SPDX licence expression", Constant(text)), text.into())
    };
    let expression = Expression::parse_mode(text, MODE).map_err(|_| unknown())?;
    let mut stack: Vec<BTreeSet<BTreeSet<String>>> = Vec::new();
    for node in expression.iter() {
        let ways = match node {
            ExprNode::Req(it) => BTreeSet::from([BTreeSet::from([it.req.to_string()])]),
            ExprNode::Op(operator) => {
                match (stack.pop().zip(stack.pop()).ok_or_else(unknown)?, operator) {
                    ((a, b), Operator::Or) => &a | &b,
                    ((a, b), Operator::And) if a.len() * b.len() <= limits::LICENCE_WAYS => {
                        a.iter().flat_map(|a| b.iter().map(move |b| a | b)).collect()
                    }
                    _ => {
                        let limit = format!("it may have {}", grouped(limits::LICENCE_WAYS));
                        let what = "a licence expression has too many ways to be satisfied";
                        return Err(Mismatch::TooLarge(what.to_owned(), limit));
                    }
                }
            }
        };
        stack.push(ways);
    }
    Ok(stack.pop().ok_or_else(unknown)?.iter().map(|way| joined(way, " AND ")).collect())
}
