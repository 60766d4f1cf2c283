//! Compiles a library function's expressions to stack form.

use irtool_ir::{Block, Constant, Effects, Imm, ImmKind, Language, Local, Op};
use irtool_source::Diagnostic;

use super::statement::{Compiled, Compiler};
use super::{Assumption, Prepared, Unit};
use crate::language::{Expr, Name, Operator};
use crate::library::Definition;

impl Compiler<'_, '_> {
    fn local(&self, name: &str) -> Option<Local> {
        self.scope.iter().rev().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    fn unknown(&self, name: &str) -> Diagnostic {
        self.place.error(format!("`{name}` is unknown, or cannot be used in this way"))
    }

    /// Whether nothing reachable makes a value with this tag.
    pub(super) fn is_absent(&mut self, tag: u32) -> bool {
        self.linker.may_assume(Assumption::NoValueOf(tag), &self.unit)
    }

    fn is_mentioned(&mut self, name: &str) -> bool {
        self.linker.mentioned.contains(name) || !self.linker.may_assume(Assumption::OnlyMentionedNames, &self.unit)
    }

    fn may_call(&self, name: &str) -> bool {
        let linker = &self.linker;
        linker.assumes_everything || linker.mentioned.contains(name) || linker.callees.may_call_unnamed(name)
    }

    /// An expression's value, if the link decides it.
    pub(super) fn static_value(&mut self, expr: &Expr) -> Option<Constant> {
        let (library, module) = (self.linker.library, &self.linker.module);
        Some(match expr {
            Expr::Literal(constant) => constant.clone(),
            Expr::Name(name) if self.local(name).is_some() => return None,
            Expr::Name("WORD_MAX") => module.word_max().into(),
            Expr::Name("BIT_OP_BITS") => i64::from(module.bit_op_bits).into(),
            Expr::Name("HAS_BIG_INTS") => self.linker.options.has_big_ints.into(),
            Expr::Name("SOURCE_MAX_UNIT") => i64::from(module.strings.max_unit()).into(),
            Expr::Name("TARGET_MAX_UNIT") => i64::from(self.linker.options.strings.max_unit()).into(),
            Expr::Name(name) => match library.definitions.get(name)? {
                Definition::Const(value) => self.static_value(value)?,
                _ => return None,
            },
            Expr::Call(form @ ("mentioned" | "may_call" | "exists" | "tag"), arguments) => {
                match (*form, &arguments[..]) {
                    ("mentioned", [name]) => {
                        let name = self.static_value(name)?;
                        self.is_mentioned(name.as_ascii()?).into()
                    }
                    ("may_call", [name]) => {
                        let name = self.static_value(name)?;
                        self.may_call(name.as_ascii()?).into()
                    }
                    ("exists", [Expr::Name(kind)]) => (!self.is_absent(library.tag(kind)?)).into(),
                    ("tag", [Expr::Name(kind)]) => i64::from(library.tag(kind)?).into(),
                    _ => return None,
                }
            }
            Expr::Is(subject, kind) if matches!(**subject, Expr::Name(_)) && self.is_absent(library.tag(kind)?) => {
                false.into()
            }
            Expr::Binary(operator, left, right) => {
                fold(*operator, self.static_value(left)?.as_i64()?, self.static_value(right)?.as_i64()?)?
            }
            Expr::Not(inner) => (self.static_value(inner)? == false.into()).into(),
            Expr::And(left, right) | Expr::Or(left, right) => match self.static_value(left)? {
                decisive if decisive == matches!(expr, Expr::Or(..)).into() => decisive,
                _ => self.static_value(right)?,
            },
            Expr::Choose(condition, then, otherwise) => {
                let holds = self.static_value(condition)? == true.into();
                self.static_value(if holds { then } else { otherwise })?
            }
            _ => return None,
        })
    }

    pub(super) fn constant(&mut self, constant: &Constant) -> Compiled {
        match self.linker.stand_in(constant)? {
            Some(variable) => self.emit(Op::VarGet, Imm::Variable(variable), 0),
            None => self.builder.push_const(constant.clone()),
        }
        Ok(())
    }

    /// Writes a core op of fixed arity, or a call of its implementation if the target lacks it.
    pub(super) fn core_op(&mut self, op: Op) -> Compiled {
        let (library, count) = (self.linker.library, op.info().arity.fixed as usize);
        if self.is_raw || !(self.linker.options.lacks)(op) {
            self.emit(op, Imm::None, count);
            return Ok(());
        }
        let implementation = library.ops.get(&(op, None)).and_then(|overloads| library.overload(overloads, count));
        let index =
            implementation.ok_or_else(|| self.place.error(format!("the target and the library lack `{op}`")))?;
        self.call(Unit::Function(index), count);
        if !op.has_result() {
            self.emit(Op::Pop, Imm::Number(1), 0);
        }
        Ok(())
    }

    fn call(&mut self, unit: Unit, count: usize) {
        let callee = self.linker.request(unit);
        self.emit(Op::Call, Imm::Func(callee), count);
    }

    fn closure(&mut self, unit: Unit, bound: usize) {
        let callee = self.linker.request(unit);
        self.emit(Op::Closure, Imm::Func(callee), bound);
    }

    fn values(&mut self, exprs: &[Expr]) -> Compiled {
        exprs.iter().try_for_each(|expr| self.value(expr))
    }

    /// Pushes what a store needs below its value, and gives the op that stores.
    pub(super) fn destination(&mut self, target: &Expr) -> Compiled<(Op, Imm)> {
        match target {
            Expr::Name(name) => match (self.local(name), self.linker.library.definitions.get(name)) {
                (Some(local), _) => return Ok((Op::LocalSet, Imm::Local(local))),
                (None, Some(&Definition::Global(index))) => {
                    return Ok((Op::VarSet, Imm::Variable(self.linker.prepare(Prepared::Global(index))?)));
                }
                _ => return Err(self.unknown(name)),
            },
            Expr::Index(array, index) => {
                self.value(array)?;
                self.value(index)?;
            }
            Expr::Field(record, field) => {
                self.value(record)?;
                let slot = *self.linker.library.field_slots.get(field).ok_or_else(|| self.unknown(field))?;
                self.builder.push_const(slot as i64);
            }
            _ => return Err(self.place.error("this cannot be assigned to")),
        }
        Ok((Op::ArraySet, Imm::None))
    }

    /// Ends the block with edges to `on_true` and `on_false`, leaving out one that cannot be taken.
    pub(super) fn condition(&mut self, expr: &Expr, on_true: Block, on_false: Block) -> Compiled {
        if let Some(Constant::Bool(holds)) = self.static_value(expr) {
            self.jump(if holds { on_true } else { on_false });
            return Ok(());
        }
        match expr {
            Expr::Not(inner) => self.condition(inner, on_false, on_true)?,
            Expr::And(left, right) | Expr::Or(left, right) => {
                let [second] = self.blocks();
                match expr {
                    Expr::And(..) => self.condition(left, second, on_false)?,
                    _ => self.condition(left, on_true, second)?,
                }
                if self.enter(second) {
                    self.condition(right, on_true, on_false)?;
                }
            }
            Expr::Is(subject, kind) => {
                let tag = self.linker.library.tag(kind).ok_or_else(|| self.unknown(kind))?;
                if self.is_absent(tag) {
                    self.effect(subject)?;
                    self.jump(on_false);
                } else {
                    self.value(subject)?;
                    self.builder.push(Op::Kind);
                    self.builder.push_const(i64::from(tag));
                    self.builder.push(Op::WordEq);
                    self.branch(on_true, on_false);
                }
            }
            _ => {
                self.value(expr)?;
                self.branch(on_true, on_false);
            }
        }
        Ok(())
    }

    fn choose(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Compiled {
        let [on_true, on_false, done] = self.blocks();
        self.condition(condition, on_true, on_false)?;
        for (block, value) in [(on_true, then), (on_false, otherwise)] {
            if self.enter(block) {
                self.value(value)?;
                self.jump(done);
            }
        }
        self.enter(done);
        Ok(())
    }

    /// Evaluates an expression and drops its value.
    pub(super) fn effect(&mut self, expr: &Expr) -> Compiled {
        self.value(expr)?;
        self.emit(Op::Pop, Imm::Number(1), 0);
        if matches!(expr, Expr::Call(name, _) if Op::from_name(name).is_some_and(|op| op.effects().has(Effects::DIVERGES)))
        {
            self.builder.push(Op::Unreachable);
        }
        Ok(())
    }

    /// Pushes an expression's value.
    pub(super) fn value(&mut self, expr: &Expr) -> Compiled {
        if let Some(constant) = self.static_value(expr) {
            return self.constant(&constant);
        }
        match expr {
            Expr::Literal(constant) => self.constant(constant)?,
            Expr::Name(name) => match (self.local(name), self.linker.library.definitions.get(name)) {
                (Some(local), _) => self.builder.get(local),
                (None, Some(&Definition::Function(index))) => self.closure(Unit::Function(index), 0),
                (None, Some(Definition::Const(value))) => self.value(value)?,
                _ => {
                    let (_, variable) = self.destination(expr)?;
                    self.emit(Op::VarGet, variable, 0);
                }
            },
            Expr::Call(name, arguments) => self.application(name, arguments)?,
            Expr::Array(items) => {
                self.values(items)?;
                self.emit(Op::ArrayNew, Imm::None, items.len());
            }
            Expr::Index(..) | Expr::Field(..) => {
                self.destination(expr)?;
                self.builder.push(Op::ArrayGet);
            }
            Expr::Binary(operator, left, right) => {
                self.value(left)?;
                self.value(right)?;
                if operator.swapped {
                    self.emit(Op::Rot, Imm::Number(2), 0);
                }
                self.core_op(operator.op)?;
                if operator.negated {
                    self.builder.push(Op::Not);
                }
            }
            Expr::Not(inner) => {
                self.value(inner)?;
                self.builder.push(Op::Not);
            }
            Expr::Is(..) | Expr::And(..) | Expr::Or(..) => {
                self.choose(expr, &Expr::Literal(true.into()), &Expr::Literal(false.into()))?;
            }
            Expr::Choose(condition, then, otherwise) => self.choose(condition, then, otherwise)?,
        }
        Ok(())
    }

    fn application(&mut self, name: Name, arguments: &[Expr]) -> Compiled {
        let (library, count) = (self.linker.library, arguments.len());
        let expect = |place: crate::language::Place, wanted: usize| match wanted == count {
            true => Ok(()),
            false => Err(place.error(format!("`{name}` takes {wanted} arguments, not {count}"))),
        };
        let is_plain = |op: &Op| {
            let info = op.info();
            op.language() == Language::Core && info.imm == ImmKind::None && !op.is_terminator()
        };
        match (library.definitions.get(name), Op::from_name(name).filter(is_plain)) {
            (Some(&Definition::Function(index)), _) => {
                expect(self.place, library.functions[index].params.len())?;
                if library.hooks.get("unsupported") == Some(&index) {
                    let what = self.wording(&arguments[0]);
                    self.linker.unsupported.insert((self.unit.clone(), what));
                }
                self.values(arguments)?;
                self.call(Unit::Function(index), count);
            }
            (Some(&Definition::Record { tag, field_count }), _) => {
                expect(self.place, field_count)?;
                self.values(arguments)?;
                self.linker.refute(Assumption::NoValueOf(tag));
                self.emit(Op::RecordNew, Imm::Number(tag), count);
            }
            (_, Some(op)) => {
                self.values(arguments)?;
                if op.info().arity.variadic {
                    self.emit(op, Imm::None, count);
                } else {
                    expect(self.place, op.info().arity.fixed as usize)?;
                    self.core_op(op)?;
                }
                if !op.has_result() {
                    self.builder.push_const(Constant::Null);
                }
            }
            _ => self.special_form(name, arguments)?,
        }
        Ok(())
    }

    /// The text of a message, with dots for what only the run knows.
    fn wording(&mut self, message: &Expr) -> String {
        match (self.static_value(message), message) {
            (Some(Constant::Str(text)), _) => text.to_string_lossy(),
            (_, Expr::Binary(operator, left, right)) if operator.op == Op::StrConcat => {
                self.wording(left) + &self.wording(right)
            }
            _ => "...".into(),
        }
    }

    fn special_form(&mut self, name: Name, arguments: &[Expr]) -> Compiled {
        let library = self.linker.library;
        let key = arguments.first().and_then(|first| self.static_value(first)?.as_ascii().map(str::to_owned));
        match (name, arguments, key) {
            ("bind", [Expr::Name(function), bound @ ..], _) => {
                let Some(&Definition::Function(index)) = library.definitions.get(function) else {
                    return Err(self.unknown(function));
                };
                self.values(bound)?;
                self.closure(Unit::Function(index), bound.len());
            }
            ("named", [_], Some(key)) if library.named.contains_key(&key) => self.closure(Unit::Dispatcher(key), 0),
            ("lookup", [_, sought], Some(prefix)) => self.lookup(&prefix, sought)?,
            ("provide", [holder, Expr::Literal(key), length, code], _) if let Some(key) = key.as_ascii() => {
                self.provide(holder, key, length, code)?;
            }
            ("mention_all", [], _) => {
                self.linker.refute(Assumption::OnlyMentionedNames);
                self.builder.push_const(Constant::Null);
            }
            _ => return Err(self.unknown(name)),
        }
        Ok(())
    }

    /// Installs a built-in function if the program could name it, and links its code only if the program may call it.
    fn provide(&mut self, holder: &Expr, name: &str, length: &Expr, code: &Expr) -> Compiled {
        if !self.is_mentioned(name) {
            self.builder.push_const(Constant::Null);
            return Ok(());
        }
        let hooks = &self.linker.library.hooks;
        let (Some(&install), Some(&never_called)) = (hooks.get("provide"), hooks.get("never_called")) else {
            return Err(self.unknown("provide"));
        };
        self.value(holder)?;
        self.builder.push_const(name);
        self.value(length)?;
        if self.may_call(name) {
            self.value(code)?;
        } else {
            self.closure(Unit::Function(never_called), 0);
        }
        self.call(Unit::Function(install), self.linker.library.functions[install].params.len());
        Ok(())
    }

    /// Pushes `named(prefix ++ sought)`, or null, trying only the names that the program mentions.
    fn lookup(&mut self, prefix: &str, sought: &Expr) -> Compiled {
        let sought = self.temporary(sought)?;
        let [done] = self.blocks();
        let keys = self.linker.library.named.range(prefix.to_owned()..).map(|entry| entry.0);
        for (key, name) in keys.map_while(|key| Some((key, key.strip_prefix(prefix)?))) {
            if !name.contains('.') && self.is_mentioned(name) {
                let [found, next] = self.blocks();
                self.builder.get(sought);
                self.builder.push_const(name);
                self.core_op(Op::StrEq)?;
                self.branch(found, next);
                self.enter(found);
                self.closure(Unit::Dispatcher(key.clone()), 0);
                self.linker.looked_up.insert((self.unit.clone(), key.clone()));
                self.jump(done);
                self.enter(next);
            }
        }
        self.builder.push_const(Constant::Null);
        self.enter(done);
        Ok(())
    }
}

/// Arithmetic on the link's own constants.
fn fold(operator: Operator, left: i64, right: i64) -> Option<Constant> {
    let (a, b) = if operator.swapped { (right, left) } else { (left, right) };
    Some(match operator.op {
        Op::WordAdd => a.checked_add(b)?.into(),
        Op::WordSub => a.checked_sub(b)?.into(),
        Op::WordMul => a.checked_mul(b)?.into(),
        Op::WordDiv if b > 0 => a.div_euclid(b).into(),
        Op::WordShl if (0..63).contains(&b) => a.checked_mul(1 << b)?.into(),
        Op::WordEq => ((a == b) != operator.negated).into(),
        Op::WordLt => (a < b).into(),
        Op::WordLe => (a <= b).into(),
        _ => return None,
    })
}
