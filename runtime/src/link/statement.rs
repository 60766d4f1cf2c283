//! Compiles a library function's statements to stack form. Code that cannot run is not looked at, so nothing that it
//! names is linked.

use irtool_ir::{Block, Builder, Constant, Form, Function, Imm, Local, Op};
use irtool_source::Diagnostic;
use rustc_hash::FxHashSet;

use super::{Linker, Unit};
use crate::language::{Attribute, Body, Expr, Name, Operator, Pattern, Place, Statement};
use crate::library::Index;

pub(super) type Compiled<T = ()> = Result<T, Diagnostic>;

pub(super) struct Compiler<'c, 'l> {
    pub(super) linker: &'c mut Linker<'l>,
    pub(super) builder: Builder<'c>,
    pub(super) unit: Unit,
    pub(super) place: Place,
    /// Whether ops stay as they are even if the target lacks them in general.
    pub(super) is_raw: bool,
    pub(super) scope: Vec<(Name, Local)>,
    /// The blocks that an edge enters so far.
    entered: FxHashSet<Block>,
    /// Where `continue` and `break` go.
    loops: Vec<(Block, Block)>,
    handler: Option<Block>,
}

pub(super) fn compile(linker: &mut Linker<'_>, index: Index) -> Compiled<Function> {
    let source = &linker.library.functions[index];
    let mut func = Function::new(source.name, Form::Stack, source.params.len() as u32);
    func.span = source.place.span;
    if source.attributes.iter().any(|it| matches!(it, Attribute::Inline)) {
        func.attributes.insert("inline".into(), true.into());
    }
    let mut compiler = Compiler {
        linker,
        builder: Builder::new(&mut func),
        unit: Unit::Function(index),
        place: source.place,
        is_raw: source.attributes.iter().any(|it| matches!(it, Attribute::Raw)),
        scope: Vec::new(),
        entered: FxHashSet::default(),
        loops: Vec::new(),
        handler: None,
    };
    source.params.iter().for_each(|param| _ = compiler.declare(param));
    compiler.body(source.body()?)?;
    if compiler.is_live() {
        compiler.builder.push_const(Constant::Null);
        compiler.builder.push(Op::Return);
    }
    Ok(func)
}

impl Compiler<'_, '_> {
    pub(super) fn is_live(&self) -> bool {
        !self.builder.is_terminated()
    }

    pub(super) fn blocks<const N: usize>(&mut self) -> [Block; N] {
        std::array::from_fn(|_| self.builder.func.add_block())
    }

    pub(super) fn jump(&mut self, target: Block) {
        if self.is_live() {
            self.builder.jump(target);
            self.entered.insert(target);
        }
    }

    pub(super) fn branch(&mut self, on_true: Block, on_false: Block) {
        self.builder.push_branch(on_true, on_false);
        self.entered.extend([on_true, on_false]);
    }

    /// Goes on in a block if anything reaches it, and says whether anything does.
    pub(super) fn enter(&mut self, block: Block) -> bool {
        self.jump(block);
        let is_entered = self.entered.contains(&block);
        if is_entered {
            self.builder.start(block);
        }
        is_entered
    }

    /// Writes an op, with its exception edge inside a `try`.
    pub(super) fn emit(&mut self, op: Op, imm: Imm, operand_count: usize) {
        self.linker.notice(op, op.info().result);
        self.builder.push_variadic(op, imm, operand_count as u32);
        if let Some(handler) = self.handler.filter(|_| op.may_throw()) {
            let [next] = self.blocks();
            self.builder.push_imm(Op::Try, Imm::Number(0));
            self.builder.edges([next, handler]);
            self.entered.insert(handler);
            self.builder.start(next);
        }
    }

    fn declare(&mut self, name: Name) -> Local {
        let local = self.builder.func.locals.push(name.into());
        self.scope.push((name, local));
        local
    }

    /// Evaluates an expression into a local that no name reaches.
    pub(super) fn temporary(&mut self, value: &Expr) -> Compiled<Local> {
        self.value(value)?;
        let local = self.builder.func.locals.push("t".into());
        self.builder.set(local);
        Ok(local)
    }

