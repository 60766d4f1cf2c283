//! Values and references, each packed into one word.

/// The most objects, and the most strings, that can be alive: a reference holds one of each.
pub const MAX_IDS: usize = 1 << 24;
const ID_MASK: u64 = MAX_IDS as u64 - 1;

/// An object's place in the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ObjectId(pub u32);

/// A string's place in the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StringId(pub u32);

/// The name of a property: a natural number below [`MAX_IDS`], or an interned string that spells no such number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u32);

impl Key {
    /// The key of no property.
    pub const NONE: Key = Key(u32::MAX);

    pub const fn name(interned: StringId) -> Key {
        Key(interned.0 | MAX_IDS as u32)
    }

    pub fn small(index: usize) -> Option<Key> {
        (index < MAX_IDS).then_some(Key(index as u32))
    }

    #[inline]
    pub fn from_number(number: f64) -> Option<Key> {
        let index = number as i32;
        (f64::from(index) == number && (index as u32) < MAX_IDS as u32).then_some(Key(index as u32))
    }

    /// Its place among an array's elements. That of a name is past the end of them all.
    #[inline]
    pub fn position(self) -> usize {
        self.0 as usize
    }

    pub fn as_name(self) -> Option<StringId> {
        (self.0 >> 24 == 1).then_some(StringId(self.0 & ID_MASK as u32))
    }
}

/// A double, or something else in the payload of a NaN that arithmetic never makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(u64);

const ODDBALL: u64 = 0xFFF9 << 48;
const STRING: u64 = 0xFFFA << 48;
const OBJECT: u64 = 0xFFFB << 48;
const LOCAL: u64 = 0xFFFC << 48;
const UNRESOLVED: u64 = 0xFFFD << 48;
/// Takes two tags, since a key has 25 bits.
const PROPERTY: u64 = 0xFFFE << 48;

/// A [`Value`] taken apart.
#[derive(Clone, Copy, Debug)]
pub enum Unpacked {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    String(StringId),
    Object(ObjectId),
    Reference(Reference),
}

/// A place that can be read and written.
#[derive(Clone, Copy, Debug)]
pub enum Reference {
    /// A variable at this index of the value stack.
    Local(usize),
    /// A name that no scope had.
    Unresolved(Key),
    Property(ObjectId, Key),
}

impl Value {
    pub const UNDEFINED: Value = Value(ODDBALL);
    pub const NULL: Value = Value(ODDBALL | 1);
    pub const FALSE: Value = Value(ODDBALL | 2);
    pub const TRUE: Value = Value(ODDBALL | 3);
    /// An absent element of an array. Programs never see it.
    pub const HOLE: Value = Value(ODDBALL | 4);

    #[inline]
    pub fn as_number(self) -> Option<f64> {
        (self.0 < ODDBALL).then_some(f64::from_bits(self.0))
    }

    #[inline]
    pub fn as_string(self) -> Option<StringId> {
        (self.0 >> 48 == STRING >> 48).then_some(StringId(self.0 as u32))
    }

    #[inline]
    pub fn as_object(self) -> Option<ObjectId> {
        (self.0 >> 48 == OBJECT >> 48).then_some(ObjectId(self.0 as u32))
    }

    #[inline]
    pub fn is_reference(self) -> bool {
        self.0 >= LOCAL
    }

    #[inline]
    pub fn is_primitive(self) -> bool {
        self.0 < OBJECT
    }

    pub fn is_nullish(self) -> bool {
        self == Value::UNDEFINED || self == Value::NULL
    }

    #[inline]
    pub fn as_reference(self) -> Option<Reference> {
        match self.0 {
            ..LOCAL => None,
            LOCAL..UNRESOLVED => Some(Reference::Local(self.0 as u32 as usize)),
            UNRESOLVED..PROPERTY => Some(Reference::Unresolved(Key(self.0 as u32))),
            PROPERTY.. => {
                Some(Reference::Property(ObjectId((self.0 & ID_MASK) as u32), Key(((self.0 - PROPERTY) >> 24) as u32)))
            }
        }
    }

    #[inline]
    pub fn unpack(self) -> Unpacked {
        match self.0 {
            ..ODDBALL => Unpacked::Number(f64::from_bits(self.0)),
            ODDBALL..STRING => match self {
                Value::NULL => Unpacked::Null,
                Value::FALSE => Unpacked::Bool(false),
                Value::TRUE => Unpacked::Bool(true),
                _ => Unpacked::Undefined,
            },
            STRING..OBJECT => Unpacked::String(StringId(self.0 as u32)),
            OBJECT..LOCAL => Unpacked::Object(ObjectId(self.0 as u32)),
            LOCAL.. => self.as_reference().map_or(Unpacked::Undefined, Unpacked::Reference),
        }
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Value {
        Value(number.to_bits())
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Value {
        (count as f64).into()
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        Value(Value::FALSE.0 | u64::from(truth))
    }
}

impl From<StringId> for Value {
    #[inline]
    fn from(id: StringId) -> Value {
        Value(STRING | u64::from(id.0))
    }
}

impl From<ObjectId> for Value {
    #[inline]
    fn from(id: ObjectId) -> Value {
        Value(OBJECT | u64::from(id.0))
    }
}

impl From<Reference> for Value {
    #[inline]
    fn from(reference: Reference) -> Value {
        Value(match reference {
            Reference::Local(index) => LOCAL | index as u64,
            Reference::Unresolved(key) => UNRESOLVED | u64::from(key.0),
            Reference::Property(object, key) => PROPERTY | u64::from(key.0) << 24 | u64::from(object.0),
        })
    }
}
