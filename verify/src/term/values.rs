//! Values of the IR: a kind, and for some kinds a payload.

use irtool_ir::{Constant, Kinds};

use super::{Head, Label, Role, Sort, Term, Terms, Type};

const STAND_IN: &str = "builtins.NotImplemented";

impl Terms {
    pub fn boxed(&self, payload: Term) -> Term {
        self.make_typed(Head::Boxed, vec![payload], Sort::Value, || self.type_of(payload))
    }

    /// Applies an operation to each branch of a choice, and remembers the result.
    fn distribute(&self, head: Head, value: Term, operation: impl Fn(Term) -> Term) -> Term {
        if let Some(&known) = self.distributed.borrow().get(&(head.clone(), value)) {
            return known;
        }
        let choice = self.node(value);
        let result = self.ite(choice.args[0], operation(choice.args[1]), operation(choice.args[2]));
        self.distributed.borrow_mut().insert((head, value), result);
        result
    }

    pub fn unboxed(&self, sort: Sort, value: Term) -> Term {
        let node = self.node(value);
        match (&node.head, sort) {
            (Head::Boxed, _) if node.ty.kinds == sort.kinds() => node.args[0],
            (Head::Ite, _) => self.distribute(Head::Unboxed(sort), value, |branch| self.unboxed(sort, branch)),
            _ if node.ty.kinds.overlaps(sort.kinds()) => {
                self.make_typed(Head::Unboxed(sort), vec![value], sort, || {
                    if sort == Sort::Int { Type::integer(node.ty.range.with_zero()) } else { Type::of(sort.kinds()) }
                })
            }
            (_, Sort::Int) => self.int(0),
            (_, Sort::Float) => self.float(0.0),
            (_, Sort::Text) => self.text(""),
            _ => Term::FALSE,
        }
    }

    /// Whether a value is of one of some kinds.
    pub fn is(&self, kinds: Kinds, value: Term) -> Term {
        let node = self.node(value);
        match node.head {
            _ if !node.ty.kinds.overlaps(kinds) => Term::FALSE,
            _ if node.ty.kinds.within(kinds) => Term::TRUE,
            Head::Ite => self.distribute(Head::Is(kinds), value, |branch| self.is(kinds, branch)),
            _ => self.make(Head::Is(kinds.and(node.ty.kinds)), vec![value], Sort::Bool),
        }
    }

    /// A term that is the same as a value wherever that is of these kinds, and whose own kinds may be fewer.
    pub fn narrowed(&self, kinds: Kinds, value: Term) -> Term {
        let left = self.kinds(value).and(kinds);
        if let Some(sort) = Sort::payload(left) {
            return self.boxed(self.unboxed(sort, value));
        }
        let fitting: Vec<Term> = self.leaves(value).into_iter().filter(|&it| self.kinds(it).overlaps(kinds)).collect();
        let Some(&other) = fitting.first() else { return value };
        self.map_leaves(value, &|leaf| if fitting.contains(&leaf) { leaf } else { other })
    }

    /// A bool or an integer, as an integer.
    pub fn integral(&self, value: Term) -> Term {
        let of_bool = self.ite(self.unboxed(Sort::Bool, value), self.int(1), self.int(0));
        match self.kinds(value).and(Kinds::BOOL | Kinds::INT) {
            Kinds::INT => self.unboxed(Sort::Int, value),
            _ => self.ite(self.is(Kinds::BOOL, value), of_bool, self.unboxed(Sort::Int, value)),
        }
    }

    /// An object of the library, which is never `undefined`.
    pub fn name(&self, name: &str) -> Term {
        let is_object = name == STAND_IN;
        let ty = Type::of(if is_object { Kinds::OBJECT } else { Kinds::ANY.without(Kinds::UNDEFINED | Kinds::NULL) });
        self.apply(Label::new(name, Sort::Value).with_role(Role::Name).with_type(ty), &[])
    }

    /// The object that Python's backends put in a variable that is not set.
    pub fn stand_in(&self) -> Term {
        self.name(STAND_IN)
    }

    pub fn as_name(&self, value: Term) -> Option<String> {
        match &self.node(value).head {
            Head::Apply(label) if label.role == Role::Name => Some(label.name.clone()),
            _ => None,
        }
    }

    /// A constant as a value. Structured data is only told apart by its text.
    pub fn constant(&self, constant: &Constant) -> Term {
        match constant {
            Constant::Undefined => Term::UNDEFINED,
            Constant::Null => Term::NULL,
            Constant::Bool(value) => self.boxed(self.bool(*value)),
            Constant::Int(value) => self.boxed(self.int(*value)),
            Constant::BigInt(value) => self.boxed(self.int((**value).clone())),
            Constant::F64(bits) => self.boxed(self.float(f64::from_bits(*bits))),
            Constant::Str(text) => self.boxed(self.text(text.clone())),
            Constant::Term(_) => self.apply(Label::new(constant.to_string(), Sort::Value), &[]),
        }
    }

    pub fn as_constant(&self, value: Term) -> Option<Constant> {
        let node = self.node(value);
        match &node.head {
            Head::Undefined => Some(Constant::Undefined),
            Head::Null => Some(Constant::Null),
            Head::Boxed => self.as_constant(node.args[0]),
            Head::Bool(value) => Some((*value).into()),
            Head::Int(value) => Some(value.clone().into()),
            Head::Float(bits) => Some(Constant::F64(*bits)),
            Head::Text(text) => Some(text.clone().into()),
            _ => None,
        }
    }
}
