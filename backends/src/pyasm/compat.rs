//! Python Assembly within the part that the original runs.
//!
//! The original gets jumps wrong in most places, and long bodies too. So the only jumps are in one small loop, `run`.
//! A function with branches is cut into pieces, each a `DEF` with none, which gives `run` the piece that comes next.
//! The locals that outlive a piece are the items of a list, whose first item is the function's result. Each instruction
//! has one operation, on variables and integers.

use irtool_formats::pyasm::code::{Binary, Container, Parameter, Unary};
use irtool_formats::pyasm::tree::{Body, Def, Expr as Tree, Guarded, Kind, Operator, Reach, Word};
use irtool_formats::python::{Literal, float_repr};
use irtool_ir::Constant;

use super::{Spelling, call, local, string};
use crate::python::{Expr, Place, Routine, Script, Statement, function_of};

/// A piece ends when its statements have this many operands and operators. The original fails at 256 constants or
/// names in a body, and at about 1000 of its instructions.
const PIECE_SIZE: usize = 60;
/// The most items that one instruction puts in a container.
const MOST_ITEMS: usize = 20;
const MOST_DEFS_IN_A_BODY: usize = 50;

pub(super) fn write(script: &Script, spelling: &mut Spelling) -> Body {
    let (run, main, frame) = (spelling.new_global("run"), spelling.new_global("main"), spelling.word("v"));
    let mut defs = vec![runner(spelling, run, frame)];
    let held = script.routines[script.entry]
        .free
        .iter()
        .filter_map(|&cell| Some((script.cells[cell].routine?, spelling.cell(cell))));
    for (index, name) in held.collect::<Vec<_>>().into_iter().chain([(script.entry, main)]) {
        let mut routine = Flattened::new(&script.routines[index]);
        routine.cut();
        Writer { spelling, run, frame, defs: &mut defs, slots: Vec::new(), body: Vec::new(), temporaries: 0 }
            .function(&routine, name);
    }
    while defs.len() > MOST_DEFS_IN_A_BODY {
        let mut rest = defs.into_iter().peekable();
        defs = Vec::new();
        while rest.peek().is_some() {
            let name = spelling.new_global("define");
            let mut body: Body = rest.by_ref().take(MOST_DEFS_IN_A_BODY).flatten().collect();
            body.push(Kind::Return(Some(Literal::None.into())).into());
            defs.push(vec![def(name, Vec::new(), body).into(), discard(call(Tree::Global(name), [])).into()]);
        }
    }
    defs.into_iter().flatten().chain([discard(call(Tree::Global(main), [])).into()]).collect()
}

fn def(name: Word, parameters: Vec<Word>, body: Body) -> Kind {
    let parameters = parameters.into_iter().map(|word| (Parameter::Required, word, None)).collect();
    Kind::Def(Box::new(Def {
        name: Some((Reach::Own, name)),
        captures: Vec::new(),
        parameters,
        target: Some(Tree::Global(name)),
        body,
    }))
}

fn discard(value: Tree) -> Kind {
    Kind::Load(value, Some(Tree::Discard))
}

fn item(container: Tree, key: Tree) -> Tree {
    Tree::Item(Box::new([container, key]))
}

fn runner(spelling: &mut Spelling, run: Word, frame: Word) -> Body {
    let piece = spelling.word("piece");
    let step = Kind::Load(call(local(piece), [local(frame)]), Some(local(piece)));
    let looping = Kind::While(Box::new(Guarded {
        condition: local(piece),
        label: vec![spelling.word("next")],
        body: vec![step.into()],
    }));
    vec![
        def(run, vec![piece, frame], vec![looping.into(), Kind::Return(Some(item(local(frame), Tree::Int(0)))).into()])
            .into(),
    ]
}

/// A routine whose expressions have only variables and constants for operands.
struct Flattened<'a> {
    routine: &'a Routine,
    statements: Vec<Statement>,
    local_count: usize,
    /// The position at which each piece starts.
    starts: Vec<usize>,
    piece_of_label: Vec<usize>,
}

