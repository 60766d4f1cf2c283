//! Terms: the formulas that programs are turned into.
//!
//! Equal terms are one [`Term`], and every constructor simplifies, so most of what two programs share is seen to be
//! equal without the solver. Every operation is total, and every simplification holds for all values of the symbols.

mod facts;
mod floats;
mod integers;
mod logic;
mod polynomial;
mod range;
mod relations;
mod tags;
mod text;
mod values;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use irtool_ir::{Kinds, Text};
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use facts::Facts;
pub(crate) use floats::FloatOp;
pub(crate) use integers::IntOp;
pub(crate) use range::{Range, Type, two_to};
use relations::Relation;
pub(crate) use tags::ArrayTags;
pub(crate) use text::LONGEST;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(u32);

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);
    pub const UNDEFINED: Term = Term(2);
    pub const NULL: Term = Term(3);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Sort {
    Bool,
    Int,
    Float,
    Text,
    /// A value of the IR, of any kind.
    Value,
    /// A list of events: all that has been written so far, or all that has happened to the heap.
    World,
    /// A place in the input.
    Cursor,
}

impl Sort {
    /// The sorts that a value can hold, each with the kinds of such values.
    pub const PAYLOADS: [(Sort, Kinds); 4] =
        [(Sort::Bool, Kinds::BOOL), (Sort::Int, Kinds::INT), (Sort::Float, Kinds::F64), (Sort::Text, Kinds::STR)];

    pub fn kinds(self) -> Kinds {
        Sort::PAYLOADS.iter().find(|row| row.0 == self).map_or(Kinds::NONE, |row| row.1)
    }

    /// The sort that every value of these kinds holds.
    pub fn payload(kinds: Kinds) -> Option<Sort> {
        Sort::PAYLOADS.iter().find(|row| row.1 == kinds).map(|row| row.0)
    }
}

/// A fact about a place in the input, or about the line there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    AtEnd,
    Line,
    /// Whether a line is a number.
    IsNumber,
    Number,
}

/// What sort of object a program has made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// A core array, or a list of Python or Shsc.
    Array,
    /// A record with this tag.
    Record(u32),
    Tuple,
    JsObject,
    JsArray,
}

/// What the validator knows of a function that the solver does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Plain,
    /// Adds one entry to a world.
    Event,
    Reading(Reading),
    /// The decimal text of an integer.
    Digits,
    /// A text from which a double can be told.
    Numeral,
    /// The string of one unit.
    Character,
    /// An object of the library, by its name.
    Name,
    /// The tag of a value, given the tags that arrays may have.
    Tag(ArrayTags),
    /// An object that the program has made.
    Object(Shape),
    /// A NaN that has an identity of its own.
    NewNan,
    /// An error that an op raises.
    Error,
    /// Whether an event ends otherwise than by going on.
    Stops,
    /// A function of the program. Its arguments are its identity, the cells that it sees and `bound` parameters, and
    /// then anything else that it holds.
    Function {
        key: usize,
        bound: usize,
    },
}

/// An uninterpreted function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub name: String,
    pub role: Role,
    pub sort: Sort,
    pub ty: Type,
}

impl Label {
    pub fn new(name: impl Into<String>, sort: Sort) -> Label {
        let ty = if sort == Sort::Value { Type::ANY } else { Type::of(sort.kinds()) };
        Label { name: name.into(), role: Role::Plain, sort, ty }
    }

    pub fn with_role(self, role: Role) -> Label {
        Label { role, ..self }
    }

