//! Truth values, choices and sameness.

use irtool_ir::Kinds;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Head, Range, Role, Sort, Term, Terms, Type};

/// How many pairs of parts one comparison takes apart before it leaves the rest to the solver.
const MOST_COMPARED: usize = 400;

impl Terms {
    pub fn bool(&self, value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    pub fn not(&self, term: Term) -> Term {
        let node = self.node(term);
        match node.head {
            Head::Bool(value) => self.bool(!value),
            Head::Not => node.args[0],
            _ => self.make(Head::Not, vec![term], Sort::Bool),
        }
    }

    pub fn and(&self, a: Term, b: Term) -> Term {
        self.all([a, b])
    }

    pub fn or(&self, a: Term, b: Term) -> Term {
        self.any([a, b])
    }

    pub fn any(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.not(self.all(terms.into_iter().map(|term| self.not(term))))
    }

    pub fn all(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut parts: Vec<Term> = terms.into_iter().flat_map(|term| self.conjuncts(term)).collect();
        parts.sort_unstable();
        parts.dedup();
        let is_denied = |&part: &Term| {
            let node = self.node(part);
            let holds = |it: &Term| parts.binary_search(it).is_ok();
            part == Term::FALSE || (node.head == Head::Not && self.conjuncts(node.args[0]).iter().all(holds))
        };
        match parts[..] {
            _ if parts.iter().any(is_denied) => Term::FALSE,
            [] => Term::TRUE,
            [only] => only,
            _ => self.make(Head::And, parts, Sort::Bool),
        }
    }

    pub fn conjuncts(&self, term: Term) -> Vec<Term> {
        let node = self.node(term);
        match node.head {
            Head::And | Head::Bool(true) => node.args.clone(),
            _ => vec![term],
        }
    }

    pub fn ite(&self, condition: Term, then: Term, otherwise: Term) -> Term {
        let test = self.node(condition);
        match test.head {
            Head::Bool(holds) => return if holds { then } else { otherwise },
            Head::Not => return self.ite(test.args[0], otherwise, then),
            _ => {}
        }
        let decided = |branch: Term, index: usize| {
            let node = self.node(branch);
            if node.head == Head::Ite && node.args[0] == condition { node.args[index] } else { branch }
        };
        let (then, otherwise) = (decided(then, 1), decided(otherwise, 2));
        let (a, b) = (self.node(then), self.node(otherwise));
        match (&a.head, &b.head) {
            _ if then == otherwise => then,
            (Head::Bool(true), _) => self.or(condition, otherwise),
            (Head::Bool(false), _) => self.and(self.not(condition), otherwise),
            (_, Head::Bool(true)) => self.or(self.not(condition), then),
            (_, Head::Bool(false)) => self.and(condition, then),
            (Head::Boxed, Head::Boxed) if a.ty.kinds == b.ty.kinds => {
                self.boxed(self.ite(condition, a.args[0], b.args[0]))
            }
            _ => self.make_typed(Head::Ite, vec![condition, then, otherwise], a.sort, || {
                if a.sort != Sort::Int || test.head != Head::NotNegative {
                    return a.ty.join(&b.ty);
                }
                let opposite = self.sub(self.int(-1), test.args[0]);
                Type::integer(self.range_given(then, test.args[0]).hull(&self.range_given(otherwise, opposite)))
            }),
        }
    }

    /// The range of a term where another is not negative.
    fn range_given(&self, term: Term, natural: Term) -> Range {
        let (low, high) = (self.range(self.sub(term, natural)).low, self.range(self.add(term, natural)).high);
        self.range(term).meet(&Range { low, high: None }).meet(&Range { low: None, high })
    }

    /// The same choices, with each of the terms that they choose among rewritten.
    pub fn map_leaves(&self, term: Term, rewrite: &dyn Fn(Term) -> Term) -> Term {
        self.map_new_leaves(term, rewrite, &mut FxHashMap::default())
    }

    fn map_new_leaves(&self, term: Term, rewrite: &dyn Fn(Term) -> Term, done: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let node = self.node(term);
        let result = if node.head == Head::Ite {
            let [then, otherwise] = [1, 2].map(|index| self.map_new_leaves(node.args[index], rewrite, done));
            self.ite(node.args[0], then, otherwise)
        } else {
            rewrite(term)
        };
        done.insert(term, result);
        result
    }

    /// The terms that a term chooses among.
    pub fn leaves(&self, term: Term) -> Vec<Term> {
        let (mut pending, mut seen, mut leaves) = (vec![term], FxHashSet::default(), Vec::new());
        while let Some(term) = pending.pop() {
            let node = self.node(term);
            match node.head {
                _ if !seen.insert(term) => {}
                Head::Ite => pending.extend(&node.args[1..]),
                _ => leaves.push(term),
            }
        }
        leaves
    }

    /// Whether two terms of one sort are the very same.
    pub fn same(&self, a: Term, b: Term) -> Term {
        self.compare(a, b, &mut FxHashMap::default())
    }

    fn compare(&self, a: Term, b: Term, done: &mut FxHashMap<(Term, Term), Term>) -> Term {
        if a == b {
            return Term::TRUE;
        }
        let (a, b) = (a.min(b), a.max(b));
        if let Some(&known) = done.get(&(a, b)) {
            return known;
        }
        let whole = || self.make(Head::Same, vec![a, b], Sort::Bool);
        let may_split = done.len() < MOST_COMPARED;
        done.insert((a, b), Term::FALSE);
        let (x, y) = (self.node(a), self.node(b));
        let is_listed = |node: &super::Node| node.head == Head::Start || node.role() == Role::Event;
        let mut compare = |a, b| self.compare(a, b, done);
        let result = match (&x.head, &y.head) {
            _ if x.sort == Sort::Int => self.eq(a, b),
            (Head::Bool(holds), _) => self.ite(b, self.bool(*holds), self.bool(!holds)),
            (Head::Float(_), Head::Float(_)) | (Head::Text(_), Head::Text(_)) => Term::FALSE,
            (Head::Position(_), Head::Position(_)) => Term::FALSE,
            _ if x.sort == Sort::Value && x.ty.kinds.and(y.ty.kinds) == Kinds::NONE => Term::FALSE,
            (Head::Undefined | Head::Null, _) => self.is(x.ty.kinds, b),
            (Head::Boxed, _) | (_, Head::Boxed) => {
                let (payload, other) = if x.head == Head::Boxed { (x.args[0], b) } else { (y.args[0], a) };
                let sort = self.sort(payload);
                self.and(self.is(sort.kinds(), other), compare(payload, self.unboxed(sort, other)))
            }
            _ if x.head == y.head && matches!(x.role(), Role::Digits | Role::Numeral) => compare(x.args[0], y.args[0]),
            _ if x.sort != Sort::World || !may_split => whole(),
            (Head::Ite, Head::Ite) if x.args[0] == y.args[0] => {
                self.ite(x.args[0], compare(x.args[1], y.args[1]), compare(x.args[2], y.args[2]))
            }
            (_, Head::Ite) => self.ite(y.args[0], compare(a, y.args[1]), compare(a, y.args[2])),
            (Head::Ite, _) => self.ite(x.args[0], compare(x.args[1], b), compare(x.args[2], b)),
            // A world is a list, so two are the same only if their last entries are.
            _ if is_listed(&x) && is_listed(&y) => {
                let sorts = |node: &super::Node| node.args.iter().map(|&arg| self.sort(arg)).collect::<Vec<_>>();
                if x.head == y.head && sorts(&x) == sorts(&y) {
                    self.all(x.args.iter().zip(&y.args).map(|(&a, &b)| compare(a, b)))
                } else {
                    Term::FALSE
                }
            }
            _ => whole(),
        };
        done.insert((a, b), result);
        result
    }
}
