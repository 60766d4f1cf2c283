//! Writes a question as SMT-LIB text.
//!
//! No one theory suits every question, so there are several encodings. Each either gives an operation its exact meaning
//! or leaves it uninterpreted, so "unsatisfiable" is right in all of them.

use std::fmt::Write;

use irtool_ir::Kinds;
use rustc_hash::FxHashMap;

use crate::term::{FloatOp, Head, Label, Node, Sort, Term, Terms, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Integers {
    /// Unbounded, with products and quotients of unknowns uninterpreted.
    Linear,
    Nonlinear,
    /// Bit vectors, each as wide as its term's range needs.
    Bits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Encoding {
    pub integers: Integers,
    pub exact_floats: bool,
}

pub(super) struct Script {
    pub text: String,
    /// Whether every arithmetic operation has its exact meaning.
    pub is_exact: bool,
}

/// The constructors of values.
const CONSTRUCTORS: [(Kinds, &str); 9] = [
    (Kinds::UNDEFINED, "undefined"),
    (Kinds::NULL, "null"),
    (Kinds::BOOL, "boolean"),
    (Kinds::INT, "integer"),
    (Kinds::F64, "double"),
    (Kinds::STR, "text"),
    (Kinds::FUNC, "function"),
    (Kinds::OBJECT, "object"),
    (Kinds::REFERENCE, "reference"),
];

fn constructor(sort: Sort) -> &'static str {
    CONSTRUCTORS.iter().find(|row| row.0 == sort.kinds()).map_or("null", |row| row.1)
}

pub(super) struct Encoder<'a> {
    pub terms: &'a Terms,
    pub encoding: Encoding,
    /// The width of a bit vector in a value, or as an argument of an uninterpreted function.
    pub common_width: u32,
    pub is_exact: bool,
    /// Whether a product is halved, so that its parity matters.
    pub has_halves: bool,
    declarations: String,
    functions: FxHashMap<(String, String), String>,
    labels: FxHashMap<Label, usize>,
    bindings: Vec<String>,
    /// The name of each term, at a width for bit vectors.
    pub names: FxHashMap<(Term, u32), String>,
    /// What is known of the unknowns and the uninterpreted functions.
    pub lemmas: Vec<String>,
    has_values: bool,
}

/// The script that asserts a condition and names the probes `p0`, `p1`, ...; `None` if the encoding cannot say it.
pub(super) fn encode(terms: &Terms, encoding: Encoding, condition: Term, probes: &[Term]) -> Option<Script> {
    let mut encoder = Encoder {
        terms,
        encoding,
        common_width: 64,
        is_exact: true,
        has_halves: false,
        declarations: String::new(),
        functions: FxHashMap::default(),
        labels: FxHashMap::default(),
        bindings: Vec::new(),
        names: FxHashMap::default(),
        lemmas: Vec::new(),
        has_values: false,
    };
    if encoding.integers == Integers::Bits {
        encoder.common_width = super::bits::common_width(terms, condition, probes)?;
    }
    terms.walk(&[condition], |_, node| {
        let has_product = |term| terms.node(term).args.iter().any(|&it| terms.node(it).head == Head::Product);
        encoder.has_halves |=
            matches!(node.head, Head::Integer(_)) && node.args[1] == terms.int(2) && has_product(node.args[0]);
    });
    let goal = encoder.term(condition)?;
    for (index, &probe) in probes.iter().enumerate() {
        let (value, sort) = (encoder.term(probe)?, encoder.sort(terms.sort(probe)));
        let _ = writeln!(encoder.declarations, "(declare-const p{index} {sort})");
        encoder.lemmas.push(format!("(= p{index} {value})"));
    }
    let mut text = String::from("(declare-sort Text 0)\n(declare-sort World 0)\n(declare-sort Double 0)\n");
    if encoder.has_values {
        let [value, int, float] = [Sort::Value, Sort::Int, Sort::Float].map(|sort| encoder.sort(sort));
        let _ = writeln!(
            text,
            "(declare-datatypes (({value} 0)) (((undefined) (null) (boolean (of-boolean Bool)) \
             (integer (of-integer {int})) (double (of-double {float})) (text (of-text Text)) \
             (function (of-function Int)) (object (of-object Int)) (reference (of-reference Int)))))"
        );
    }
    text += &encoder.declarations;
    text += "(assert\n";
    for (index, binding) in encoder.bindings.iter().enumerate() {
        let _ = writeln!(text, "(let ((t{index} {binding}))");
    }
    let _ = writeln!(text, "(and true {goal}\n{}){})", encoder.lemmas.join("\n"), ")".repeat(encoder.bindings.len()));
    Some(Script { text, is_exact: encoder.is_exact })
}

