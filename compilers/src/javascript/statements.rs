//! Statements, each of which leaves the stack as it found it.

use oxc_ast::ast::{
    Expression, ForInStatement, ForStatement, ForStatementInit, ForStatementLeft, IfStatement, LabeledStatement,
    Statement, SwitchStatement, VariableDeclaration, VariableDeclarationKind,
};
use oxc_span::GetSpan;

use super::compiler::{Compiled, Compiler, Kind};
use super::expressions::Type;
use super::jumps::Role;
use irtool_formats::see::{Literal, Op};

fn is_loop(mut statement: &Statement<'_>) -> bool {
    while let Statement::LabeledStatement(labelled) = statement {
        statement = &labelled.body;
    }
    statement.is_iteration_statement()
}

impl<'a> Compiler<'a> {
    /// Statements whose functions have been declared.
    pub fn statements(&mut self, statements: &'a [Statement<'a>]) -> Compiled {
        let mut rest = statements.iter().filter(|statement| !matches!(statement, Statement::FunctionDeclaration(_)));
        rest.try_for_each(|statement| self.statement(statement))
    }

    pub fn block(&mut self, statements: &'a [Statement<'a>]) -> Compiled {
        self.declare_functions(statements)?;
        self.statements(statements)
    }

    fn statement(&mut self, statement: &'a Statement<'a>) -> Compiled {
        self.node(statement.span(), |this| {
            if !matches!(statement, Statement::BlockStatement(_) | Statement::EmptyStatement(_)) {
                this.mark_line();
            }
            this.dispatch(statement)
        })
    }

    fn dispatch(&mut self, statement: &'a Statement<'a>) -> Compiled {
        match statement {
            Statement::EmptyStatement(_) => Ok(()),
            Statement::BlockStatement(it) => self.block(&it.body),
            Statement::VariableDeclaration(it) => self.initialise(it),
            Statement::ExpressionStatement(it) if self.body.kind == Kind::Eval => {
                self.value(&it.expression).map(|_| self.op(Op::SetC))
            }
            Statement::ExpressionStatement(it) => self.effect(&it.expression),
            Statement::IfStatement(it) => self.if_statement(it),
            Statement::DoWhileStatement(it) => self.repeat(&it.body, Some(&it.test), None, false),
            Statement::WhileStatement(it) => self.repeat(&it.body, Some(&it.test), None, true),
            Statement::ForStatement(it) => self.for_statement(it),
            Statement::ForInStatement(it) => self.for_in(it),
            Statement::SwitchStatement(it) => self.switch(it),
            Statement::LabeledStatement(it) => self.labelled(it),
            Statement::BreakStatement(it) => self.leave(it.label.as_ref(), false),
            Statement::ContinueStatement(it) => self.leave(it.label.as_ref(), true),
            Statement::TryStatement(it) => self.try_statement(it),
            Statement::ThrowStatement(it) => self.value(&it.argument).map(|_| self.op(Op::Throw)),
            Statement::ReturnStatement(it) => {
                match &it.argument {
                    Some(result) => _ = self.value(result)?,
                    None => self.literal(Literal::Undefined),
                }
                self.ops([Op::SetC, Op::End(0)]);
                Ok(())
            }
            Statement::WithStatement(it) => {
                self.value_as(&it.object, Type::Object)?;
                self.body.scopes.push(None);
                self.in_block(Op::SWith, |this| this.statement(&it.body))?;
                self.body.scopes.pop();
                Ok(())
            }
            Statement::FunctionDeclaration(it) => {
                Err(self.origin.error("a function cannot be declared as the body of a statement", it.span))
            }
            Statement::ForOfStatement(it) => self.later("`for … of`", it.span),
            Statement::ClassDeclaration(it) => self.later("`class`", it.span),
            Statement::DebuggerStatement(it) => self.later("`debugger`", it.span),
            Statement::ImportDeclaration(it) => self.later("`import`", it.span),
            _ if statement.is_module_declaration() => self.later("`export`", statement.span()),
            _ => self.later("this declaration", statement.span()),
        }
    }

    fn initialise(&mut self, declaration: &'a VariableDeclaration<'a>) -> Compiled {
        if declaration.kind != VariableDeclarationKind::Var {
            return self.later(&format!("`{}`", declaration.kind.as_str()), declaration.span);
        }
        for declarator in &declaration.declarations {
            let name = self.binding(&declarator.id)?;
            if let Some(initial) = &declarator.init {
                self.name_reference(name, true);
                self.value(initial)?;
                self.op(Op::PutValue(0));
            }
        }
        Ok(())
    }

    fn if_statement(&mut self, statement: &'a IfStatement<'a>) -> Compiled {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(&statement.test, false, otherwise)?;
        self.statement(&statement.consequent)?;
        if statement.alternate.is_some() {
            self.jump(end);
        }
        self.place(otherwise);
        statement.alternate.iter().try_for_each(|alternate| self.statement(alternate))?;
        self.place(end);
        Ok(())
    }

    /// A loop, with its test at the bottom.
    fn repeat(
        &mut self,
        body: &'a Statement<'a>,
        test: Option<&'a Expression<'a>>,
        update: Option<&'a Expression<'a>>,
        tests_first: bool,
    ) -> Compiled {
        let [top, next, check, end] = [(); 4].map(|()| self.label());
        if tests_first && test.is_some() {
            self.jump(check);
        }
        self.place(top);
        self.within(Role::Loop { end, next }, |this| this.statement(body))?;
        self.place(next);
        if test.or(update).is_some() {
            self.mark_line();
        }
        update.into_iter().try_for_each(|update| self.effect(update))?;
        self.place(check);
        match test {
            Some(test) => self.branch(test, true, top)?,
            None => self.jump(top),
        }
        self.place(end);
        Ok(())
    }

    fn for_statement(&mut self, statement: &'a ForStatement<'a>) -> Compiled {
        match &statement.init {
            Some(ForStatementInit::VariableDeclaration(declaration)) => self.initialise(declaration)?,
            Some(expression) => self.effect(expression.to_expression())?,
            None => {}
        }
        self.repeat(&statement.body, statement.test.as_ref(), statement.update.as_ref(), true)
    }

    fn for_in(&mut self, statement: &'a ForInStatement<'a>) -> Compiled {
        if let ForStatementLeft::VariableDeclaration(declaration) = &statement.left {
            self.initialise(declaration)?;
        }
        self.value_as(&statement.right, Type::Object)?;
        let [top, next, end] = [(); 3].map(|()| self.label());
        self.in_block(Op::SEnum, |this| {
            this.jump(next);
            this.place(top);
            match &statement.left {
                ForStatementLeft::VariableDeclaration(declaration) => {
                    let [declarator] = &declaration.declarations[..] else {
                        return Err(this.origin.error("`for … in` declares one variable", declaration.span));
                    };
                    let name = this.binding(&declarator.id)?;
                    this.name_reference(name, true);
                }
                target => this.assignment_target(target.to_assignment_target())?,
            }
            this.ops([Op::Exch, Op::PutValue(0)]);
            this.within(Role::Loop { end, next }, |this| this.statement(&statement.body))?;
            this.place(next);
            this.op(Op::BEnum(top.0));
            this.place(end);
            Ok(())
        })
    }

    /// The selector is popped before any body starts, so no jump out of one leaves it behind.
    fn switch(&mut self, statement: &'a SwitchStatement<'a>) -> Compiled {
        let (end, mut default) = (self.label(), None);
        let bodies: Vec<_> = statement.cases.iter().map(|_| self.label()).collect();
        self.value(&statement.discriminant)?;
        statement.cases.iter().try_for_each(|case| self.declare_functions(&case.consequent))?;
        for (case, &body) in statement.cases.iter().zip(&bodies) {
            let Some(test) = &case.test else {
                if default.replace(body).is_some() {
                    return Err(self.origin.error("this `switch` already has a `default`", case.span));
                }
                continue;
            };
            let missed = self.label();
            self.op(Op::Dup);
            self.value(test)?;
            self.ops([Op::SEq, Op::Not, Op::BTrue(missed.0), Op::Pop]);
            self.jump(body);
            self.place(missed);
        }
        self.op(Op::Pop);
        self.jump(default.unwrap_or(end));
        self.within(Role::Switch { end }, |this| {
            statement.cases.iter().zip(bodies).try_for_each(|(case, body)| {
                this.place(body);
                this.statements(&case.consequent)
            })
        })?;
        self.place(end);
        Ok(())
    }

    fn labelled(&mut self, statement: &'a LabeledStatement<'a>) -> Compiled {
        let (name, end) = (self.identifier(statement.label.name.as_str(), statement.label.span)?, self.label());
        if self.find_label(name).is_some() {
            return Err(self.origin.error("a statement around this one has the same label", statement.label.span));
        }
        let role = Role::Named { name, end, is_loop: is_loop(&statement.body) };
        self.within(role, |this| this.statement(&statement.body))?;
        self.place(end);
        Ok(())
    }
}
