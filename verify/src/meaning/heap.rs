//! The heap: allocations, stores, and the reads that see through them.
//!
//! The heap is the list of the events that have changed it, and a read is an unknown function of that list. Two things
//! make different lists the same term where they describe the same heap.
//!
//! **Reads are resolved over writes.** A read goes back through the list, past each event that certainly leaves its
//! place alone. If it meets the store to that place, it is the stored value. A store hides an earlier one to the same
//! place, and stores to different constant indices are kept in order.
//!
//! **A fresh object stays symbolic until it escapes.** Nothing else can refer to a new object, so its items are kept
//! beside the path, and reading or writing them is no event. It *escapes* when it becomes an operand of anything that is
//! not followed. Only then is it allocated in the list, with the items that it has at that moment. No program can tell
//! when an object was allocated, so this changes no behaviour. Until then a *token* stands for it: a symbol that the
//! other program does not have, so that a token which is overlooked can only make a proof fail.

use irtool_ir::{Kinds, Op};
use num_traits::ToPrimitive;

use super::Path;
use crate::term::{Head, LONGEST, Label, Node, Range, Role, Shape, Sort, Term, Terms, Type};

/// How far back a read looks.
const MOST_EVENTS_PASSED: usize = 40;

const NEW: &str = "new object";
const FILL: &str = "fill";
const SET_ITEM: &str = "array.set";
const PUSH: &str = "array.push";
const TRUNCATE: &str = "array.truncate";
const SET_VARIABLE: &str = "set variable";
pub(super) const NEW_NAN: &str = "new NaN";

/// An object that a path has made.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fresh {
    token: Term,
    /// For an object of JavaScript, its keys and values in turn. For a function, what it holds.
    items: Vec<Term>,
    /// What stands for it once it has escaped.
    identity: Option<Term>,
}

/// What an event does to the place that a read asks for.
enum Overlap {
    None,
    Gives(Term),
    Unknown,
}

fn event_name(node: &Node) -> Option<&str> {
    match &node.head {
        Head::Apply(label) if label.role == Role::Event => Some(&label.name),
        _ => None,
    }
}

fn object(terms: &Terms, shape: Shape, origin: Term) -> Term {
    terms.apply(
        Label::new("object", Sort::Value).with_role(Role::Object(shape)).with_type(Type::of(Kinds::OBJECT)),
        &[origin],
    )
}

