//! The kinds of value, as a program tests them at run time and as analyses collect them.

/// What the `kind` op gives. A record's tag is its own; from [`Tag::FIRST_RECORD`] up, tags are free.
pub struct Tag;

#[allow(missing_docs, reason = "each is named after its kind")]
impl Tag {
    pub const BOOL: u32 = 0;
    pub const UNDEFINED: u32 = 1;
    pub const INT: u32 = 2;
    pub const F64: u32 = 3;
    pub const STR: u32 = 4;
    pub const FUNC: u32 = 5;
    pub const NULL: u32 = 7;
    pub const FIRST_RECORD: u32 = 8;
}

/// A set of kinds of value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kinds(u16);

#[allow(missing_docs, reason = "each is named after its kinds")]
impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const UNDEFINED: Kinds = Kinds(1);
    pub const NULL: Kinds = Kinds(2);
    pub const FALSE: Kinds = Kinds(4);
    pub const TRUE: Kinds = Kinds(8);
    pub const INT: Kinds = Kinds(16);
    pub const F64: Kinds = Kinds(32);
    pub const STR: Kinds = Kinds(64);
    pub const FUNC: Kinds = Kinds(128);
    /// Arrays, records, and every value of a language that is none of the other kinds.
    pub const OBJECT: Kinds = Kinds(256);
    /// A JavaScript reference, which is not a value and so not part of [`Kinds::ANY`].
    pub const REFERENCE: Kinds = Kinds(512);
    pub const BOOL: Kinds = Kinds(4 | 8);
    pub const NUMBER: Kinds = Kinds(16 | 32);
    pub const PRIMITIVE: Kinds = Kinds(127);
    pub const ANY: Kinds = Kinds(511);
}

impl Kinds {
    /// The primitive kinds and functions, each with its tag and its name in text.
    pub const TAGGED: [(Kinds, u32, &'static str); 7] = [
        (Kinds::BOOL, Tag::BOOL, "bool"),
        (Kinds::UNDEFINED, Tag::UNDEFINED, "undefined"),
        (Kinds::INT, Tag::INT, "int"),
        (Kinds::F64, Tag::F64, "f64"),
        (Kinds::STR, Tag::STR, "str"),
        (Kinds::FUNC, Tag::FUNC, "func"),
        (Kinds::NULL, Tag::NULL, "null"),
    ];

    /// The kinds of the values that have a tag.
    pub fn of_tag(tag: u32) -> Kinds {
        Self::TAGGED.iter().find(|row| row.1 == tag).map_or(Kinds::OBJECT, |row| row.0)
    }

    /// The kinds of either set.
    #[inline]
    pub const fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    /// The kinds of both sets.
    #[inline]
    pub const fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    /// The kinds of this set that the other lacks.
    #[inline]
    pub const fn without(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }

    /// Whether the sets share a kind.
    #[inline]
    pub const fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether every kind of this set is in the other.
    #[inline]
    pub const fn within(self, other: Kinds) -> bool {
        self.0 & !other.0 == 0
    }
}

impl std::ops::BitOr for Kinds {
    type Output = Kinds;
    fn bitor(self, other: Kinds) -> Kinds {
        self.or(other)
    }
}

impl std::fmt::Display for Kinds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let wide = [(Kinds::ANY, "any"), (Kinds::PRIMITIVE, "primitive")];
        let tagged = Self::TAGGED.map(|(kinds, _, name)| (kinds, name));
        let narrow = [
            (Kinds::FALSE, "false"),
            (Kinds::TRUE, "true"),
            (Kinds::OBJECT, "object"),
            (Kinds::REFERENCE, "reference"),
        ];
        let (mut left, mut names) = (*self, Vec::new());
        for (kinds, name) in wide.into_iter().chain(tagged).chain(narrow) {
            if kinds.within(left) {
                left = left.without(kinds);
                names.push(name);
            }
        }
        f.write_str(&if names.is_empty() { "nothing".into() } else { names.join(" or ") })
    }
}
