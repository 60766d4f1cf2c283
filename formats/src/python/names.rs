//! Interned identifiers.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// An identifier, as an index into its program's [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(u32);

impl Name {
    /// Its place among the program's names, which are numbered from 0 with no gaps.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The identifiers of one program. `names[name]` is the text of one.
#[derive(Clone, Debug, Default)]
pub struct Names(IndexSet<Box<str>, FxBuildHasher>);

impl Names {
    /// The name with this text, which is added if it is new.
    pub fn intern(&mut self, text: &str) -> Name {
        self.get(text).unwrap_or_else(|| Name(self.0.insert_full(text.into()).0 as u32))
    }

    /// The name with this text, if there is one.
    pub fn get(&self, text: &str) -> Option<Name> {
        self.0.get_index_of(text).map(|index| Name(index as u32))
    }

    /// Every text, in the order of [`Name::index`].
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(|text| &**text)
    }
}

impl std::ops::Index<Name> for Names {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.0[name.index()]
    }
}
