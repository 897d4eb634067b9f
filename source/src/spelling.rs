//! Near spellings, for "did you mean".

/// Comparing is quadratic in the length, and nobody mistypes a longer name by hand.
const MAX_NAME_BYTES: usize = 256;

/// The candidate most like `name`, if one is close enough to be what was meant.
pub fn nearest<S: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if name.len() > MAX_NAME_BYTES {
        return None;
    }
    let folded = name.to_lowercase();
    let allowed = (name.chars().count() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref() != name)
        .filter(|candidate| candidate.as_ref().len().abs_diff(name.len()) <= 2 * allowed)
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < name.len())
        // Ties go to the same length, then to the alphabet, so the order of candidates never shows.
        .min_by_key(|(distance, candidate)| {
            (*distance, candidate.as_ref().len().abs_diff(name.len()), candidate.as_ref().to_owned())
        })
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn offers_only_close_names() {
        assert_eq!(nearest("strat", ["stop", "start"]), Some("start"));
        assert_eq!(nearest("Again", ["again"]), Some("again"));
        assert_eq!(nearest("multiply", ["add", "sub"]), None);
    }
}
