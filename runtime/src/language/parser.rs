//! Builds the syntax tree by recursive descent.

use irtool_ir::{Constant, Effects, Kinds, Op};
use irtool_source::{Diagnostic, SourceFile, Span};

use super::lexer::{Token, place_of, tokens};
use super::{Attribute, Body, Expr, Function, Item, Name, Operator, Pattern, Place, Record, Statement};
use crate::Signature;

type Parsed<T> = Result<T, Diagnostic>;

/// The deepest that a syntax tree may be. The compiler walks it by recursion.
const DEEPEST: u32 = 200;

pub(crate) fn parse(file: Name, text: Name) -> Parsed<Vec<(Place, Item)>> {
    Parser::new(place_of(file, 1, &[]), text, Vec::new())?.items(Parser::item)
}

/// Reads the items of a dialect. `text` has its lines where `file` has them.
pub(crate) fn parse_dialect(file: &SourceFile, text: Name) -> Parsed<Vec<(Place, Item)>> {
    let mut spans = Vec::new();
    let mut start = 0;
    for line in text.split('\n') {
        let indent = line.len() - line.trim_start().len();
        spans.push(file.span(start + indent, start + line.len()));
        start += line.len() + 1;
    }
    Parser::new(place_of("", 1, &spans), text, spans)?.items(Parser::dialect_item)
}

impl Function {
    pub(crate) fn body(&self) -> Parsed<&Body> {
        let parse = || Parser::new(self.place, self.body_text, Vec::new())?.body();
        self.body.get_or_init(parse).as_ref().map_err(Clone::clone)
    }
}

const COMPARISON: u8 = 3;

/// A binary operator's meaning and how tightly it binds. The order is Rust's.
fn operator(mark: &str) -> Option<(Operator, u8)> {
    let (op, precedence) = match mark {
        "==" | "!=" => (Op::WordEq, COMPARISON),
        "<" | ">" => (Op::WordLt, COMPARISON),
        "<=" | ">=" => (Op::WordLe, COMPARISON),
        "==." | "!=." => (Op::F64Eq, COMPARISON),
        "<." | ">." => (Op::F64Lt, COMPARISON),
        "<=." | ">=." => (Op::F64Le, COMPARISON),
        "|" => (Op::WordOr, 4),
        "^" => (Op::WordXor, 5),
        "&" => (Op::WordAnd, 6),
        "<<" => (Op::WordShl, 7),
        ">>" => (Op::WordShr, 7),
        "+" => (Op::WordAdd, 8),
        "-" => (Op::WordSub, 8),
        "+." => (Op::F64Add, 8),
        "-." => (Op::F64Sub, 8),
        "++" => (Op::StrConcat, 8),
        "*" => (Op::WordMul, 9),
        "/" => (Op::WordDiv, 9),
        "%" => (Op::WordMod, 9),
        "*." => (Op::F64Mul, 9),
        "/." => (Op::F64Div, 9),
        _ => return None,
    };
    let swapped = precedence == COMPARISON && mark.starts_with('>');
    Some((Operator { op, swapped, negated: mark.starts_with('!') }, precedence))
}

fn is_letter(letter: char) -> bool {
    letter.is_ascii_alphabetic() || letter == '_'
}

fn check_distinct(params: &[Name], place: Place) -> Parsed<()> {
    match params.iter().enumerate().find(|&(index, name)| params[..index].contains(name)) {
        Some((_, name)) => Err(place.error(format!("two parameters are named `{name}`"))),
        None => Ok(()),
    }
}

struct Parser {
    file: Name,
    tokens: Vec<(Token, u32)>,
    next: usize,
    /// The span of each line, if the text is a user's.
    spans: Vec<Span>,
    /// How deep in the syntax tree the part being read stands.
    depth: u32,
}

impl Parser {
    fn new(start: Place, text: Name, spans: Vec<Span>) -> Parsed<Parser> {
        Ok(Parser { file: start.file, tokens: tokens(start, text, &spans)?, next: 0, spans, depth: 0 })
    }

    fn items(mut self, item: fn(&mut Parser) -> Parsed<Item>) -> Parsed<Vec<(Place, Item)>> {
        let mut items = Vec::new();
        while *self.peek() != Token::End {
            items.push((self.place(), item(&mut self)?));
        }
        Ok(items)
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > DEEPEST { Err(self.place().error(format!("this nests deeper than {DEEPEST}"))) } else { Ok(()) }
    }