    fn body(&mut self, body: &Body) -> Compiled {
        let depth = self.scope.len();
        for (place, statement) in body {
            if self.is_live() {
                self.place = *place;
                self.builder.origin = place.span.into();
                self.statement(statement)?;
            }
        }
        self.scope.truncate(depth);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Compiled {
        match statement {
            Statement::Let(name, value) => {
                self.value(value)?;
                let local = self.declare(name);
                self.builder.set(local);
            }
            Statement::Assign(target, value) => self.assign(target, None, value)?,
            Statement::Update(target, operator, value) => self.assign(target, Some(*operator), value)?,
            Statement::Evaluate(value) => self.effect(value)?,
            Statement::If(condition, then, otherwise) => {
                let [on_true, on_false, done] = self.blocks();
                self.condition(condition, on_true, on_false)?;
                self.arm(on_true, then, done)?;
                self.arm(on_false, otherwise, done)?;
                self.enter(done);
            }
            Statement::While(condition, body) => {
                let [head, inside, done] = self.blocks();
                self.enter(head);
                self.condition(condition, inside, done)?;
                self.loops.push((head, done));
                self.arm(inside, body, head)?;
                self.loops.pop();
                self.enter(done);
            }
            Statement::ForRange(name, start, end, body) => self.for_loop(name, start, end, false, body)?,
            Statement::ForEach(name, array, body) => {
                self.for_loop(name, &Expr::Literal(0.into()), array, true, body)?
            }
            Statement::Match(subject, arms) => self.match_arms(subject, arms)?,
            Statement::Try(body, name, recovery) => self.try_catch(body, name, recovery)?,
            Statement::Return(value) => {
                self.value(value)?;
                self.builder.push(Op::Return);
            }
            Statement::Throw(value) => {
                self.value(value)?;
                self.emit(Op::Throw, Imm::None, 1);
                self.builder.push(Op::Unreachable);
            }
            Statement::Break | Statement::Continue => {
                let &(next, done) = self.loops.last().ok_or_else(|| self.place.error("there is no loop to leave"))?;
                self.jump(if matches!(statement, Statement::Break) { done } else { next });
            }
        }
        Ok(())
    }

    fn arm(&mut self, start: Block, body: &Body, then: Block) -> Compiled {
        if self.enter(start) {
            self.body(body)?;
            self.jump(then);
        }
        Ok(())
    }

    fn assign(&mut self, target: &Expr, operator: Option<Operator>, value: &Expr) -> Compiled {
        let store = self.destination(target)?;
        if let Some(operator) = operator {
            if store.0 == Op::ArraySet {
                self.builder.push_imm(Op::Pick, Imm::Number(1));
                self.builder.push_imm(Op::Pick, Imm::Number(1));
                self.builder.push(Op::ArrayGet);
            } else {
                self.value(target)?;
            }
            self.value(value)?;
            self.core_op(operator.op)?;
        } else {
            self.value(value)?;
        }
        self.builder.push_imm(store.0, store.1);
        Ok(())
    }

    /// A range's end is computed once, and an array's length before each round.
    fn for_loop(&mut self, name: Name, start: &Expr, limit: &Expr, over_items: bool, body: &Body) -> Compiled {
        let (index, limit) = (self.temporary(start)?, self.temporary(limit)?);
        let [head, inside, next, done] = self.blocks();
        self.enter(head);
        self.builder.get(index);
        self.builder.get(limit);
        if over_items {
            self.builder.push(Op::ArrayLen);
        }
        self.builder.push(Op::WordLt);
        self.branch(inside, done);
        self.enter(inside);
        if over_items {
            self.builder.get(limit);
        }
        self.builder.get(index);
        if over_items {
            self.builder.push(Op::ArrayGet);
        }
        let item = self.declare(name);
        self.builder.set(item);
        self.loops.push((next, done));
        self.body(body)?;
        self.loops.pop();
        self.scope.pop();
        if self.enter(next) {
            self.builder.get(index);
            self.builder.push_const(1);
            self.builder.push(Op::WordAdd);
            self.builder.set(index);
            self.jump(head);
        }
        self.enter(done);
        Ok(())
    }

    fn match_arms(&mut self, subject: &Expr, arms: &[(Vec<Pattern>, Body)]) -> Compiled {
        let library = self.linker.library;
        let subject = self.temporary(subject)?;
        let tag_of = |pattern: &Pattern| if let Pattern::Name(name) = pattern { library.tag(name) } else { None };
        if arms.iter().flat_map(|arm| &arm.0).any(|pattern| tag_of(pattern).is_some()) {
            self.builder.get(subject);
            self.builder.push(Op::Kind);
            self.builder.set(subject);
        }
        let [done] = self.blocks();
        for (patterns, body) in arms {
            let [taken, next_arm] = self.blocks();
            for pattern in patterns {
                let key = match (pattern, tag_of(pattern)) {
                    (_, Some(tag)) if self.is_absent(tag) => continue,
                    (_, Some(tag)) => Constant::Int(tag.into()),
                    (Pattern::Literal(constant), _) => constant.clone(),
                    (Pattern::Name(name), _) => {
                        let unknown = self.place.error(format!("`{name}` is no kind, record or constant"));
                        self.static_value(&Expr::Name(name)).ok_or(unknown)?
                    }
                };
                let [next] = self.blocks();
                self.builder.get(subject);
                self.constant(&key)?;
                self.core_op(if key.as_text().is_some() { Op::StrEq } else { Op::WordEq })?;
                self.branch(taken, next);
                self.enter(next);
            }
            self.jump(if patterns.is_empty() { taken } else { next_arm });
            self.arm(taken, body, done)?;
            if !self.enter(next_arm) {
                break;
            }
        }
        self.enter(done);
        Ok(())
    }

    fn try_catch(&mut self, body: &Body, name: Name, recovery: &Body) -> Compiled {
        let [handler, done] = self.blocks();
        self.builder.start_new();
        let outer = self.handler.replace(handler);
        self.body(body)?;
        self.handler = outer;
        self.jump(done);
        if self.enter(handler) {
            self.builder.push(Op::Caught);
            let exception = self.declare(name);
            self.builder.set(exception);
            self.body(recovery)?;
            self.scope.pop();
        }
        self.enter(done);
        Ok(())
    }
}
