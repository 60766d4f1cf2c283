//! Integer arithmetic on counters.
//!
//! Every operation first loads its operands into counters of its own, so a result may go where an operand was.

use irtool_formats::s::Variable;
use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{ToPrimitive, Zero};

use super::assembler::Assembler;

/// A loop that moves a counter takes large steps while it can, so that it is not as slow as the number is large.
const STEPS: [u16; 3] = [4096, 64, 1];

/// A natural number that can be read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Natural {
    Counter(Variable),
    Constant(BigUint),
}

impl Natural {
    pub(super) const ZERO: Natural = Natural::Constant(BigUint::ZERO);

    fn small(&self) -> Option<u16> {
        if let Natural::Constant(value) = self { value.to_u16() } else { None }
    }
}

/// An integer that can be read: the first part less the second, of which at least one is 0.
#[derive(Clone, Debug)]
pub(super) struct Integer(pub(super) Natural, pub(super) Natural);

impl Integer {
    pub(super) fn constant(value: &BigInt) -> Integer {
        let magnitude = Integer(Natural::Constant(value.magnitude().clone()), Natural::ZERO);
        if value.sign() == Sign::Minus { magnitude.negated() } else { magnitude }
    }

    pub(super) fn natural(counter: Variable) -> Integer {
        Integer(Natural::Counter(counter), Natural::ZERO)
    }

    pub(super) fn negated(self) -> Integer {
        Integer(self.1, self.0)
    }

    fn is_natural(&self) -> bool {
        self.1 == Natural::ZERO
    }
}

/// Where an integer goes. With no second counter, a negative one gives 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place(pub(super) Variable, pub(super) Option<Variable>);

impl Place {
    pub(super) fn read(self) -> Integer {
        Integer(Natural::Counter(self.0), self.1.map_or(Natural::ZERO, Natural::Counter))
    }
}

impl Assembler {
    pub(super) fn load_constant(&mut self, to: Variable, value: &BigUint) {
        const DIGIT_BITS: u64 = 15;
        if let Some(small) = value.to_u16() {
            return self.set(to, small);
        }
        self.set(to, 0);
        for position in (0..value.bits().div_ceil(DIGIT_BITS)).rev() {
            self.with(|out, [upper]| {
                out.shift(upper, to);
                out.set(to, ((value >> (position * DIGIT_BITS)) % (1u32 << DIGIT_BITS)).to_u16().unwrap_or(0));
                out.pour(upper, 1, to, 1 << DIGIT_BITS);
            });
        }
    }

    pub(super) fn load(&mut self, to: Variable, value: &Natural) {
        match value {
            Natural::Counter(from) => self.copy(to, *from),
            Natural::Constant(value) => self.load_constant(to, value),
        }
    }

    pub(super) fn store(&mut self, to: Place, value: &Integer) {
        self.load(to.0, &value.0);
        to.1.into_iter().for_each(|negative| self.load(negative, &value.1));
    }

    /// The steps that a loop may take if its amounts are multiples of `most`.
    fn steps(&self, most: u16) -> impl Iterator<Item = u16> + use<> {
        let is_pure = self.is_pure;
        STEPS.into_iter().filter(move |step| *step == 1 || (!is_pure && step.checked_mul(most).is_some()))
    }

    /// Gives a counter that is not 0 if `counter` is at least `least`.
    fn at_least(&mut self, counter: Variable, least: u16, scratch: Variable) -> Variable {
        if least == 1 {
            return counter;
        }
        self.copy(scratch, counter);
        self.subtract(scratch, least - 1);
        scratch
    }

    /// As often as `from` has `take`, takes that and adds `give` to `to`.
    pub(super) fn pour(&mut self, from: Variable, take: u16, to: Variable, give: u16) {
        for step in self.steps(take.max(give)) {
            self.with(|out, [scratch]| {
                out.repeat(
                    |out| out.at_least(from, take * step, scratch),
                    |out| {
                        out.subtract(from, take * step);
                        out.add(to, give * step);
                    },
                );
            });
        }
    }

    pub(super) fn add_natural(&mut self, to: Variable, value: &Natural) {
        match value.small() {
            Some(small) => self.add(to, small),
            None => self.with(|out, [rest]| {
                out.load(rest, value);
                out.pour(rest, 1, to, 1);
            }),
        }
    }