    /// Reads something one level further down.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.descend()?;
        let result = read(self);
        self.depth = depth;
        result
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn peek_word(&self) -> Name {
        if let Token::Word(word) = self.peek() { word } else { "" }
    }

    fn place(&self) -> Place {
        place_of(self.file, self.tokens[self.next].1, &self.spans)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        self.place().error(format!("expected {what}, found {}", self.peek()))
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.peek_word() == word;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    fn name(&mut self) -> Parsed<Name> {
        let word = self.peek_word();
        if !word.starts_with(is_letter) {
            return Err(self.expected("a name"));
        }
        self.next += 1;
        Ok(word)
    }

    fn literal(&mut self) -> Option<Constant> {
        let Token::Literal(constant) = self.peek().clone() else { return None };
        self.next += 1;
        Some(constant)
    }

    fn string(&mut self) -> Parsed<String> {
        self.literal().and_then(|key| key.as_ascii().map(str::to_owned)).ok_or_else(|| self.expected("a string"))
    }

    fn op(&mut self) -> Parsed<Op> {
        let op = Op::from_name(self.peek_word()).ok_or_else(|| self.expected("an op"))?;
        self.next += 1;
        Ok(op)
    }

    /// Items with commas between or after them, up to `close`.
    fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if self.peek_word() != close {
                self.expect(",")?;
            }
        }
        Ok(items)
    }

    fn item(&mut self) -> Parsed<Item> {
        let mut attributes = Vec::new();
        while self.eat("#") {
            self.expect("[")?;
            attributes.extend(self.list("]", Self::attribute)?);
        }
        let place = self.place();
        if self.eat("refuse") {
            return Ok(Item::Refuse(self.op()?, self.list(";", Self::string)?));
        }
        let (keyword, name) = (self.name()?, self.name()?);
        let mut function = Function {
            name,
            place,
            attributes,
            params: Vec::new(),
            has_rest: false,
            body_text: "",
            body: Default::default(),
        };
        match keyword {
            "const" => Ok(Item::Const(name, self.initialiser()?)),
            "global" => {
                function.body = Ok(vec![(place, Statement::Return(self.initialiser()?))]).into();
                Ok(Item::Global(function))
            }
            "record" => {
                let poses_as = if self.eat(":") { Some(self.name()?) } else { None };
                self.expect("{")?;
                Ok(Item::Record(Record { name, poses_as, fields: self.list("}", Self::name)? }))
            }
            "fn" => {
                self.expect("(")?;
                function.params = self.list(")", |parser| {
                    function.has_rest = parser.eat("...");
                    parser.name()
                })?;
                check_distinct(&function.params, place)?;
                if let Token::Body(text) = *self.peek() {
                    (function.body_text, self.next) = (text, self.next + 1);
                } else {
                    function.body = Ok(self.body()?).into();
                }
                Ok(Item::Function(function))
            }
            _ => Err(place.error("expected `fn`, `record`, `const`, `global` or `refuse`")),
        }
    }

    /// A dialect has no records, globals or attributes, since an op must mean the same in every module.
    fn dialect_item(&mut self) -> Parsed<Item> {
        match self.peek_word() {
            "op" => self.op_definition(),
            "fn" => self.item(),
            "const" => {
                let (place, first) = (self.place(), self.next);
                let item = self.item()?;
                // Names are replaced by what they stand for, so a constant that named itself would never end.
                let is_name = |token: &Token| matches!(token, Token::Word(word) if word.starts_with(is_letter));
                let mut value = self.tokens[first..self.next].iter().skip_while(|it| it.0 != Token::Word("="));
                if value.any(|it| is_name(&it.0)) {
                    return Err(place.error("a constant of a dialect is made of numbers and strings alone"));
                }
                Ok(item)
            }
            "rule" => Err(self.place().error("a rule starts in the first column, with its name on the same line")),
            _ => Err(self.expected("`op`, `fn`, `const` or `rule`")),
        }
    }

    /// `op family.name(a, b) -> int throws { … }`
    fn op_definition(&mut self) -> Parsed<Item> {
        let place = self.place();
        self.expect("op")?;
        let name = self.name()?;
        self.expect("(")?;
        let params = self.list(")", Self::name)?;
        check_distinct(&params, place)?;
        let result = if self.eat("-") { Some(self.expect(">").and_then(|()| self.kinds())?) } else { None };
        let effects = if self.eat("throws") {
            Effects::THROWS
        } else if self.eat("effects") {
            Effects::CALLS
        } else {
            Effects::PURE
        };
        let attributes = vec![Attribute::DefinesOp(Signature { result, effects })];
        let body = Ok(self.body()?).into();
        Ok(Item::Function(Function { name, place, attributes, params, has_rest: false, body_text: "", body }))
    }

    fn kinds(&mut self) -> Parsed<Kinds> {
        let tagged = Kinds::TAGGED.iter().map(|&(kinds, _, name)| (kinds, name));
        let mut named = tagged.chain([(Kinds::OBJECT, "array"), (Kinds::ANY, "any")]);
        let found = named.find(|row| row.1 == self.peek_word());
        let (kinds, _) = found.ok_or_else(|| self.expected("`int`, `bool`, `f64`, `str`, `array` or `any`"))?;
        self.next += 1;
        Ok(kinds)
    }

    fn attribute(&mut self) -> Parsed<Attribute> {
        let (place, name) = (self.place(), self.name()?);
        let has_arguments = self.eat("(");
        let attribute = match (name, has_arguments) {
            ("inline", false) => return Ok(Attribute::Inline),
            ("raw", false) => return Ok(Attribute::Raw),
            ("test", false) => return Ok(Attribute::Test),
            ("op", true) => {
                Attribute::Op(self.op()?, if self.peek_word() == ")" { None } else { Some(self.string()?) })
            }
            ("named", true) => Attribute::Named(self.string()?),
            ("hook", true) => Attribute::Hook(self.name()?),
            _ => return Err(place.error(format!("unknown attribute `{name}`"))),
        };
        self.expect(")").map(|()| attribute)
    }

    fn initialiser(&mut self) -> Parsed<Expr> {
        self.expect("=")?;
        self.last_expression()
    }

    fn last_expression(&mut self) -> Parsed<Expr> {
        let value = self.expression()?;
        self.expect(";").map(|()| value)
    }

    fn body(&mut self) -> Parsed<Body> {
        self.expect("{")?;
        let mut body = Vec::new();
        while !self.eat("}") {
            body.push((self.place(), self.nested(Self::statement)?));
        }
        Ok(body)
    }

    fn body_or_statement(&mut self) -> Parsed<Body> {
        if self.peek_word() == "{" { self.body() } else { Ok(vec![(self.place(), self.nested(Self::statement)?)]) }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let keyword = self.peek_word();
        self.next += 1;
        Ok(match keyword {
            "let" => Statement::Let(self.name()?, self.initialiser()?),
            "if" => {
                let (condition, then) = (self.expression()?, self.body()?);
                Statement::If(condition, then, if self.eat("else") { self.body_or_statement()? } else { Vec::new() })
            }
            "while" => Statement::While(self.expression()?, self.body()?),
            "loop" => Statement::While(Expr::Literal(true.into()), self.body()?),
            "for" => {
                let name = self.name()?;
                self.expect("in")?;
                let first = self.expression()?;
                if self.eat("..") {
                    Statement::ForRange(name, first, self.expression()?, self.body()?)
                } else {
                    Statement::ForEach(name, first, self.body()?)
                }
            }
            "match" => Statement::Match(self.expression()?, self.arms()?),
            "try" => {
                let body = self.body()?;
                self.expect("catch")?;
                Statement::Try(body, self.name()?, self.body()?)
            }
            "return" if self.eat(";") => Statement::Return(Expr::Literal(Constant::Null)),
            "return" => Statement::Return(self.last_expression()?),
            "throw" => Statement::Throw(self.last_expression()?),
            "break" => self.expect(";").map(|()| Statement::Break)?,
            "continue" => self.expect(";").map(|()| Statement::Continue)?,
            _ => {
                self.next -= 1;
                self.simple_statement()?
            }
        })
    }

    fn simple_statement(&mut self) -> Parsed<Statement> {
        let target = self.expression()?;
        if self.eat("=") {
            return Ok(Statement::Assign(target, self.last_expression()?));
        }
        if let Some((operator, _)) = self.peek_word().strip_suffix('=').and_then(operator) {
            self.next += 1;
            return Ok(Statement::Update(target, operator, self.last_expression()?));
        }
        self.expect(";").map(|()| Statement::Evaluate(target))
    }

    fn arms(&mut self) -> Parsed<Vec<(Vec<Pattern>, Body)>> {
        self.expect("{")?;
        let mut arms = Vec::new();
        while !self.eat("}") {
            let mut patterns = Vec::new();
            while !self.eat("_") && (patterns.is_empty() || self.eat("|")) {
                patterns.push(self.pattern()?);
            }
            self.expect("=>")?;
            arms.push((patterns, self.body_or_statement()?));
        }
        Ok(arms)
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        if self.peek_word() == "-" {
            let place = self.place();
            let Expr::Literal(negative) = self.unary()? else { return Err(place.error("expected a number after `-`")) };
            return Ok(Pattern::Literal(negative));
        }
        match self.literal() {
            Some(constant) => Ok(Pattern::Literal(constant)),
            None => self.name().map(Pattern::Name),
        }
    }

    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(Self::choice)
    }

    fn choice(&mut self) -> Parsed<Expr> {
        let condition = self.binary(1)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.expression()?;
        self.expect(":")?;
        Ok(Expr::Choose(condition.into(), then.into(), self.expression()?.into()))
    }

    fn binary(&mut self, loosest: u8) -> Parsed<Expr> {
        let mut left = self.unary()?;
        loop {
            left = if loosest <= 1 && self.eat("||") {
                Expr::Or(left.into(), self.binary(2)?.into())
            } else if loosest <= 2 && self.eat("&&") {
                Expr::And(left.into(), self.binary(3)?.into())
            } else if loosest <= COMPARISON && self.eat("is") {
                Expr::Is(left.into(), self.name()?)
            } else if let Some((operator, precedence)) = operator(self.peek_word()).filter(|it| it.1 >= loosest) {
                self.next += 1;
                Expr::Binary(operator, left.into(), self.binary(precedence + 1)?.into())
            } else {
                return Ok(left);
            };
            // Each operator of a chain puts what came before it one level down.
            self.descend()?;
        }
    }

    fn unary(&mut self) -> Parsed<Expr> {
        self.nested(Self::operand)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        if self.eat("!") {
            return Ok(Expr::Not(self.unary()?.into()));
        }
        if self.eat("-.") {
            return Ok(Expr::Call(Op::F64Neg.name(), vec![self.unary()?]));
        }
        if self.eat("-") {
            let subtract = Operator { op: Op::WordSub, swapped: false, negated: false };
            return Ok(match self.unary()? {
                Expr::Literal(Constant::F64(bits)) => Expr::Literal((-f64::from_bits(bits)).into()),
                Expr::Literal(Constant::BigInt(number)) => Expr::Literal((-&*number).into()),
                Expr::Literal(Constant::Int(number)) => Expr::Literal((-number).into()),
                operand => Expr::Binary(subtract, Expr::Literal(0.into()).into(), operand.into()),
            });
        }
        let mut value = self.primary()?;
        loop {
            if self.eat(".") {
                value = Expr::Field(value.into(), self.name()?);
            } else if self.eat("[") {
                value = Expr::Index(value.into(), self.expression()?.into());
                self.expect("]")?;
            } else {
                return Ok(value);
            }
            self.descend()?;
        }
    }

    fn primary(&mut self) -> Parsed<Expr> {
        if let Some(constant) = self.literal() {
            return Ok(Expr::Literal(constant));
        }
        if self.eat("[") {
            return self.list("]", Self::expression).map(Expr::Array);
        }
        if self.eat("(") {
            let inner = self.expression()?;
            return self.expect(")").map(|()| inner);
        }
        Ok(match self.name()? {
            "null" => Expr::Literal(Constant::Null),
            "undefined" => Expr::Literal(Constant::Undefined),
            "true" => Expr::Literal(true.into()),
            "false" => Expr::Literal(false.into()),
            "NAN" => Expr::Literal(f64::NAN.into()),
            "INFINITY" => Expr::Literal(f64::INFINITY.into()),
            name if self.eat("(") => Expr::Call(name, self.list(")", Self::expression)?),
            name => Expr::Name(name),
        })
    }
}
