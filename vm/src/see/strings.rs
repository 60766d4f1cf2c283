//! The heap's strings: flat or joined lazily, and interned when they name a property.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::heap::MAX_LIVE_BYTES;
use super::machine::{Abrupt, Outcome};
use super::value::{Key, MAX_IDS, StringId};

/// The most units in one string.
pub const MAX_LENGTH: usize = 1 << 27;
/// Copying this many units costs less than a rope's node.
const SHORT: usize = 32;
/// What a string costs beyond its units, with its place among the interned ones and the room that tables keep spare.
const OVERHEAD: usize = 160;

/// UTF-16 units that stay valid whatever the collector does.
pub type Units = Rc<[u16]>;

#[derive(Default)]
enum Content {
    #[default]
    Free,
    Flat(Units),
    /// Keeps a loop of `s += t` from taking quadratic time.
    Rope(StringId, StringId),
}

struct Entry {
    content: Content,
    length: u32,
    /// The key that it spells, once that has been asked for.
    key: Key,
    marked: bool,
}

macro_rules! known_names {
    ($($constant:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "it only numbers the constants")]
        enum Known { $($constant,)* }
        impl Key {
            $(pub const $constant: Key = Key::name(StringId(Known::$constant as u32));)*
        }
        const KNOWN_NAMES: &[&str] = &[$($text),*];
    };
}

known_names! {
    LENGTH "length" PROTOTYPE "prototype" CONSTRUCTOR "constructor" TO_STRING "toString" VALUE_OF "valueOf"
    NAME "name" MESSAGE "message" ARGUMENTS "arguments" CALLEE "callee" EVAL "eval"
    UNDEFINED "undefined" OBJECT "object" BOOLEAN "boolean" NUMBER "number" STRING "string" FUNCTION "function"
    TO_LOCALE_STRING "toLocaleString" INDEX "index" INPUT "input" LAST_INDEX "lastIndex" SOURCE "source"
    GLOBAL "global" IGNORE_CASE "ignoreCase" MULTILINE "multiline"
}

/// Every string.
pub struct Strings {
    entries: Vec<Entry>,
    free: Vec<StringId>,
    /// Weak: an entry goes when nothing else holds its string.
    interned: FxHashMap<Units, StringId>,
    /// Bytes made since the last collection.
    pub allocated: usize,
}

impl Strings {
    pub fn new() -> Strings {
        let mut strings =
            Strings { entries: Vec::new(), free: Vec::new(), interned: FxHashMap::default(), allocated: 0 };
        let known = KNOWN_NAMES.iter().map(|name| name.encode_utf16().collect::<Units>());
        for units in known.chain((0..128).map(|unit| [unit].into())) {
            let id = StringId(strings.entries.len() as u32);
            let key = small_index(&units).unwrap_or(Key::name(id));
            let length = units.len() as u32;
            strings.entries.push(Entry { content: Content::Flat(units.clone()), length, key, marked: false });
            strings.interned.insert(units, id);
        }
        strings
    }

    /// How many strings [`Strings::new`] makes, which are never freed.
    const PERMANENT: usize = KNOWN_NAMES.len() + 128;

    /// Fails if too much has been made with no chance to collect, which one call of a built-in can do.
    pub fn check_room(&self) -> Outcome<()> {
        if self.allocated > MAX_LIVE_BYTES / 2 { Err(Abrupt::OutOfMemory) } else { Ok(()) }
    }

    fn insert(&mut self, content: Content, length: usize) -> Outcome<StringId> {
        if length > MAX_LENGTH || (self.free.is_empty() && self.entries.len() == MAX_IDS) {
            return Err(Abrupt::OutOfMemory);
        }
        self.check_room()?;
        self.allocated += OVERHEAD + if matches!(content, Content::Flat(_)) { 2 * length } else { 0 };
        let entry = Entry { content, length: length as u32, key: Key::NONE, marked: false };
        Ok(match self.free.pop() {
            Some(id) => {
                self.entries[id.0 as usize] = entry;
                id
            }
            None => {
                self.entries.try_reserve(1).map_err(|_| Abrupt::OutOfMemory)?;
                self.entries.push(entry);
                StringId(self.entries.len() as u32 - 1)
            }
        })
    }

    pub fn add(&mut self, units: &[u16]) -> Outcome<StringId> {
        match *units {
            [unit @ ..128] => Ok(StringId(KNOWN_NAMES.len() as u32 + u32::from(unit))),
            _ => self.insert(Content::Flat(units.into()), units.len()),
        }
    }

    /// [`Strings::add`] without the copy.
    pub fn share(&mut self, units: Units) -> Outcome<StringId> {
        let length = units.len();
        self.insert(Content::Flat(units), length)
    }

    pub fn add_str(&mut self, text: &str) -> Outcome<StringId> {
        self.add(&text.encode_utf16().collect::<Vec<_>>())
    }