    pub fn with_type(self, ty: Type) -> Label {
        Label { ty, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Bool(bool),
    Not,
    And,
    Ite,
    /// The very same: NaN is the same as NaN, and 0.0 is not -0.0.
    Same,
    Int(BigInt),
    /// Each argument times its coefficient, plus the last number.
    Sum(Rc<[BigInt]>),
    Product,
    IsZero,
    NotNegative,
    Integer(IntOp),
    /// The signed integer of this many bits that has the same low bits.
    Wrap(u32),
    Float(u64),
    Floating(FloatOp),
    Text(Text),
    Concat,
    Undefined,
    Null,
    /// A payload as a value.
    Boxed,
    /// A value's payload; if it has another kind, then `false`, 0, 0.0 or the empty string.
    Unboxed(Sort),
    Is(Kinds),
    /// The world before anything has happened.
    Start,
    /// The place after so many lines.
    Position(u32),
    Symbol(u32, Sort, Type),
    Apply(Rc<Label>),
}

#[derive(Debug)]
pub(crate) struct Node {
    pub head: Head,
    pub args: Vec<Term>,
    pub sort: Sort,
    pub ty: Type,
    /// The number of the newest symbol in it, or 0.
    pub newest: u32,
}

impl Node {
    pub fn role(&self) -> Role {
        if let Head::Apply(label) = &self.head { label.role } else { Role::Plain }
    }
}

/// Terms are walked by recursion, which the stack of the validator's thread holds up to this depth.
const DEEPEST: u32 = 20_000;
const MOST_TERMS: usize = 2_000_000;

/// The table of terms.
pub(crate) struct Terms {
    nodes: RefCell<Vec<(Rc<Node>, u32)>>,
    known: RefCell<FxHashMap<(Head, Vec<Term>), Term>>,
    /// The results of the operations that go through every branch of a choice.
    distributed: RefCell<FxHashMap<(Head, Term), Term>>,
    /// The condition for each comparison of two integers, with whether it is an equality.
    comparisons: RefCell<FxHashMap<(Term, Term, bool), Term>>,
    relations: RefCell<FxHashMap<Term, Vec<Relation>>>,
    /// The widths to which the programs wrap their integers, which are the likely bounds of an invariant.
    pub widths: RefCell<Vec<u32>>,
    symbols: Cell<u32>,
    deepest: Cell<u32>,
}

/// Terms to put in the place of others. It remembers what it has rewritten.
pub(crate) type Substitution = FxHashMap<Term, Term>;

impl Terms {
    pub fn new() -> Terms {
        let terms = Terms {
            nodes: RefCell::default(),
            known: RefCell::default(),
            distributed: RefCell::default(),
            comparisons: RefCell::default(),
            relations: RefCell::default(),
            widths: RefCell::default(),
            symbols: Cell::new(0),
            deepest: Cell::new(0),
        };
        terms.make(Head::Bool(false), Vec::new(), Sort::Bool);
        terms.make(Head::Bool(true), Vec::new(), Sort::Bool);
        terms.make_typed(Head::Undefined, Vec::new(), Sort::Value, || Type::of(Kinds::UNDEFINED));
        terms.make_typed(Head::Null, Vec::new(), Sort::Value, || Type::of(Kinds::NULL));
        terms
    }

    pub fn is_too_large(&self) -> bool {
        self.deepest.get() > DEEPEST || self.nodes.borrow().len() > MOST_TERMS
    }

    pub fn node(&self, term: Term) -> Rc<Node> {
        self.nodes.borrow()[term.0 as usize].0.clone()
    }

    pub fn sort(&self, term: Term) -> Sort {
        self.node(term).sort
    }

    pub fn type_of(&self, term: Term) -> Type {
        self.node(term).ty.clone()
    }

    pub fn kinds(&self, term: Term) -> Kinds {
        self.node(term).ty.kinds
    }

    pub fn range(&self, term: Term) -> Range {
        self.node(term).ty.range.clone()
    }

    fn make(&self, head: Head, args: Vec<Term>, sort: Sort) -> Term {
        self.make_typed(head, args, sort, || Type::of(sort.kinds()))
    }

    fn make_typed(&self, head: Head, args: Vec<Term>, sort: Sort, ty: impl FnOnce() -> Type) -> Term {
        let key = (head, args);
        if let Some(&term) = self.known.borrow().get(&key) {
            return term;
        }
        let ty = ty();
        let mut nodes = self.nodes.borrow_mut();
        let parts = || key.1.iter().map(|arg| &nodes[arg.0 as usize]);
        let own = if let Head::Symbol(number, ..) = key.0 { number } else { 0 };
        let newest = parts().map(|part| part.0.newest).fold(own, u32::max);
        let depth = 1 + parts().map(|part| part.1).fold(0, u32::max);
        self.deepest.set(self.deepest.get().max(depth));
        let term = Term(nodes.len() as u32);
        nodes.push((Rc::new(Node { head: key.0.clone(), args: key.1.clone(), sort, ty, newest }), depth));
        self.known.borrow_mut().insert(key, term);
        term
    }

    /// A new unknown. A value of one kind is a box around an unknown payload.
    pub fn symbol(&self, sort: Sort, ty: &Type) -> Term {
        self.symbols.set(self.symbols.get() + 1);
        self.of_type(sort, ty, |sort| {
            self.make_typed(Head::Symbol(self.symbols.get(), sort, ty.clone()), Vec::new(), sort, || ty.clone())
        })
    }

    fn of_type(&self, sort: Sort, ty: &Type, make: impl FnOnce(Sort) -> Term) -> Term {
        match (sort, ty.kinds) {
            (Sort::Value, Kinds::UNDEFINED) => Term::UNDEFINED,
            (Sort::Value, Kinds::NULL) => Term::NULL,
            (Sort::Value, kinds) if let Some(payload) = Sort::payload(kinds) => self.boxed(make(payload)),
            _ => make(sort),
        }
    }

    /// The number of the newest symbol.
    pub fn symbol_count(&self) -> u32 {
        self.symbols.get()
    }

    /// Numbers symbols from the start again, so that a new attempt asks the questions that have been answered already.
    /// No term that has a symbol may be used afterwards.
    pub fn restart(&self) {
        self.symbols.set(0);
    }

    pub fn apply(&self, label: Label, args: &[Term]) -> Term {
        let ty = label.ty.clone();
        self.of_type(label.sort, &ty, |sort| {
            self.make_typed(Head::Apply(Rc::new(Label { sort, ..label })), args.to_vec(), sort, || ty.clone())
        })
    }

    pub fn start(&self) -> Term {
        self.make(Head::Start, Vec::new(), Sort::World)
    }

    pub fn event(&self, name: impl Into<String>, world: Term, args: &[Term]) -> Term {
        self.apply(Label::new(name, Sort::World).with_role(Role::Event), &[&[world], args].concat())
    }

    pub fn position(&self, lines: u32) -> Term {
        self.make(Head::Position(lines), Vec::new(), Sort::Cursor)
    }

    pub fn next_line(&self, cursor: Term) -> Term {
        self.map_leaves(cursor, &|leaf| match self.node(leaf).head {
            Head::Position(lines) => self.position(lines + 1),
            _ => self.apply(Label::new("next line", Sort::Cursor), &[leaf]),
        })
    }

    /// Calls `visit` once on each part of these terms.
    pub fn walk(&self, roots: &[Term], mut visit: impl FnMut(Term, &Node)) {
        let (mut pending, mut seen) = (roots.to_vec(), FxHashSet::default());
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                let node = self.node(term);
                visit(term, &node);
                pending.extend(&node.args);
            }
        }
    }

