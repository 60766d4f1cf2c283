//! The versions of CPython, and what differs between them apart from their opcodes.

use std::fmt;
use std::str::FromStr;

/// A version of CPython.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Version {
    /// 3.10
    V3_10,
    /// 3.11
    V3_11,
    /// 3.12
    V3_12,
    /// 3.13
    #[default]
    V3_13,
    /// 3.14
    V3_14,
}

/// Where a plain call has the null that stands for no `self`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NullPosition {
    /// Nowhere.
    Absent,
    /// Beneath the callee.
    Before,
    /// Above the callee.
    After,
}

/// One row of the table of versions.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Traits {
    /// Such as `3.12`.
    pub name: &'static str,
    /// The number that starts a file.
    pub magic: u16,
    /// Whether it has the code objects of 3.11: one row of slots for all variables, a table of handlers in the place of
    /// a block stack, and calls that do not use the C stack.
    pub has_flat_frames: bool,
    /// How many items on the stack an exception is.
    pub exception_items: u32,
    /// Where a call has its null.
    pub null: NullPosition,
    /// How far left `LOAD_GLOBAL` has the index of its name.
    pub global_shift: u32,
    /// How far left `LOAD_ATTR` has the index of its name.
    pub attribute_shift: u32,
    /// How far left `COMPARE_OP` has its operator. If at all, the low bits say for which orders it holds.
    pub comparison_shift: u32,
}

#[rustfmt::skip]
const TABLE: [Traits; 5] = [
    Traits { name: "3.10", magic: 3439, has_flat_frames: false, exception_items: 3, null: NullPosition::Absent, global_shift: 0, attribute_shift: 0, comparison_shift: 0 },
    Traits { name: "3.11", magic: 3495, has_flat_frames: true,  exception_items: 1, null: NullPosition::Before, global_shift: 1, attribute_shift: 0, comparison_shift: 0 },
    Traits { name: "3.12", magic: 3531, has_flat_frames: true,  exception_items: 1, null: NullPosition::Before, global_shift: 1, attribute_shift: 1, comparison_shift: 4 },
    Traits { name: "3.13", magic: 3571, has_flat_frames: true,  exception_items: 1, null: NullPosition::After,  global_shift: 1, attribute_shift: 1, comparison_shift: 5 },
    Traits { name: "3.14", magic: 3627, has_flat_frames: true,  exception_items: 1, null: NullPosition::After,  global_shift: 1, attribute_shift: 1, comparison_shift: 5 },
];

impl Version {
    /// Every version, oldest first.
    pub const ALL: &[Version] = &[Version::V3_10, Version::V3_11, Version::V3_12, Version::V3_13, Version::V3_14];

    /// Its row of the table.
    pub fn traits(self) -> &'static Traits {
        &TABLE[self as usize]
    }

    /// All the versions, for a message.
    pub fn list() -> String {
        TABLE.map(|traits| traits.name).join(", ")
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.traits().name)
    }
}

impl FromStr for Version {
    type Err = String;

    /// Reads `3.12`, or `3.12.1`.
    fn from_str(text: &str) -> Result<Version, String> {
        let is_named = |version: &&Version| text.split('.').take(2).eq(version.traits().name.split('.'));
        Version::ALL.iter().find(is_named).copied().ok_or_else(|| {
            format!(
                "Python {} is not supported; the versions that work are {}",
                irtool_source::excerpt(text),
                Self::list()
            )
        })
    }
}