    /// Takes the lesser of two counters from both.
    fn cancel(&mut self, a: Variable, b: Variable) {
        for step in self.steps(1) {
            let [again, check, second] = self.labels();
            self.with(|out, [scratch]| {
                out.jump(check);
                out.place(again);
                [a, b].into_iter().for_each(|counter| out.subtract(counter, step));
                out.place(check);
                let [done] = out.labels();
                let enough = out.at_least(a, step, scratch);
                out.jump_if(enough, second);
                out.jump(done);
                out.place(second);
                let enough = out.at_least(b, step, scratch);
                out.jump_if(enough, again);
                out.place(done);
            });
        }
    }

    fn load_sum(&mut self, to: Variable, a: &Natural, b: &Natural) {
        let (first, second) = if a.small().is_some() { (b, a) } else { (a, b) };
        self.load(to, first);
        self.add_natural(to, second);
    }

    pub(super) fn sum(&mut self, to: Place, a: &Integer, b: &Integer) {
        let (a, b) =
            if matches!(a.0, Natural::Constant(_)) && a.is_natural() && b.is_natural() { (b, a) } else { (a, b) };
        if let (true, Some(more), Some(less)) = (a.is_natural(), b.0.small(), b.1.small())
            && (less == 0 || to.1.is_none())
        {
            self.store(to, a);
            self.add(to.0, more);
            return self.subtract(to.0, less);
        }
        self.with(|out, [plus, minus]| {
            out.load_sum(plus, &a.0, &b.0);
            out.load_sum(minus, &a.1, &b.1);
            if !a.is_natural() || !b.is_natural() {
                out.cancel(plus, minus);
            }
            out.store(to, &Place(plus, Some(minus)).read());
        });
    }

    /// Sets `to` to a number that is not 0 exactly if `a` is above `b`.
    pub(super) fn excess(&mut self, to: Variable, a: &Integer, b: &Integer) {
        self.sum(Place(to, None), a, &b.clone().negated());
    }

    /// Sets `to` to a number that is not 0 exactly if the two differ.
    pub(super) fn distance(&mut self, to: Variable, a: &Integer, b: &Integer) {
        match (a.is_natural() && b.is_natural(), b.0.small()) {
            (true, Some(0)) => self.load(to, &a.0),
            (true, Some(constant)) => self.with(|out, [rest]| {
                out.load(rest, &a.0);
                out.subtract(rest, constant - 1);
                out.if_zero(rest, |out| out.set(rest, 2));
                out.subtract(rest, 1);
                out.shift(to, rest);
            }),
            _ => self.with(|out, [above, below]| {
                out.sum(Place(above, Some(below)), a, &b.clone().negated());
                out.magnitude(to, &Place(above, Some(below)).read());
            }),
        }
    }

    /// `to` must not be one of the value's counters.
    fn magnitude(&mut self, to: Variable, value: &Integer) {
        self.load(to, &value.0);
        if !value.is_natural() {
            self.if_zero(to, |out| out.load(to, &value.1));
        }
    }

    pub(super) fn when_nonzero(
        &mut self,
        value: &Natural,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        match value {
            Natural::Counter(counter) => self.if_else(*counter, then, otherwise),
            Natural::Constant(value) if value.is_zero() => otherwise(self),
            Natural::Constant(_) => then(self),
        }
    }

    /// A number that is not 0 exactly if one of the two is negative and the other is not.
    fn signs_differ(&mut self, scratch: Variable, a: &Integer, b: &Integer) -> Natural {
        if a.is_natural() || b.is_natural() {
            let negative = if a.is_natural() { &b.1 } else { &a.1 };
            return if let Natural::Counter(counter) = negative {
                self.copy(scratch, *counter);
                Natural::Counter(scratch)
            } else {
                negative.clone()
            };
        }
        let flipped = |out: &mut Self| out.when_nonzero(&b.1, |out| out.set(scratch, 0), |out| out.set(scratch, 1));
        self.when_nonzero(&a.1, flipped, |out| out.load(scratch, &b.1));
        Natural::Counter(scratch)
    }

    fn store_signed(&mut self, to: Place, magnitude: Variable, is_negative: &Natural) {
        let value = Integer::natural(magnitude);
        self.when_nonzero(is_negative, |out| out.store(to, &value.clone().negated()), |out| out.store(to, &value));
    }

