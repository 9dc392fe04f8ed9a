//! Search's way of matching, for text that is not in the index.

use std::collections::BTreeSet;

use super::words::{Phrase, phrases, push_words};

pub struct Matcher(BTreeSet<Phrase>);

impl Matcher {
    pub fn new(typed: &str) -> Self {
        Self(phrases(typed))
    }

    /// Whether each typed word starts a word of these texts.
    pub fn matches(&self, texts: &[&str]) -> bool {
        let mut words = String::from(" ");
        texts.iter().for_each(|text| push_words(&mut words, text));
        !self.0.is_empty() && self.0.iter().all(|phrase| phrase.is_in(&words))
    }
}