impl<'a> Flattened<'a> {
    fn new(routine: &'a Routine) -> Flattened<'a> {
        let piece_of_label = vec![0; routine.labels.len()];
        let mut flat = Flattened {
            routine,
            statements: Vec::new(),
            local_count: routine.locals.len(),
            starts: vec![0],
            piece_of_label,
        };
        let uses = routine.label_uses();
        for line in &routine.lines {
            let statement = match &line.statement {
                // The routines that are made at the start are defined by this module itself.
                Statement::Assign(Expr::Function(_), _) => continue,
                Statement::Label(label) if uses[*label] == 0 => continue,
                Statement::Label(label) => Statement::Label(*label),
                Statement::Jump(label) => Statement::Jump(*label),
                Statement::Assign(value, place) => Statement::Assign(flat.operation(value), *place),
                Statement::Evaluate(value) => Statement::Evaluate(flat.operation(value)),
                Statement::JumpIf(value, when, label) => Statement::JumpIf(flat.operand(value), *when, *label),
                Statement::Return(value) => Statement::Return(flat.operand(value)),
                Statement::Raise(value) => Statement::Raise(flat.operand(value)),
                Statement::SetItem(parts) => {
                    let [value, container, key] = parts.each_ref().map(|part| flat.operand(part));
                    Statement::Evaluate(Expr::apply("operator.setitem", [container, key, value]))
                }
                Statement::SetAttribute(parts, name) => {
                    let [value, object] = parts.each_ref().map(|part| flat.operand(part));
                    Statement::Evaluate(Expr::apply("setattr", [object, Expr::constant(name.as_str()), value]))
                }
                _ => unreachable!("the statement is for Sijuiacion"),
            };
            flat.statements.push(statement);
        }
        flat
    }

    fn keep(&mut self, value: Expr) -> Expr {
        self.local_count += 1;
        self.statements.push(Statement::Assign(value, Place::Local(self.local_count - 1)));
        Expr::Get(Place::Local(self.local_count - 1))
    }

    /// No expression sets a local, so one can be read late; a global cannot.
    fn operand(&mut self, value: &Expr) -> Expr {
        match self.operation(value) {
            atom @ (Expr::Constant(_) | Expr::Library(_) | Expr::Get(Place::Local(_))) => atom,
            other => self.keep(other),
        }
    }

    fn operation(&mut self, value: &Expr) -> Expr {
        if let Expr::Build(container, items) = value
            && items.len() > MOST_ITEMS
        {
            let list = self.keep(Expr::Build(Container::List, Vec::new()));
            let pairs = || items.chunks(2).map(|pair| Expr::Build(Container::Tuple, pair.to_vec())).collect();
            for chunk in (if *container == Container::Dict { pairs() } else { items.clone() }).chunks(MOST_ITEMS) {
                let more = self.operand(&Expr::Build(Container::List, chunk.to_vec()));
                self.statements.push(Statement::Evaluate(Expr::apply("list.extend", [list.clone(), more])));
            }
            return Expr::apply(["tuple", "list", "set", "dict"][*container as usize], [list]);
        }
        let mut flat = value.clone();
        let is_plain =
            value.parts().iter().all(|part| matches!(part, Expr::Constant(_) | Expr::Library(_) | Expr::Get(_)));
        flat.parts_mut().iter_mut().filter(|_| !is_plain).for_each(|part| *part = self.operand(part));
        flat
    }

    fn cut(&mut self) {
        let mut size = 0;
        for (position, statement) in self.statements.iter().enumerate() {
            let is_label = matches!(statement, Statement::Label(_));
            if size >= PIECE_SIZE || (is_label && size > 0) {
                self.starts.push(position);
                size = 0;
            }
            match statement {
                Statement::Label(label) => self.piece_of_label[*label] = self.starts.len() - 1,
                Statement::Assign(value, _) | Statement::Evaluate(value) => size += 2 + value.parts().len(),
                _ => size = PIECE_SIZE,
            }
        }
    }

    fn pieces(&self) -> impl Iterator<Item = &[Statement]> {
        let ends = self.starts.iter().skip(1).copied().chain([self.statements.len()]);
        self.starts.iter().zip(ends).map(|(&start, end)| &self.statements[start..end])
    }

    /// For each local, its place in the list if some piece reads it before setting it. Parameters come first.
    fn slots(&self) -> Vec<Option<usize>> {
        let mut slots = vec![None; self.local_count];
        (0..self.routine.parameters.len()).for_each(|parameter| slots[parameter] = Some(parameter + 1));
        let (mut set_in, mut next) = (vec![usize::MAX; self.local_count], self.routine.parameters.len() + 1..);
        for (piece, statements) in self.pieces().enumerate() {
            for statement in statements {
                statement.for_each_place(|place, is_set| match place {
                    Place::Local(index) if is_set => set_in[index] = piece,
                    Place::Local(index) if set_in[index] != piece && slots[index].is_none() => {
                        slots[index] = next.next()
                    }
                    _ => {}
                });
            }
        }
        slots
    }
}

struct Writer<'a> {
    spelling: &'a mut Spelling,
    run: Word,
    frame: Word,
    /// The program so far, in groups that must stay together.
    defs: &'a mut Vec<Body>,
    slots: Vec<Option<usize>>,
    body: Body,
    /// How many the current statement has used.
    temporaries: usize,
}