    pub(super) fn product(&mut self, to: Place, a: &Integer, b: &Integer) {
        let small = |value: &Integer| value.0.small().zip(value.1.small()).map(|(plus, minus)| plus.max(minus));
        let (a, b) = if small(a).is_some() { (b, a) } else { (a, b) };
        self.with(|out, [x, y, total, sign]| {
            out.magnitude(x, a);
            out.set(total, 0);
            if let Some(factor) = small(b) {
                out.pour(x, 1, total, factor);
            } else {
                out.magnitude(y, b);
                // The smaller one counts the rounds.
                out.excess(sign, &Integer::natural(x), &Integer::natural(y));
                out.if_zero(sign, |out| {
                    [(sign, x), (x, y), (y, sign)].into_iter().for_each(|(to, from)| out.shift(to, from))
                });
                out.count_down(y, |out| out.add_natural(total, &Natural::Counter(x)));
            }
            let is_negative = out.signs_differ(sign, a, b);
            out.store_signed(to, total, &is_negative);
        });
    }

    /// Floor division. It never ends if `b` is 0.
    pub(super) fn divide(&mut self, quotient: Option<Place>, remainder: Option<Place>, a: &Integer, b: &Integer) {
        self.with(|out, [rest, divisor, times, sign]| {
            out.magnitude(rest, a);
            out.magnitude(divisor, b);
            out.set(times, 0);
            match b.0.small().filter(|&small| small > 0) {
                Some(small) => out.pour(rest, small, times, 1),
                None => out.with(|out, [left, owed]| {
                    let [again] = out.labels();
                    out.place(again);
                    out.copy(left, rest);
                    out.copy(owed, divisor);
                    out.cancel(left, owed);
                    out.if_zero(owed, |out| {
                        out.shift(rest, left);
                        out.add(times, 1);
                        out.jump(again);
                    });
                }),
            }
            let signs_differ = out.signs_differ(sign, a, b);
            let round_down = |out: &mut Self| {
                out.add(times, 1);
                out.cancel(divisor, rest);
                out.shift(rest, divisor);
            };
            out.when_nonzero(&signs_differ, |out| out.if_else(rest, round_down, |_| {}), |_| {});
            remainder.into_iter().for_each(|to| out.store_signed(to, rest, &b.1));
            quotient.into_iter().for_each(|to| out.store_signed(to, times, &signs_differ));
        });
    }

    pub(super) fn double(&mut self, counter: Variable) {
        self.add_natural(counter, &Natural::Counter(counter));
    }

    pub(super) fn power_of_two(&mut self, to: Variable, exponent: &Natural) -> Integer {
        if let Some(small) = exponent.small().filter(|&small| small < 64) {
            return Integer::constant(&(BigInt::from(1) << small));
        }
        self.with(|out, [rounds]| {
            out.load(rounds, exponent);
            out.set(to, 1);
            out.count_down(rounds, |out| out.double(to));
        });
        Integer::natural(to)
    }

    /// Bitwise and. A negative operand is the complement of a natural one.
    pub(super) fn and(&mut self, to: Place, a: &Integer, b: &Integer) {
        self.with(|out, [x, y, both, result]| {
            for (counter, value) in [(x, a), (y, b)] {
                out.magnitude(counter, value);
                out.when_nonzero(&value.1, |out| out.subtract(counter, 1), |_| {});
            }
            out.and_naturals(both, x, y);
            let [x, y, both] = [x, y, both].map(Integer::natural);
            let neither = |out: &mut Self| {
                out.excess(result, &x, &both);
                out.add_natural(result, &y.0);
                out.add(result, 1);
                out.store(to, &Integer::natural(result).negated());
            };
            let only = |out: &mut Self, kept: &Integer| out.sum(to, kept, &both.clone().negated());
            out.when_nonzero(
                &a.1,
                |out| out.when_nonzero(&b.1, neither, |out| only(out, &y)),
                |out| out.when_nonzero(&b.1, |out| only(out, &x), |out| out.store(to, &both)),
            );
        });
    }

    fn and_naturals(&mut self, to: Variable, a: Variable, b: Variable) {
        self.with(|out, [x, y, half_x, half_y, weight]| {
            out.copy(x, a);
            out.copy(y, b);
            out.set(to, 0);
            out.set(weight, 1);
            out.repeat(
                |_| y,
                |out| {
                    for (whole, half) in [(x, half_x), (y, half_y)] {
                        out.set(half, 0);
                        out.pour(whole, 2, half, 1);
                    }
                    out.if_else(
                        x,
                        |out| out.count_down(y, |out| out.add_natural(to, &Natural::Counter(weight))),
                        |_| {},
                    );
                    out.double(weight);
                    out.shift(x, half_x);
                    out.shift(y, half_y);
                },
            );
        });
    }
}