impl Encoder<'_> {
    pub fn sort(&mut self, sort: Sort) -> String {
        let is_bits = self.encoding.integers == Integers::Bits;
        match sort {
            Sort::Int if is_bits => format!("(_ BitVec {})", self.common_width),
            Sort::Float if self.encoding.exact_floats => "Float64".into(),
            Sort::Float => "Double".into(),
            Sort::Cursor => "Int".into(),
            // Z3 knows a datatype by its name, so each layout has its own.
            Sort::Value => {
                self.has_values = true;
                format!("Value{}{}", if is_bits { self.common_width } else { 0 }, self.sort(Sort::Float))
            }
            _ => format!("{sort:?}"),
        }
    }

    /// Gives an expression a name.
    pub fn bind(&mut self, expression: String) -> String {
        if !expression.starts_with('(') {
            return expression;
        }
        self.bindings.push(expression);
        format!("t{}", self.bindings.len() - 1)
    }

    /// An application of an uninterpreted function to arguments, each with its sort.
    pub fn uninterpreted(&mut self, name: &str, args: &[(String, String)], result: &str) -> String {
        let sorts: Vec<&str> = args.iter().map(|arg| &*arg.1).collect();
        let (signature, count) = (format!("({}) {result}", sorts.join(" ")), self.functions.len());
        let function = self.functions.entry((name.into(), signature.clone())).or_insert_with(|| {
            let _ = writeln!(self.declarations, "(declare-fun f{count} {signature}) ; {}", name.escape_default());
            format!("f{count}")
        });
        let call = args.iter().fold(function.clone(), |call, arg| call + " " + &arg.0);
        self.bind(if args.is_empty() { call } else { format!("({call})") })
    }

    pub fn arguments(&mut self, args: &[Term]) -> Option<Vec<(String, String)>> {
        args.iter().map(|&arg| Some((self.term(arg)?, self.sort(self.terms.sort(arg))))).collect()
    }

    /// A symbol or an application, as an unknown of a sort.
    pub fn unknown(&mut self, term: Term, node: &Node, sort: &str) -> Option<String> {
        match &node.head {
            // What is read at a known place is a constant of its own, which keeps arithmetic questions pure.
            Head::Apply(label) if super::line_of(self.terms, term).is_some() => {
                Some(self.uninterpreted(&format!("{} {term:?}", label.name), &[], sort))
            }
            Head::Apply(label) => {
                let count = self.labels.len();
                let number = *self.labels.entry((**label).clone()).or_insert(count);
                let args = self.arguments(&node.args)?;
                Some(self.uninterpreted(&format!("{} #{number}", label.name), &args, sort))
            }
            _ => Some(self.uninterpreted(&format!("{term:?}"), &[], sort)),
        }
    }

    /// A constant of an uninterpreted sort, which differs from every other.
    fn distinct(&mut self, term: Term, sort: Sort) -> String {
        let sort = self.sort(sort);
        let name = self.uninterpreted(&format!("constant {term:?}"), &[], &sort);
        let (number, index) = (self.functions.len(), self.uninterpreted("index", &[(name.clone(), sort)], "Int"));
        self.lemmas.push(format!("(= {index} {number})"));
        name
    }

    pub fn term(&mut self, term: Term) -> Option<String> {
        let node = self.terms.node(term);
        if node.sort == Sort::Int && self.encoding.integers == Integers::Bits {
            return self.bits(term, self.common_width);
        }
        if let Some(name) = self.names.get(&(term, 0)) {
            return Some(name.clone());
        }
        let expression = self.expression(term, &node)?;
        let name = self.bind(expression);
        self.names.insert((term, 0), name.clone());
        Some(name)
    }

    pub fn call(&mut self, function: &str, args: &[Term]) -> Option<String> {
        let args: Vec<String> = args.iter().map(|&arg| self.term(arg)).collect::<Option<_>>()?;
        Some(format!("({function} {})", args.join(" ")))
    }

    fn expression(&mut self, term: Term, node: &Node) -> Option<String> {
        Some(match &node.head {
            Head::Bool(value) => value.to_string(),
            Head::Not => self.call("not", &node.args)?,
            Head::And => self.call("and", &node.args)?,
            Head::Ite => self.call("ite", &node.args)?,
            Head::Same => self.call("=", &node.args)?,
            Head::IsZero | Head::NotNegative if self.encoding.integers == Integers::Bits => self.compare_bits(node)?,
            Head::IsZero => self.call("= 0", &node.args)?,
            Head::NotNegative => self.call("<= 0", &node.args)?,
            Head::Int(_) | Head::Sum(_) | Head::Product | Head::Integer(_) | Head::Wrap(_) => {
                self.integer(term, node)?
            }
            Head::Float(bits) if self.encoding.exact_floats => format!("((_ to_fp 11 53) #x{bits:016x})"),
            Head::Float(_) | Head::Text(_) | Head::Start => self.distinct(term, node.sort),
            Head::Floating(op) => self.floating(*op, node)?,
            Head::Concat => {
                let pieces = self.arguments(&node.args)?.into_iter();
                let join = |a, b| (self.uninterpreted("concat", &[a, b], "Text"), "Text".to_owned());
                pieces.reduce(join)?.0
            }
            Head::Undefined | Head::Null => {
                self.has_values = true;
                if node.head == Head::Null { "null" } else { "undefined" }.into()
            }
            Head::Boxed => {
                self.has_values = true;
                self.call(constructor(self.terms.sort(node.args[0])), &node.args)?
            }
            Head::Unboxed(sort) => self.payload(*sort, node.args[0])?,
            Head::Is(kinds) => is(*kinds, &self.term(node.args[0])?),
            Head::Position(lines) => lines.to_string(),
            Head::Symbol(..) | Head::Apply(_) => {
                let sort = self.sort(node.sort);
                let name = self.unknown(term, node, &sort)?;
                self.constrain(&name, node.sort, &node.ty);
                name
            }
        })
    }

    pub fn payload(&mut self, sort: Sort, value: Term) -> Option<String> {
        let (value, otherwise) = (self.term(value)?, self.term(self.terms.unboxed(sort, Term::NULL))?);
        Some(format!("(ite {} (of-{} {value}) {otherwise})", is(sort.kinds(), &value), constructor(sort)))
    }

    /// Says what is known of an unknown.
    pub fn constrain(&mut self, name: &str, sort: Sort, ty: &Type) {
        let bounds = |integer: &str| {
            let is_bits = self.encoding.integers == Integers::Bits;
            let bounds = [(&ty.range.low, ">=", "bvsge"), (&ty.range.high, "<=", "bvsle")].into_iter();
            let bounds = bounds.filter_map(|(bound, relation, on_bits)| match bound.as_ref()? {
                bound if is_bits => {
                    Some(format!(" ({on_bits} {integer} {})", super::bits::literal(bound, self.common_width)))
                }
                bound => Some(format!(" ({relation} {integer} {})", super::integers::literal(bound))),
            });
            format!("(and true{})", bounds.collect::<String>())
        };
        let lemma = match sort {
            Sort::Int => bounds(name),
            Sort::Value => {
                let (kinds, is_integer) = (is(ty.kinds, name), is(Kinds::INT, name));
                format!("(and {kinds} (=> {is_integer} {}))", bounds(&format!("(of-integer {name})")))
            }
            _ => return,
        };
        self.lemmas.push(lemma);
    }

    fn floating(&mut self, op: FloatOp, node: &Node) -> Option<String> {
        let function = match op {
            _ if !self.encoding.exact_floats => None,
            FloatOp::FromInt if self.encoding.integers == Integers::Bits => Some("(_ to_fp 11 53) RNE"),
            FloatOp::Add => Some("fp.add RNE"),
            FloatOp::Sub => Some("fp.sub RNE"),
            FloatOp::Mul => Some("fp.mul RNE"),
            FloatOp::Div => Some("fp.div RNE"),
            FloatOp::Neg => Some("fp.neg"),
            FloatOp::Floor => Some("fp.roundToIntegral RTN"),
            FloatOp::Sqrt => Some("fp.sqrt RNE"),
            FloatOp::Eq => Some("fp.eq"),
            FloatOp::Lt => Some("fp.lt"),
            FloatOp::Le => Some("fp.leq"),
            FloatOp::Rem | FloatOp::FromInt | FloatOp::Truncate | FloatOp::ToI32 => None,
        };
        if let Some(function) = function {
            return self.call(function, &node.args);
        }
        self.is_exact = false;
        let (args, sort) = (self.arguments(&node.args)?, self.sort(node.sort));
        let name = self.uninterpreted(&format!("{op:?}"), &args, &sort);
        self.constrain(&name, node.sort, &node.ty);
        Some(name)
    }
}

fn is(kinds: Kinds, value: &str) -> String {
    let tests =
        CONSTRUCTORS.iter().filter(|row| row.0.overlaps(kinds)).map(|row| format!(" ((_ is {}) {value})", row.1));
    format!("(or false{})", tests.collect::<String>())
}
