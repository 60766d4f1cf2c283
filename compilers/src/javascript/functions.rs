//! Scripts and functions: what they declare, and how a name is reached.

use oxc_ast::ast::{
    BindingPattern, Directive, Expression, ForStatementInit, ForStatementLeft, Function, Program as Tree, Statement,
    VariableDeclaration,
};
use oxc_span::{GetSpan, Span};

use super::compiler::{Compiled, Compiler, Kind};
use irtool_formats::see::{Literal, Op, Program};

/// ReadOnly and DontDelete.
const CONSTANT: u32 = 5;

/// The braces of the function expression that is the whole of a script.
pub(super) fn sole_body(tree: &Tree<'_>) -> Option<Span> {
    let [Statement::ExpressionStatement(statement)] = &tree.body[..] else { return None };
    let Expression::FunctionExpression(function) = &statement.expression else { return None };
    function.body.as_ref().map(|body| body.span)
}

/// Some statements and all those inside them, in the order of the source, without those of inner functions.
pub(super) fn descendants<'a>(statements: &'a [Statement<'a>]) -> impl Iterator<Item = &'a Statement<'a>> {
    let mut pending: Vec<&Statement> = statements.iter().rev().collect();
    std::iter::from_fn(move || {
        let statement = pending.pop()?;
        let first = pending.len();
        match statement {
            Statement::BlockStatement(it) => pending.extend(&it.body),
            Statement::IfStatement(it) => pending.extend([&it.consequent].into_iter().chain(&it.alternate)),
            Statement::DoWhileStatement(it) => pending.push(&it.body),
            Statement::WhileStatement(it) => pending.push(&it.body),
            Statement::ForStatement(it) => pending.push(&it.body),
            Statement::ForInStatement(it) => pending.push(&it.body),
            Statement::WithStatement(it) => pending.push(&it.body),
            Statement::LabeledStatement(it) => pending.push(&it.body),
            Statement::SwitchStatement(it) => pending.extend(it.cases.iter().flat_map(|case| &case.consequent)),
            Statement::TryStatement(it) => {
                let blocks = [Some(&it.block), it.handler.as_ref().map(|handler| &handler.body), it.finalizer.as_ref()];
                pending.extend(blocks.into_iter().flatten().flat_map(|block| &block.body));
            }
            _ => {}
        }
        pending[first..].reverse();
        Some(statement)
    })
}

fn variables_of<'a>(statement: &'a Statement<'a>) -> Option<&'a VariableDeclaration<'a>> {
    match statement {
        Statement::VariableDeclaration(declaration) => Some(declaration),
        Statement::ForStatement(it) if let Some(ForStatementInit::VariableDeclaration(found)) = &it.init => Some(found),
        Statement::ForInStatement(it) if let ForStatementLeft::VariableDeclaration(found) = &it.left => Some(found),
        _ => None,
    }
}

impl<'a> Compiler<'a> {
    pub fn script(mut self, tree: &'a Tree<'a>, kind: Kind) -> Compiled<Program> {
        if let Some(hashbang) = &tree.hashbang {
            return self.later("a `#!` line", hashbang.span);
        }
        self.add_function(kind, |this| this.code(&tree.directives, &tree.body))?;
        Ok(self.program)
    }

