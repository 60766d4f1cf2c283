//! Hashing. Numbers, and tuples and frozen sets of them, have the hashes that they have in a 64-bit CPython.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::fault::{Outcome, raise};
use super::machine::Machine;
use super::numbers::split_float;
use super::table::Table;
use super::value::{Other, Value, View};

/// The hash of a number is its value modulo the prime `2 ** BITS - 1`, with its sign.
const BITS: i64 = 61;
const MODULUS: u64 = (1 << BITS) - 1;
const OF_INFINITY: u64 = 314_159;

/// No hash is -1, which C code takes for an error.
fn signed(magnitude: u64, is_negative: bool) -> u64 {
    if is_negative { magnitude.max(2 * u64::from(magnitude == 1)).wrapping_neg() } else { magnitude }
}

/// Equal numbers have one hash, whatever their types.
pub fn hash_number(number: &Value) -> u64 {
    match *number {
        Value::Big(ref big) => {
            let remainder: BigInt = big.value.abs() % MODULUS;
            signed(remainder.to_u64().unwrap_or_default(), big.value.is_negative())
        }
        Value::Float(value) if value.is_nan() => 0,
        Value::Float(value) if value.is_infinite() => signed(OF_INFINITY, value < 0.0),
        Value::Float(value) => {
            let (mantissa, exponent) = split_float(value.abs());
            let whole = u128::from((mantissa * (1u64 << 53) as f64) as u64);
            // `2 ** BITS` is 1 modulo the prime.
            let scaled = (whole << (exponent - 53).rem_euclid(BITS)) % u128::from(MODULUS);
            signed(scaled as u64, value < 0.0)
        }
        _ => {
            let value = number.as_small().unwrap_or_default();
            signed(value.unsigned_abs() % MODULUS, value < 0)
        }
    }
}

fn hash_frozen_set(table: &Table) -> u64 {
    let shuffle = |hash: u64| (hash ^ 89_869_747 ^ (hash << 16)).wrapping_mul(3_644_798_167);
    let mut hash = table.iter().fold(0, |total, entry| total ^ shuffle(entry.hash));
    hash ^= (table.len() as u64 + 1).wrapping_mul(1_927_868_237);
    hash ^= (hash >> 11) ^ (hash >> 25);
    match hash.wrapping_mul(69_069).wrapping_add(907_133_923) {
        u64::MAX => 590_923_713,
        hash => hash,
    }
}

impl Machine<'_> {
    pub fn hash(&mut self, value: &Value) -> Outcome<u64> {
        let unhashable = || raise!(TypeError, "unhashable type: '{}'", value.type_name());
        match (value, value.as_other()) {
            (Value::Str(text), _) => Ok(self.arbitrary(text.hash())),
            (Value::Float(number), _) if number.is_nan() => Ok(self.arbitrary(0)),
            _ if value.is_number() => Ok(hash_number(value)),
            (Value::Tuple(items), _) => self.hash_tuple(items),
            (Value::Set(set), _) if set.borrow().is_frozen => {
                let (hash, is_stable) = (hash_frozen_set(&set.borrow()), set.borrow().layout.is_some());
                Ok(if is_stable { hash } else { self.arbitrary(hash) })
            }
            (Value::List(_) | Value::Dict(_) | Value::Set(_), _) => unhashable(),
            (_, Some(Other::Slice(_) | Other::View(View::Keys | View::Items, _))) => unhashable(),
            (_, Some(Other::Range(range))) => self.hash_tuple(&range.identity()),
            (_, Some(Other::Method { function, receiver })) => {
                Ok(self.arbitrary((function.address() ^ receiver.address()) as u64))
            }
            _ if matches!(value.own_class().and_then(|class| class.special("__hash__")), Some(Value::None)) => {
                unhashable()
            }
            _ => match self.call_special(value, "__hash__", &[])?.as_ref().map(Value::plain) {
                Some(&Value::Int(hash)) if hash != -1 => Ok(hash as u64),
                Some(hash) if hash.is_integer() => Ok(hash_number(hash)),
                Some(_) => raise!(TypeError, "__hash__ method should return an integer"),
                None => Ok(self.hash_address(value)),
            },
        }
    }

    pub fn hash_address(&mut self, value: &Value) -> u64 {
        self.arbitrary(value.address() as u64 >> 4)
    }

    /// Notes that a hash may be another in CPython.
    pub fn arbitrary(&mut self, hash: u64) -> u64 {
        self.arbitrary_hashes += 1;
        hash
    }

    /// The rounds of xxHash, with the items' hashes as its input.
    fn hash_tuple(&mut self, items: &[Value]) -> Outcome<u64> {
        const PRIMES: [u64; 3] = [11_400_714_785_074_694_791, 14_029_467_366_897_019_727, 2_870_177_450_012_600_261];
        self.descend(|machine| {
            let mut hash = PRIMES[2];
            for item in items {
                hash = hash.wrapping_add(machine.hash(item)?.wrapping_mul(PRIMES[1]));
                hash = hash.rotate_left(31).wrapping_mul(PRIMES[0]);
            }
            Ok(match hash.wrapping_add(items.len() as u64 ^ PRIMES[2] ^ 3_527_539) {
                u64::MAX => 1_546_275_796,
                hash => hash,
            })
        })
    }
}