    pub fn mentions(&self, term: Term, part: Term) -> bool {
        let mut found = false;
        self.walk(&[term], |it, _| found |= it == part);
        found
    }

    /// Replaces symbols.
    pub fn substitute(&self, term: Term, substitution: &mut Substitution) -> Term {
        if let Some(&known) = substitution.get(&term) {
            return known;
        }
        let node = self.node(term);
        if node.newest == 0 {
            return term;
        }
        let args: Vec<Term> = node.args.iter().map(|&arg| self.substitute(arg, substitution)).collect();
        let result = self.rebuild(term, args);
        substitution.insert(term, result);
        result
    }

    /// The same operation on other arguments.
    pub fn rebuild(&self, term: Term, args: Vec<Term>) -> Term {
        let node = self.node(term);
        match &node.head {
            _ if args == node.args => term,
            Head::Not => self.not(args[0]),
            Head::And => self.all(args),
            Head::Ite => self.ite(args[0], args[1], args[2]),
            Head::Same => self.same(args[0], args[1]),
            Head::Sum(coefficients) => self.linear(coefficients, &args),
            Head::Product => args.into_iter().fold(self.int(1), |product, factor| self.mul(product, factor)),
            Head::IsZero => self.is_zero(args[0]),
            Head::NotNegative => self.not_negative(args[0]),
            Head::Integer(op) => self.integer(*op, args[0], args[1]),
            Head::Wrap(bits) => self.wrap(*bits, args[0]),
            Head::Floating(op) => self.floating(*op, &args),
            Head::Concat => self.concat(&args),
            Head::Boxed => self.boxed(args[0]),
            Head::Unboxed(sort) => self.unboxed(*sort, args[0]),
            Head::Is(kinds) => self.is(*kinds, args[0]),
            Head::Apply(label) if label.role == Role::Digits => self.digits(args[0]),
            Head::Apply(label) if let Role::Tag(arrays) = label.role => self.tag(args[0], arrays),
            head => self.make_typed(head.clone(), args, node.sort, || node.ty.clone()),
        }
    }
}