impl Path<'_> {
    /// The shape of an object that the program is known to have made.
    pub(super) fn shape(&self, value: Term) -> Option<Shape> {
        if let Role::Object(shape) = self.terms.node(value).role() { Some(shape) } else { None }
    }

    pub(super) fn allocate(&mut self, shape: Shape, items: &[Term]) -> Term {
        if !self.context.defers_allocation {
            let identity = self.announce(shape);
            self.fill(identity, items);
            return identity;
        }
        let token = object(self.terms, shape, self.terms.symbol(Sort::World, &Type::NOTHING));
        self.flow.fresh.push(Fresh { token, items: items.to_vec(), identity: None });
        token
    }

    /// A function value, whose first argument is its identity and whose others are what it holds.
    pub fn allocate_function(&mut self, label: Label, held: &[Term]) -> Term {
        let unique = self.terms.symbol(Sort::World, &Type::NOTHING);
        let token = self.terms.apply(label, &[&[unique], held].concat());
        self.flow.fresh.push(Fresh { token, items: held.to_vec(), identity: None });
        if self.context.defers_allocation {
            return token;
        }
        let identity = self.escape(token);
        self.flow.fresh.clear();
        identity
    }

    fn announce(&mut self, shape: Shape) -> Term {
        self.flow.world = self.terms.event(NEW, self.flow.world, &[]);
        object(self.terms, shape, self.flow.world)
    }

    fn fill(&mut self, identity: Term, items: &[Term]) {
        let mut operands = vec![identity];
        operands.extend(items.iter().map(|&item| self.escape(item)));
        self.flow.world = self.terms.event(FILL, self.flow.world, &operands);
    }

    fn fresh_index(&self, value: Term) -> Option<usize> {
        self.flow.fresh.iter().rposition(|fresh| fresh.token == value && fresh.identity.is_none())
    }

    /// The items of an object that has not escaped.
    pub(super) fn fresh_items(&mut self, value: Term) -> Option<&mut Vec<Term>> {
        let index = self.fresh_index(value)?;
        Some(&mut self.flow.fresh[index].items)
    }

    /// A value with each object that has escaped in the place of its token.
    pub fn resolved(&self, value: Term) -> Term {
        if self.flow.fresh.is_empty() || !self.terms.kinds(value).overlaps(Kinds::OBJECT | Kinds::FUNC) {
            return value;
        }
        let identity = |leaf| self.flow.fresh.iter().find(|fresh| fresh.token == leaf)?.identity;
        self.terms.map_leaves(value, &|leaf| identity(leaf).unwrap_or(leaf))
    }

    /// The objects that some values reach and that have not escaped, in the order in which they are met.
    fn reached(&self, values: &[Term]) -> Vec<usize> {
        let mut found = Vec::new();
        let mut pending: Vec<Term> = values.iter().rev().copied().collect();
        while let Some(value) = pending.pop().filter(|_| !self.flow.fresh.is_empty()) {
            for index in self.terms.leaves(value).into_iter().filter_map(|leaf| self.fresh_index(leaf)) {
                if !found.contains(&index) {
                    found.push(index);
                    pending.extend(self.flow.fresh[index].items.iter().rev());
                }
            }
        }
        found
    }

    /// Allocates some objects in the list of events.
    fn publish(&mut self, indices: &[usize]) {
        // Objects may hold one another, so all get their identities before any gets its items.
        let mut functions = Vec::new();
        let mut others = Vec::new();
        for &index in indices {
            match self.shape(self.flow.fresh[index].token) {
                Some(shape) => {
                    self.flow.fresh[index].identity = Some(self.announce(shape));
                    others.push(index);
                }
                None => functions.push(index),
            }
        }
        // A function holds only what is older than it.
        functions.sort_unstable();
        for index in functions {
            let Fresh { token, items, .. } = self.flow.fresh[index].clone();
            let held: Vec<Term> = items.into_iter().map(|item| self.escape(item)).collect();
            self.flow.world = self.terms.event(NEW, self.flow.world, &[]);
            self.flow.fresh[index].identity = Some(self.terms.rebuild(token, [&[self.flow.world], &held[..]].concat()));
        }
        for index in others {
            let Fresh { token, items, .. } = self.flow.fresh[index].clone();
            self.fill(self.resolved(token), &items);
        }
    }

    /// Notes that a value goes where it is no longer followed, and gives the term that stands for it there.
    pub fn escape(&mut self, value: Term) -> Term {
        if self.terms.sort(value) != Sort::Value {
            return value;
        }
        let value = self.flow.normal(self.terms, value);
        self.publish(&self.reached(&[value]));
        let value = self.resolved(value);
        self.surroundings.escape(value);
        value
    }

    /// Lets the objects that some values reach escape, oldest first.
    pub fn escape_all(&mut self, values: &[Term]) {
        let mut reached = self.reached(values);
        reached.sort_unstable();
        self.publish(&reached);
    }

    /// The objects that a value reaches and that have not escaped.
    pub fn fresh_objects(&self, value: Term) -> Vec<Fresh> {
        self.reached(&[value]).into_iter().map(|index| self.flow.fresh[index].clone()).collect()
    }

    /// Given all that a program holds, forgets the objects that have escaped and those that it cannot reach.
    pub fn tidy(&mut self, values: &mut [Term]) {
        let mut reached = self.reached(values);
        reached.sort_unstable();
        for value in values {
            *value = self.resolved(*value);
        }
        let kept = reached.into_iter().map(|index| {
            let Fresh { token, items, .. } = &self.flow.fresh[index];
            Fresh { token: *token, items: items.iter().map(|&item| self.resolved(item)).collect(), identity: None }
        });
        self.flow.fresh = kept.collect();
    }

    /// Goes back through the events that leave a place alone. Gives what was stored there, or else the heap reached.
    fn look_back(&self, overlap: impl Fn(&str, &[Term]) -> Overlap) -> Result<Term, Term> {
        let mut world = self.flow.world;
        for _ in 0..MOST_EVENTS_PASSED {
            let node = self.terms.node(world);
            match event_name(&node) {
                None => break,
                Some(NEW | NEW_NAN) => {}
                Some(name) => match overlap(name, &node.args[1..]) {
                    Overlap::None => {}
                    Overlap::Gives(value) => return Ok(value),
                    Overlap::Unknown => break,
                },
            }
            world = node.args[0];
        }
        Err(world)
    }

    /// A variable that is kept in the heap. `cells` tells its instances apart.
    pub fn read_variable(&self, key: usize, cells: Term, ty: Type) -> Term {
        let key = self.terms.int(key);
        let found = self.look_back(|name, operands| match (name, operands) {
            (SET_VARIABLE, &[other, ..]) if other != key => Overlap::None,
            (SET_VARIABLE, &[_, other_cells, value]) if other_cells == cells => Overlap::Gives(value),
            (FILL | SET_ITEM | PUSH | TRUNCATE, _) => Overlap::None,
            _ => Overlap::Unknown,
        });
        found.unwrap_or_else(|world| {
            self.terms.apply(Label::new("variable", Sort::Value).with_type(ty), &[key, cells, world])
        })
    }

    pub fn write_variable(&mut self, key: usize, cells: Term, value: Term) {
        let value = self.escape(value);
        let key = self.terms.int(key);
        let last = self.terms.node(self.flow.world);
        if event_name(&last) == Some(SET_VARIABLE) && last.args[1..3] == [key, cells] {
            self.flow.world = last.args[0];
        }
        self.flow.world = self.terms.event(SET_VARIABLE, self.flow.world, &[key, cells, value]);
    }

    /// Whether a value is a core array or record, or a list of Python or Shsc.
    pub(super) fn is_array(&self, value: Term) -> Term {
        let terms = self.terms;
        terms.map_leaves(value, &|leaf| match self.shape(leaf) {
            Some(shape) => terms.bool(matches!(shape, Shape::Array | Shape::Record(_))),
            None => terms.and(terms.is(Kinds::OBJECT, leaf), terms.apply(Label::new("is array", Sort::Bool), &[leaf])),
        })
    }

    pub(super) fn array_length(&mut self, array: Term) -> Term {
        let terms = self.terms;
        if let Some(items) = self.fresh_items(array) {
            return terms.int(items.len());
        }
        let array = self.escape(array);
        let pushes = std::cell::Cell::new(0);
        let found = self.look_back(|name, operands| match name {
            SET_VARIABLE | SET_ITEM => Overlap::None,
            FILL if operands[0] == array => Overlap::Gives(terms.int(operands.len() - 1)),
            TRUNCATE if operands[0] == array => Overlap::Gives(operands[1]),
            PUSH if operands[0] == array => {
                pushes.set(pushes.get() + 1);
                Overlap::None
            }
            _ => Overlap::Unknown,
        });
        let label = Label::new("array length", Sort::Int).with_type(Type::integer(Range::between(0, LONGEST)));
        let earlier = found.unwrap_or_else(|world| terms.apply(label, &[array, world]));
        if pushes.get() == 0 { earlier } else { self.fits_in_memory(terms.add(earlier, terms.int(pushes.get()))) }
    }

    /// A length, which is taken to be one that a machine can hold.
    pub(super) fn fits_in_memory(&mut self, length: Term) -> Term {
        self.flow.assume(self.terms, self.terms.le(length, self.terms.int(LONGEST)));
        length
    }

    /// Whether an op on an array is defined on these operands.
    pub(super) fn array_domain(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let is_array = self.is_array(args[0]);
        if !matches!(op, Op::ArrayGet | Op::ArraySet | Op::ArrayTruncate) || is_array == Term::FALSE {
            return is_array;
        }
        let length = self.array_length(args[0]);
        let index = terms.unboxed(Sort::Int, args[1]);
        let fits =
            if op == Op::ArrayTruncate { self.is_span(index, length, length) } else { self.is_index(index, length) };
        terms.all([is_array, terms.is(Kinds::INT, args[1]), fits])
    }

    /// An op on an array, within its domain. An item that is read is of the type `items`.
    pub(super) fn array_op(&mut self, op: Op, args: &[Term], items: Type) -> Term {
        let terms = self.terms;
        if op == Op::ArrayLen {
            return terms.boxed(self.array_length(args[0]));
        }
        let index = if op == Op::ArrayPush { terms.int(0) } else { terms.unboxed(Sort::Int, args[1]) };
        // The domain may have left the index one value, which the other program will then know from the start.
        let index = self.flow.normal(terms, index);
        let value = args[args.len() - 1];
        let constant = terms.as_int(index).and_then(|index| index.to_usize());
        if let (Some(at), Some(own)) = (constant, self.fresh_items(args[0])) {
            match op {
                Op::ArrayPush => own.push(value),
                Op::ArrayTruncate => own.truncate(at),
                Op::ArraySet if at < own.len() => own[at] = value,
                _ => return own.get(at).copied().unwrap_or(Term::NULL),
            }
            return Term::NULL;
        }
        let array = self.escape(args[0]);
        match op {
            Op::ArrayGet => return self.item(array, index, items),
            Op::ArrayTruncate => self.flow.world = terms.event(TRUNCATE, self.flow.world, &[array, index]),
            _ => {
                let value = self.escape(value);
                self.flow.world = match op {
                    Op::ArrayPush => terms.event(PUSH, self.flow.world, &[array, value]),
                    _ => self.store(self.flow.world, [array, index, value], MOST_EVENTS_PASSED),
                };
            }
        }
        Term::NULL
    }

    fn item(&self, array: Term, index: Term, ty: Type) -> Term {
        let terms = self.terms;
        let found = self.look_back(|name, operands| match (name, operands) {
            (SET_VARIABLE, _) => Overlap::None,
            (SET_ITEM, &[other, at, value]) => match self.flow.decide(terms, terms.same(at, index)) {
                Term::FALSE => Overlap::None,
                Term::TRUE if other == array => Overlap::Gives(value),
                _ => Overlap::Unknown,
            },
            (FILL, [other, items @ ..]) if *other == array => {
                let item = terms.as_int(index).and_then(|index| items.get(index.to_usize()?).copied());
                item.map_or(Overlap::Unknown, Overlap::Gives)
            }
            _ => Overlap::Unknown,
        });
        found.unwrap_or_else(|world| terms.apply(Label::new("item", Sort::Value).with_type(ty), &[array, index, world]))
    }

    /// The heap after a store. It goes before the last few stores that have greater constant indices.
    fn store(&self, world: Term, store @ [array, index, _]: [Term; 3], reach: usize) -> Term {
        let terms = self.terms;
        let last = terms.node(world);
        if event_name(&last) == Some(SET_ITEM) && reach > 0 {
            if last.args[1..3] == [array, index] {
                return terms.event(SET_ITEM, last.args[0], &store);
            }
            if terms.as_int(last.args[2]).zip(terms.as_int(index)).is_some_and(|(theirs, own)| own < theirs) {
                return terms.event(SET_ITEM, self.store(last.args[0], store, reach - 1), &last.args[1..]);
            }
        }
        terms.event(SET_ITEM, world, &store)
    }

    /// The items of an object that the program made, if it has not escaped or if nothing has happened since.
    pub(super) fn known_items(&mut self, object: Term) -> Option<Vec<Term>> {
        if let Some(items) = self.fresh_items(object) {
            return Some(items.clone());
        }
        let last = self.terms.node(self.flow.world);
        (event_name(&last) == Some(FILL) && last.args[1] == object).then(|| last.args[2..].to_vec())
    }
}