    pub fn concat(&mut self, left: StringId, right: StringId) -> Outcome<StringId> {
        match (self.len(left), self.len(right)) {
            (0, _) => Ok(right),
            (_, 0) => Ok(left),
            (first, second) if first + second <= SHORT => {
                let mut joined = [0; SHORT];
                joined[..first].copy_from_slice(self.flat(left));
                joined[first..first + second].copy_from_slice(self.flat(right));
                self.add(&joined[..first + second])
            }
            (first, second) => self.insert(Content::Rope(left, right), first + second),
        }
    }

    #[inline]
    pub fn len(&self, id: StringId) -> usize {
        self.entries[id.0 as usize].length as usize
    }

    #[inline]
    pub fn flat(&mut self, id: StringId) -> &Units {
        if !matches!(self.entries[id.0 as usize].content, Content::Flat(_)) {
            self.flatten(id);
        }
        match &self.entries[id.0 as usize].content {
            Content::Flat(units) => units,
            _ => unreachable!("the string has just been flattened"),
        }
    }

    pub fn units(&mut self, id: StringId) -> Units {
        self.flat(id).clone()
    }

    fn flatten(&mut self, id: StringId) {
        let mut units = Vec::with_capacity(self.len(id));
        let mut pending = vec![id];
        while let Some(part) = pending.pop() {
            match &self.entries[part.0 as usize].content {
                Content::Flat(flat) => units.extend_from_slice(flat),
                Content::Rope(left, right) => pending.extend([*right, *left]),
                Content::Free => debug_assert!(false, "a string was used after it was collected"),
            }
        }
        self.allocated += 2 * units.len();
        self.entries[id.0 as usize].content = Content::Flat(units.into());
    }

    pub fn equal(&mut self, left: StringId, right: StringId) -> bool {
        let (first, second) = (&self.entries[left.0 as usize], &self.entries[right.0 as usize]);
        if left == right || first.length != second.length {
            return left == right;
        }
        if first.key != Key::NONE && second.key != Key::NONE {
            return first.key == second.key;
        }
        self.units(left) == *self.flat(right)
    }

    /// The key that a string spells.
    #[inline]
    pub fn key(&mut self, id: StringId) -> Key {
        match self.entries[id.0 as usize].key {
            Key::NONE => self.intern(id),
            key => key,
        }
    }

    fn intern(&mut self, id: StringId) -> Key {
        let units = self.units(id);
        let key = small_index(&units).unwrap_or_else(|| Key::name(*self.interned.entry(units).or_insert(id)));
        self.entries[id.0 as usize].key = key;
        key
    }

    pub fn key_of_str(&mut self, text: &str) -> Outcome<Key> {
        let id = self.add_str(text)?;
        Ok(self.key(id))
    }

    pub fn key_of_index(&mut self, index: usize) -> Outcome<Key> {
        Key::small(index).map_or_else(|| self.key_of_str(&index.to_string()), Ok)
    }

    /// The string that spells a key.
    pub fn spell(&mut self, key: Key) -> Outcome<StringId> {
        key.as_name().map_or_else(|| self.add_str(&key.position().to_string()), Ok)
    }

    /// The array index that a key is, small or not.
    pub fn array_index(&mut self, key: Key) -> Option<u32> {
        match key.as_name() {
            Some(name) => array_index(self.flat(name)),
            None => (key != Key::NONE).then_some(key.position() as u32),
        }
    }

    /// Marks a string as alive, and adds the strings that it holds to `pending`.
    pub fn mark(&mut self, id: StringId, pending: &mut Vec<StringId>) {
        let entry = &mut self.entries[id.0 as usize];
        if !std::mem::replace(&mut entry.marked, true) {
            pending.extend(entry.key.as_name());
            if let Content::Rope(left, right) = entry.content {
                pending.extend([left, right]);
            }
        }
    }

    /// Frees the strings that are not marked, and gives the bytes that the rest take.
    pub fn sweep(&mut self) -> usize {
        let mut live = 0;
        for (index, entry) in self.entries.iter_mut().enumerate().skip(Self::PERMANENT) {
            let id = StringId(index as u32);
            if std::mem::take(&mut entry.marked) {
                live +=
                    OVERHEAD + if matches!(entry.content, Content::Flat(_)) { 2 * entry.length as usize } else { 0 };
                continue;
            }
            match std::mem::take(&mut entry.content) {
                Content::Free => continue,
                Content::Flat(units) if entry.key == Key::name(id) => _ = self.interned.remove(&units),
                _ => {}
            }
            self.free.push(id);
        }
        self.allocated = 0;
        live
    }
}

/// The number below 2^32 - 1 that these units spell without leading zeros.
fn array_index(units: &[u16]) -> Option<u32> {
    if units.is_empty() || (units.len() > 1 && units[0] == u16::from(b'0')) {
        return None;
    }
    let digit = |unit: u16| char::from_u32(unit.into())?.to_digit(10);
    let index = units.iter().try_fold(0u32, |index, &unit| index.checked_mul(10)?.checked_add(digit(unit)?))?;
    (index != u32::MAX).then_some(index)
}

fn small_index(units: &[u16]) -> Option<Key> {
    Key::small(array_index(units)? as usize)
}
