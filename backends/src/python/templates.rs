//! What each op is in Python, as a table of small definitions.
//!
//! A definition is `parameters: clause; clause; ...`. A clause `test -> value` gives the value if the test holds, a last
//! clause gives its value, and any other is evaluated for its effect. A name is a parameter, `@` and another
//! definition, or an object of the library, where `operator.` may be left out. `UNSET` is `undefined`.
//!
//! A definition of one clause that uses its parameters once each and in order is written in place. Any other becomes a
//! helper function.

use std::sync::LazyLock;

use irtool_formats::pyasm::code::{Binary, Container, Unary};
use irtool_formats::python::LibraryName;
use irtool_ir::{Constant, Op};

use super::{Expr, Place};

/// An op's name, or the name of a helper, and its definition.
const DEFINITIONS: &[(&str, &str)] = &[
    ("kind", "a: is_(type(a), list) -> getitem(a, 0); is_(type(a), int) -> 2; is_(type(a), str) -> 4; is_(type(a), float) -> 3;
        is_(a, None) -> 7; is_(a, UNSET) -> 1; is_(type(a), bool) -> 0; 5"),
    ("same", "a b: is_(a, b)"),
    ("is.narrow", "a: is_(type(a), str)"),
    ("not", "a: not_(a)"),
    ("exit", "a: sys.exit(a)"),
    ("int.add word.add f64.add str.concat py.add", "a b: add(a, b)"),
    ("int.sub word.sub f64.sub py.sub", "a b: sub(a, b)"),
    ("int.mul word.mul f64.mul py.mul", "a b: mul(a, b)"),
    ("int.div word.div py.floordiv", "a b: floordiv(a, b)"),
    ("int.mod word.mod py.mod", "a b: mod(a, b)"),
    ("int.and word.and py.and", "a b: and_(a, b)"),
    ("int.or word.or py.or", "a b: or_(a, b)"),
    ("int.xor word.xor py.xor", "a b: xor(a, b)"),
    ("int.shl word.shl py.lshift", "a b: lshift(a, b)"),
    ("int.shr word.shr py.rshift", "a b: rshift(a, b)"),
    ("int.eq word.eq f64.eq str.eq py.eq", "a b: eq(a, b)"),
    ("int.lt word.lt f64.lt str.lt py.lt", "a b: lt(a, b)"),
    ("int.le word.le f64.le py.le", "a b: le(a, b)"),
    ("int.monus", "a b: max(sub(a, b), 0)"),
    ("int.to_str word.to_str", "a: str(a)"),
    // From 2^1024 - 2^970 on, an integer rounds to infinity, which `float` would raise an error for.
    ("int.to_f64", "a: lt(abs(a), lshift(18014398509481983, 970)) -> float(a); lt(a, 0) -> neg(math.inf); math.inf"),
    ("word.to_f64", "a: float(a)"),
    ("bool.to_int f64.to_word f64.to_int", "a: int(a)"),
    ("f64.neg py.neg", "a: neg(a)"),
    ("f64.div", "a b: eq(b, 0.0) -> mul(a, math.copysign(math.inf, b)); truediv(a, b)"),
    ("f64.rem", "a b: eq(b, 0.0) -> math.nan; math.isinf(a) -> math.nan; math.fmod(a, b)"),
    ("f64.floor", "a: math.isfinite(a) -> floordiv(a, 1.0); a"),
    ("f64.sqrt", "a: lt(a, 0.0) -> math.nan; math.sqrt(a)"),
    ("f64.sin", "a: math.isinf(a) -> math.nan; math.sin(a)"),
    ("f64.cos", "a: math.isinf(a) -> math.nan; math.cos(a)"),
    ("f64.tan", "a: math.isinf(a) -> math.nan; math.tan(a)"),
    ("f64.exp", "a: gt(a, 709.782712893384) -> math.inf; math.exp(a)"),
    ("f64.log", "a: eq(a, 0.0) -> neg(math.inf); lt(a, 0.0) -> math.nan; math.log(a)"),
    ("f64.atan2", "a b: math.atan2(a, b)"),
    // `math.pow` raises an error where C's gives a NaN or an infinity, so those cases are found beforehand.
    ("f64.pow", "a b: not_(and_(math.isfinite(a), math.isfinite(b))) -> math.pow(a, b);
        and_(eq(a, 0.0), lt(b, 0.0)) -> @infinite_power(a, b); eq(a, 0.0) -> math.pow(a, b);
        and_(lt(a, 0.0), ne(math.fmod(b, 1.0), 0.0)) -> math.nan; @power_overflows(abs(a), b) -> @infinite_power(a, b); math.pow(a, b)"),
    ("infinite_power", "a b: mul(math.inf, math.pow(math.copysign(1.0, a), eq(abs(math.fmod(b, 2.0)), 1.0)))"),
    ("power_overflows", "a b: lt(mul(b, math.log2(a)), 1023.0) -> False; gt(mul(b, math.log2(a)), 1025.0) -> True; eq(b, 1.0) -> False;
        math.isinf(mul(math.pow(a, mul(b, 0.5)), math.pow(a, mul(b, 0.5))))"),
    ("str.len array.len", "a: len(a)"),
    ("str.unit", "a b: ord(getitem(a, b))"),
    ("str.from_unit", "a: chr(a)"),
    ("str.slice", "a b c: getitem(a, slice(b, c))"),
    ("array.get py.getitem", "a b: getitem(a, b)"),
    ("array.set", "a b c: setitem(a, b, c)"),
    ("array.push", "a b: list.append(a, b)"),
    ("array.truncate", "a b: delitem(a, slice(b, None))"),
    ("io.read_line", ": sys.stdin.readline()"),
    ("io.write", "a: sys.stdout.write(a)"),
    ("io.write_error", "a: sys.stderr.write(a)"),
    ("io.print_int", "a: print(a)"),
    ("py.read_int", ": int(input())"),
    ("py.truth", "a: truth(a)"),
    ("py.not", "a: not_(a)"),
    ("py.pos", "a: pos(a)"),
    ("py.invert", "a: invert(a)"),
    ("py.abs", "a: abs(a)"),
    ("py.matmul", "a b: matmul(a, b)"),
    ("py.truediv", "a b: truediv(a, b)"),
    ("py.pow", "a b: pow(a, b)"),
    ("py.gt", "a b: gt(a, b)"),
    ("py.ge", "a b: ge(a, b)"),
    ("py.ne", "a b: ne(a, b)"),
    ("py.is", "a b: is_(a, b)"),
    ("py.is_not", "a b: is_not(a, b)"),
    ("py.contains", "a b: contains(a, b)"),
    ("py.display", "value: is_(value, None) -> None; print(repr(value))"),
    ("py.switch_key", "key: isinstance(key, int) -> int(key); set_of(key); not_(isinstance(key, float)) -> -1; float.is_integer(key) -> int(key); -1"),
    ("py.unpack", "items count: @exactly(tuple(itertools.islice(items, add(count, 1))), count)"),
    ("exactly", "items count: eq(len(items), count) -> items; raise(ValueError('wrong number of values to unpack'))"),
    ("py.bound", "value kind name: is_not(value, UNSET) -> value; raise(kind(add(name, ' is read before it is set')))"),
    // Sijuiacion cannot raise, so it ends the program as an uncaught exception would.
    ("report", "error: isinstance(error, BaseException) -> @report_instance(error);
        not_(isinstance(error, type)) -> @report_instance(TypeError('exceptions must derive from BaseException'));
        issubclass(error, BaseException) -> @report_instance(error()); @report(None)"),
    ("report_instance", "error: isinstance(error, SystemExit) -> sys.exit(next(iter(getattr(error, 'args')), None));
        sys.exit(add(add(getattr(type(error), '__name__'), ': '), str(error)))"),
];

/// In a definition's trees, a local is a parameter and a cell is another definition, or else this.
pub(super) const UNSET: usize = usize::MAX;
/// In a definition's trees, a call of this cell raises its argument.
pub(super) const RAISE: usize = usize::MAX - 1;

pub(super) struct Template {
    pub name: &'static str,
    pub parameters: Vec<&'static str>,
    /// Each value, with its test.
    pub clauses: Vec<(Option<Expr>, Expr)>,
    pub is_inline: bool,
}

pub(super) static TEMPLATES: LazyLock<Vec<Template>> = LazyLock::new(|| DEFINITIONS.iter().map(parse).collect());

pub(super) fn named(name: &str) -> Option<usize> {
    DEFINITIONS.iter().position(|definition| definition.0.split(' ').any(|listed| listed == name))
}

pub(super) fn of_op(op: Op) -> Option<usize> {
    static BY_OP: LazyLock<Vec<Option<usize>>> = LazyLock::new(|| Op::ALL.iter().map(|op| named(op.name())).collect());
    BY_OP[op as usize]
}

fn parse(&(name, text): &(&'static str, &'static str)) -> Template {
    let (parameters, body) = text.split_once(':').expect("a definition has a colon");
    let parameters: Vec<&str> = parameters.split_whitespace().collect();
    let tree = |text: &'static str| Reader { rest: text, parameters: &parameters }.tree();
    let clause = |text: &'static str| {
        text.split_once("->").map_or_else(|| (None, tree(text)), |(test, value)| (Some(tree(test)), tree(value)))
    };
    let clauses: Vec<_> = body.split(';').map(clause).collect();
    let mut uses = Vec::new();
    clauses[0]
        .1
        .walk(&mut |part| uses.extend(if let Expr::Get(Place::Local(index)) = part { Some(*index) } else { None }));
    let is_inline = clauses.len() == 1 && uses.into_iter().eq(0..parameters.len());
    Template { name, parameters, clauses, is_inline }
}

/// Reads the table above, and nothing from a program.
struct Reader<'a> {
    rest: &'static str,
    parameters: &'a [&'static str],
}

impl Reader<'_> {
    fn eat(&mut self, mark: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn until(&mut self, stops: &[char]) -> &'static str {
        let (taken, rest) = self.rest.split_at(self.rest.find(stops).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn tree(&mut self) -> Expr {
        if self.eat('\'') {
            let text = self.until(&['\'']);
            self.eat('\'');
            return Expr::constant(text);
        }
        let word = self.until(&['(', ')', ',']).trim();
        if !self.eat('(') {
            return self.atom(word);
        }
        let mut arguments = Vec::new();
        while !self.eat(')') {
            arguments.push(self.tree());
            self.eat(',');
        }
        if word == "set_of" { Expr::Build(Container::Set, arguments) } else { call(self.atom(word), arguments) }
    }

    fn atom(&self, word: &str) -> Expr {
        let library = LibraryName::find(word)
            .filter(|_| word != "pow")
            .or_else(|| LibraryName::find(&format!("operator.{word}")));
        match word {
            _ if let Some(index) = self.parameters.iter().position(|&name| name == word) => {
                Expr::Get(Place::Local(index))
            }
            _ if let Some(name) = word.strip_prefix('@') => {
                Expr::Get(Place::Cell(named(name).expect("the helper is defined")))
            }
            _ if let Some(name) = library => name.as_float().map_or(Expr::Library(name), Expr::constant),
            "UNSET" => Expr::Get(Place::Cell(UNSET)),
            "raise" => Expr::Get(Place::Cell(RAISE)),
            "None" => Expr::Constant(Constant::Null),
            "True" | "False" => Expr::constant(word == "True"),
            _ => word
                .parse::<i64>()
                .map_or_else(|_| Expr::constant(word.parse::<f64>().expect("the word is a number")), Expr::constant),
        }
    }
}

/// The function of `operator` that does what a binary operator does, if there is one.
pub(crate) fn function_of(op: Binary) -> Option<String> {
    Some(match op {
        Binary::In | Binary::NotIn => return None,
        Binary::Is => "operator.is_".into(),
        Binary::IsNot => "operator.is_not".into(),
        Binary::And | Binary::Or => format!("operator.{}_", op.stem()),
        _ => format!("operator.{}", op.stem()),
    })
}

/// The functions of `operator` that do what the unary operators do.
pub(crate) const UNARY_FUNCTIONS: [(Unary, &str); 5] = [
    (Unary::Negate, "operator.neg"),
    (Unary::Plus, "operator.pos"),
    (Unary::Invert, "operator.invert"),
    (Unary::Not, "operator.not_"),
    (Unary::Truth, "operator.truth"),
];

/// A call; or, for a function of `operator`, the operator itself.
pub(super) fn call(callee: Expr, mut arguments: Vec<Expr>) -> Expr {
    static BINARY: LazyLock<Vec<(Binary, String)>> =
        LazyLock::new(|| Binary::ALL.iter().filter_map(|&op| Some((op, function_of(op)?))).collect());
    let path = if let Expr::Library(name) = &callee { name.path() } else { "" };
    let pair = |arguments: &mut Vec<Expr>| Box::new([arguments.remove(0), arguments.remove(0)]);
    match arguments.len() {
        _ if !path.starts_with("operator.") => {}
        1 if let Some(&(op, _)) = UNARY_FUNCTIONS.iter().find(|row| row.1 == path) => {
            return Expr::Unary(op, Box::new(arguments.remove(0)));
        }
        2 if let Some(&(op, _)) = BINARY.iter().find(|row| row.1 == path) => {
            return Expr::Binary(op, pair(&mut arguments));
        }
        2 if path == "operator.getitem" => return Expr::Item(pair(&mut arguments)),
        _ => {}
    }
    arguments.insert(0, callee);
    Expr::Call(arguments)
}
