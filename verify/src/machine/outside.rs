//! What a proof assumes about the code that it does not follow call by call.
//!
//! A function is *outside* if it is recursive, or if an opaque op may call it. Such a function is proved the same as its
//! counterpart once, for all calls, and a call of it is an event. The assumptions start as strong as they can be. A run
//! that breaks one weakens it, and the proof starts again. They weaken only finitely often.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use crate::term::{Role, Term, Terms, Type};

/// What every value seen at some place has in common.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Seen {
    #[default]
    Nothing,
    /// One term with no symbols.
    Only(Term),
    Some(Type),
}

impl Seen {
    pub fn type_of(&self, terms: &Terms) -> Type {
        match self {
            Seen::Nothing => Type::NOTHING,
            Seen::Only(term) => terms.type_of(*term).widened(terms),
            Seen::Some(ty) => ty.clone(),
        }
    }

    /// The one value, or else what `unknown` makes of the type.
    pub fn value(&self, unknown: impl FnOnce(&Type) -> Term) -> Term {
        match self {
            Seen::Nothing => Term::UNDEFINED,
            Seen::Only(term) => *term,
            Seen::Some(ty) => unknown(ty),
        }
    }
}

/// A place whose values are collected. Functions and variables are named by their keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Spot {
    Parameter(usize, usize),
    Result(usize),
    /// A variable of one of the programs, whenever outside code starts or ends.
    Static(usize, usize),
    Cell(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Finding {
    /// An opaque op may call this function with anything.
    Escapes(usize),
    /// This function is recursive, a generator, or proved once by choice.
    IsSummarised(usize),
    /// This function may run more than once, so its variables are cells.
    Repeats(usize),
    /// Outside code of one of the programs names this variable.
    Shares(usize, usize),
    Writes(usize),
}

#[derive(Default)]
pub(crate) struct Outside {
    findings: RefCell<BTreeSet<Finding>>,
    seen: RefCell<BTreeMap<Spot, Seen>>,
    has_changed: Cell<bool>,
    /// Whether terms are made differently now, so that what was seen must be forgotten.
    is_stale: Cell<bool>,
}

impl Outside {
    pub fn has(&self, finding: Finding) -> bool {
        self.findings.borrow().contains(&finding)
    }

    /// The keys of the outside functions.
    pub fn functions(&self) -> BTreeSet<usize> {
        let key = |finding: &Finding| match *finding {
            Finding::Escapes(key) | Finding::IsSummarised(key) => Some(key),
            _ => None,
        };
        self.findings.borrow().iter().filter_map(key).collect()
    }

    pub fn note(&self, finding: Finding) {
        if self.findings.borrow_mut().insert(finding) {
            self.has_changed.set(true);
            self.is_stale.set(true);
        }
    }

    pub fn has_changed(&self) -> bool {
        self.has_changed.get()
    }

    pub fn start_again(&self) {
        self.has_changed.set(false);
        if self.is_stale.take() {
            self.seen.borrow_mut().clear();
        }
    }

    pub fn seen(&self, spot: Spot) -> Seen {
        self.seen.borrow().get(&spot).cloned().unwrap_or_default()
    }

    pub fn observe(&self, terms: &Terms, spot: Spot, value: Term) {
        let before = self.seen(spot);
        let after = match before {
            Seen::Nothing if terms.node(value).newest == 0 => Seen::Only(value),
            Seen::Only(only) if only == value => return,
            _ => {
                [before.value(|_| Term::NULL), value].into_iter().for_each(|value| self.escape(terms, value));
                Seen::Some(before.type_of(terms).join(&terms.type_of(value)).widened(terms))
            }
        };
        if after != before {
            self.seen.borrow_mut().insert(spot, after);
            self.has_changed.set(true);
        }
    }

    pub fn escape(&self, terms: &Terms, value: Term) {
        for node in terms.leaves(value).into_iter().map(|leaf| terms.node(leaf)) {
            if let Role::Function { key, .. } = node.role() {
                self.note(Finding::Escapes(key));
                node.args[2..].iter().for_each(|&held| self.escape(terms, held));
            }
        }
    }

    /// The variables that outside code names and that do not always hold the same. They are operands of each call.
    pub fn passed(&self) -> BTreeSet<usize> {
        let seen = self.seen.borrow();
        let varying = seen.iter().filter(|entry| matches!(entry.1, Seen::Some(_)));
        varying.filter_map(|(spot, _)| if let Spot::Static(_, key) = spot { Some(*key) } else { None }).collect()
    }

    /// What a variable that is passed holds in either program.
    pub fn passed_type(&self, terms: &Terms, key: usize) -> Type {
        let [first, second] = [0, 1].map(|side| self.seen(Spot::Static(side, key)).type_of(terms));
        first.join(&second)
    }
}