impl Writer<'_> {
    fn function(&mut self, flat: &Flattened, name: Word) {
        let parameters: Vec<Word> =
            (0..flat.routine.parameters.len()).map(|index| self.spelling.word(&format!("x{index}"))).collect();
        let is_straight = flat.starts.len() == 1
            && flat.statements.iter().all(|statement| !matches!(statement, Statement::Jump(_) | Statement::JumpIf(..)));
        if is_straight {
            self.slots = vec![None; flat.local_count];
            flat.statements.iter().for_each(|statement| self.statement(statement));
            return self.finish(name, parameters);
        }
        self.slots = flat.slots();
        let stem = self.spelling.text(name).to_owned();
        let names: Vec<Word> = flat.starts.iter().map(|_| self.spelling.new_global(&stem)).collect();
        let more = self.slots.iter().flatten().count() - parameters.len();
        let given = std::iter::once(Literal::None.into()).chain(parameters.iter().map(|&word| local(word)));
        let given = self.temporary(Tree::Operation(Operator::Build(Container::List), given.collect()));
        let blank = self.temporary(Tree::Operation(Operator::Build(Container::List), Box::new([Literal::None.into()])));
        let blanks =
            self.temporary(Tree::Operation(Operator::Binary(Binary::Mul), Box::new([blank, Tree::Int(more as i64)])));
        let frame = self.temporary(Tree::Operation(Operator::Binary(Binary::Add), Box::new([given, blanks])));
        let result = self.temporary(call(Tree::Global(self.run), [Tree::Global(names[0]), frame]));
        self.emit(Kind::Return(Some(result)));
        self.finish(name, parameters);
        for (index, statements) in flat.pieces().enumerate() {
            let named = |piece: usize| names.get(piece).map_or(Literal::None.into(), |&name| Tree::Global(name));
            statements
                .iter()
                .filter(|statement| matches!(statement, Statement::Assign(..) | Statement::Evaluate(_)))
                .for_each(|statement| self.statement(statement));
            match statements.last() {
                Some(raise @ Statement::Raise(_)) => self.statement(raise),
                Some(Statement::Jump(label)) => self.emit(Kind::Return(Some(named(flat.piece_of_label[*label])))),
                Some(Statement::JumpIf(condition, when, label)) => {
                    let mut choices = [named(flat.piece_of_label[*label]), named(index + 1)];
                    choices.rotate_left(usize::from(!when));
                    let is_false = self.value(&Expr::Unary(Unary::Not, Box::new(condition.clone())));
                    let (is_false, choices) = (
                        self.temporary(is_false),
                        self.temporary(Tree::Operation(Operator::Build(Container::Tuple), choices.into())),
                    );
                    self.emit(Kind::Return(Some(item(choices, is_false))));
                }
                Some(Statement::Return(value)) => {
                    let value = self.atom(value);
                    self.set_slot(0, value);
                    self.emit(Kind::Return(Some(Literal::None.into())));
                }
                _ => self.emit(Kind::Return(Some(named(index + 1)))),
            }
            self.finish(names[index], vec![self.frame]);
        }
    }

    fn finish(&mut self, name: Word, parameters: Vec<Word>) {
        self.defs.push(vec![def(name, parameters, std::mem::take(&mut self.body)).into()]);
    }

    fn emit(&mut self, kind: Kind) {
        self.body.push(kind.into());
    }

    fn temporary(&mut self, value: Tree) -> Tree {
        self.temporaries += 1;
        let holder = local(self.spelling.word(&format!("t{}", self.temporaries)));
        self.emit(Kind::Load(value, Some(holder.clone())));
        holder
    }

    fn set_slot(&mut self, slot: usize, value: Tree) {
        let store = self.spelling.apply("operator.setitem", [local(self.frame), Tree::Int(slot as i64), value]);
        self.emit(discard(store));
    }

    fn statement(&mut self, statement: &Statement) {
        self.temporaries = 0;
        let Some(value) = statement.expressions().first().map(|value| self.value(value)) else { return };
        match *statement {
            Statement::Assign(_, Place::Local(index)) if let Some(slot) = self.slots[index] => {
                let value = self.temporary(value);
                self.set_slot(slot, value);
            }
            Statement::Assign(_, place) => {
                let target = self.place(place);
                self.emit(Kind::Load(value, Some(target)));
            }
            Statement::Return(_) | Statement::Raise(_) => {
                let value = Some(self.temporary(value));
                self.emit(if matches!(statement, Statement::Return(_)) {
                    Kind::Return(value)
                } else {
                    Kind::Raise(value)
                });
            }
            _ => self.emit(discard(value)),
        }
    }

    fn place(&mut self, place: Place) -> Tree {
        match place {
            Place::Cell(cell) => Tree::Global(self.spelling.cell(cell)),
            Place::Local(index) if let Some(slot) = self.slots[index] => {
                item(local(self.frame), Tree::Int(slot as i64))
            }
            Place::Local(index) => local(self.spelling.word(&format!("x{index}"))),
        }
    }

    /// The original takes `1`, `1.0` and `True` for one constant, and reads some strings as operators.
    fn atom(&mut self, value: &Expr) -> Tree {
        let made = match value {
            Expr::Get(place) => return self.place(*place),
            Expr::Library(name) => return self.spelling.library(name.path()),
            Expr::Constant(Constant::Bool(truth)) => self.spelling.apply("bool", [Tree::Int((*truth).into())]),
            Expr::Constant(Constant::F64(bits)) => {
                let digits = self.temporary(string(&float_repr(f64::from_bits(*bits))));
                self.spelling.apply("float", [digits])
            }
            Expr::Constant(constant @ Constant::Str(_)) => self.spelling.constant(constant),
            Expr::Constant(constant) => return self.spelling.constant(constant),
            _ => unreachable!("operands are flattened, and the rest is refused earlier"),
        };
        self.temporary(made)
    }

    fn value(&mut self, value: &Expr) -> Tree {
        let mut parts: Vec<Tree> = value.parts().iter().map(|part| self.atom(part)).collect();
        let mut callable = |writer: &mut Self| match parts.remove(0) {
            literal @ (Tree::Int(_) | Tree::Literal(_)) => writer.temporary(literal),
            other => other,
        };
        match value {
            Expr::Call(_) => call(callable(self), parts),
            Expr::Item(_) => item(callable(self), parts.remove(0)),
            Expr::Attribute(_, name) => {
                parts.push(self.temporary(string(name)));
                self.spelling.apply("getattr", parts)
            }
            Expr::Unary(Unary::Invert, _) => self.spelling.apply("operator.invert", parts),
            Expr::Unary(op, _) => {
                let operand = callable(self);
                self.spelling.unary(*op, operand)
            }
            Expr::Binary(Binary::In, _) => self.spelling.apply("operator.contains", parts.into_iter().rev()),
            // The original also works an operator on two literals out as it assembles, errors and all.
            Expr::Binary(op, operands)
                if matches!(op, Binary::Shl | Binary::Shr | Binary::Xor | Binary::MatMul)
                    || operands.iter().all(|operand| !matches!(operand, Expr::Get(_))) =>
            {
                self.spelling.apply(&function_of(*op).expect("each of these has a function"), parts)
            }
            Expr::Binary(op, _) => Tree::Operation(Operator::Binary(*op), parts.into()),
            Expr::Build(container, _) => Tree::Operation(Operator::Build(*container), parts.into()),
            atom => self.atom(atom),
        }
    }
}