    fn code(&mut self, directives: &'a [Directive<'a>], statements: &'a [Statement<'a>]) -> Compiled {
        for statement in descendants(statements) {
            let declarators = variables_of(statement).into_iter().flat_map(|declaration| &declaration.declarations);
            let variables = declarators.filter_map(|declarator| declarator.id.get_binding_identifier());
            let function = if let Statement::FunctionDeclaration(it) = statement { it.id.as_ref() } else { None };
            variables.chain(function).for_each(|name| _ = self.variable(name.name.as_str()));
        }
        self.declare_functions(statements)?;
        // What later editions take for a directive is an expression statement.
        for directive in directives {
            let units = self.string_value(&directive.expression)?;
            if self.body.kind == Kind::Eval {
                self.units(&units);
                self.op(Op::SetC);
            }
        }
        self.statements(statements)?;
        self.span = Span::new(self.span.end.saturating_sub(1), self.span.end);
        // A `return` that a finally body abandoned has set C.
        if self.body.kind == Kind::Function {
            self.literal(Literal::Undefined);
            self.op(Op::SetC);
        }
        self.op(Op::End(0));
        Ok(())
    }

    /// Makes the functions that stand directly among some statements.
    pub fn declare_functions(&mut self, statements: &'a [Statement<'a>]) -> Compiled {
        for statement in statements {
            if let Statement::FunctionDeclaration(function) = statement
                && let Some(name) = &function.id
            {
                self.node(function.span, |this| {
                    let (variable, number) = (this.variable(name.name.as_str()), this.function(function)?);
                    this.ops([Op::VRef(variable), Op::Func(number), Op::PutValue(0)]);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    fn function(&mut self, function: &'a Function<'a>) -> Compiled<u32> {
        let (parameters, head) = (&function.params, Span::new(function.span.start, function.params.span.start));
        if function.r#async || function.generator {
            return self.later(if function.generator { "a generator" } else { "an `async` function" }, head);
        }
        if let Some(rest) = &parameters.rest {
            return self.later("a rest parameter", rest.span);
        }
        let Some(body) = &function.body else { return Err(self.origin.error("the function has no body", head)) };
        self.add_function(Kind::Function, |this| {
            if let Some(name) = &function.id {
                let name = this.identifier(name.name.as_str(), name.span)?;
                this.body.function.name = Some(this.text(name));
            }
            for parameter in &parameters.items {
                if parameter.initializer.is_some() {
                    return this.later("a default parameter", parameter.span);
                }
                let name = this.binding(&parameter.pattern)?;
                let text = this.text(name);
                this.body.function.parameters.push(text);
                this.body.names.insert(name, None);
            }
            this.refuse_trailing_comma(parameters.items.last().map(GetSpan::span))?;
            this.code(&body.directives, &body.statements)
        })
    }

    /// A function that uses its own name is made inside another, whose only variable is that name.
    pub fn function_expression(&mut self, function: &'a Function<'a>) -> Compiled {
        let name = function.id.as_ref().map_or("", |name| name.name.as_str());
        let mentions = |this: &Self| [name, "eval"].map(|name| this.mentions.get(name).copied().unwrap_or_default());
        let [own_before, eval_before] = mentions(self);
        let number = self.function(function)?;
        let [own, eval] = mentions(self);
        if name.is_empty() || (own == own_before && eval == eval_before) {
            self.op(Op::Func(number));
            return Ok(());
        }
        let attributes = if own.assignments == own_before.assignments && eval == eval_before { 0 } else { CONSTANT };
        let maker = self.add_function(Kind::Function, |this| {
            let variable = Op::VRef(this.variable(name));
            this.ops([variable, Op::Func(number), Op::PutValue(attributes)]);
            this.ops([variable, Op::GetValue, Op::SetC, Op::End(0)]);
            Ok(())
        })?;
        self.ops([Op::Func(maker), Op::Call(0)]);
        Ok(())
    }

    /// The `VREF` number of a name, which this declares if need be.
    fn variable(&mut self, name: &'a str) -> u32 {
        if let Some(&Some(number)) = self.body.names.get(name) {
            return number;
        }
        let (text, number) = (self.text(name), self.body.function.variables.len() as u32);
        self.body.function.variables.push(text);
        self.body.names.insert(name, Some(number));
        number
    }

    /// Pushes a reference to a name.
    pub fn name_reference(&mut self, name: &'a str, is_assigned: bool) {
        let mentions = self.mentions.entry(name).or_default();
        mentions.all += 1;
        mentions.assignments += usize::from(is_assigned);
        // The caller of `eval` may be inside `with`.
        let may_be_hidden =
            self.body.kind == Kind::Eval || self.body.scopes.iter().any(|scope| scope.is_none_or(|it| it == name));
        if may_be_hidden || !self.body.names.contains_key(name) {
            self.string(name);
            self.op(Op::Lookup);
        } else {
            let number = self.variable(name);
            self.op(Op::VRef(number));
        }
    }

    /// The name that a declaration binds.
    pub fn binding(&self, pattern: &'a BindingPattern<'a>) -> Compiled<&'a str> {
        match pattern {
            BindingPattern::BindingIdentifier(it) => self.identifier(it.name.as_str(), it.span),
            _ => self.later("destructuring", pattern.span()),
        }
    }

    /// Refuses a comma after the last parameter or argument.
    pub fn refuse_trailing_comma(&self, last: Option<Span>) -> Compiled {
        match last {
            Some(last) if self.source[last.end as usize..].trim_start().starts_with(',') => {
                self.later("a comma after the last parameter or argument", last)
            }
            _ => Ok(()),
        }
    }
}
