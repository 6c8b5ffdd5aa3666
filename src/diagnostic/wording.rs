//! Small pieces of English that messages and reports share.

/// The candidate that `word` most likely misspells.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let folded = word.to_lowercase();
    let length = folded.chars().count();
    let tolerance = (length / 3).max(1);
    candidates
        .into_iter()
        .filter(|&candidate| candidate != word)
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}

/// A number with its thousands set off: `67,663`.
pub fn grouped(number: impl ToString) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.char_indices() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A count with its noun: `1 copy`, `1,200 copies`.
pub fn plural(count: impl ToString, noun: &str) -> String {
    let count = grouped(count);
    match noun.strip_suffix('y') {
        _ if count == "1" => format!("1 {noun}"),
        Some(stem) => format!("{count} {stem}ies"),
        None if noun.ends_with("ch") => format!("{count} {noun}es"),
        None => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_misses() {
        assert_eq!(closest("pyas", ["pays", "owns"]), Some("pays"));
        assert_eq!(closest("Route", ["route"]), Some("route"));
        assert_eq!(closest("flagged", ["pays", "owns"]), None);
    }

    #[test]
    fn counts_agree_with_their_nouns() {
        assert_eq!(plural(1, "copy"), "1 copy");
        assert_eq!(plural(1_234_567, "copy"), "1,234,567 copies");
        assert_eq!(plural(0, "probe"), "0 probes");
    }
}
