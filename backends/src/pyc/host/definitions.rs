//! What has a scope of its own: functions, comprehensions and classes.

use std::rc::Rc;

use irtool_formats::pyasm::code::Container;
use irtool_formats::pyc::{Code, Object, Opcode, Signature, SlotKind};
use ruff_python_ast::{
    Comprehension, Decorator, Expr, ExprLambda, Parameters, Stmt, StmtClassDef, StmtFunctionDef, TypeParams,
};

use super::names::ScopeKind;
use super::{Compiled, Compiler};
use crate::pyc::emitter::{Access, Variable};
use crate::pyc::idioms::Extras;

fn signature_of(parameters: &Parameters) -> Signature {
    Signature {
        positional: (parameters.posonlyargs.len() + parameters.args.len()) as u32,
        positional_only: parameters.posonlyargs.len() as u32,
        keyword_only: parameters.kwonlyargs.len() as u32,
        has_rest: parameters.vararg.is_some(),
        has_rest_keywords: parameters.kwarg.is_some(),
    }
}

impl<'a> Compiler<'a> {
    fn declare_parameters(&mut self, parameters: &Parameters) -> Compiled {
        let plain = parameters.iter_non_variadic_params().map(|it| &it.parameter);
        for (index, parameter) in
            plain.chain(parameters.vararg.as_deref()).chain(parameters.kwarg.as_deref()).enumerate()
        {
            if self.scope.declare(&parameter.name, SlotKind::Local) != Variable(index) {
                return self.invalid("two parameters have one name");
            }
        }
        Ok(())
    }

    fn push_name(&mut self, name: &str) {
        let name = self.scope.mangle(name);
        self.out().constant(name.as_str());
    }

    /// Pushes the defaults and the annotations.
    fn extras(&mut self, parameters: &'a Parameters, result: Option<&'a Expr>) -> Compiled<Extras> {
        let by_position = parameters.posonlyargs.iter().chain(&parameters.args);
        let defaults: Vec<&Expr> = by_position.filter_map(|it| it.default()).collect();
        if !defaults.is_empty() {
            self.expressions(defaults.iter().copied())?;
            self.out().op_with(Opcode::BuildTuple, defaults.len());
        }
        let by_name = parameters.kwonlyargs.iter().filter_map(|it| Some((it.name().as_str(), it.default()?)));
        let keyword_defaults = self.pairs(by_name)?;
        if keyword_defaults > 0 {
            self.out().op_with(Opcode::BuildMap, keyword_defaults);
        }
        let annotated = parameters.iter().filter_map(|it| Some((it.name().as_str(), it.annotation()?)));
        let annotations = self.pairs(annotated.chain(result.map(|result| ("return", result))))?;
        if annotations > 0 {
            self.out().op_with(Opcode::BuildTuple, 2 * annotations);
        }
        Ok(Extras {
            defaults: !defaults.is_empty(),
            keyword_defaults: keyword_defaults > 0,
            annotations: annotations > 0,
        })
    }

    /// Pushes names and values in turn, and gives the number of pairs.
    fn pairs(&mut self, mut pairs: impl Iterator<Item = (&'a str, &'a Expr)>) -> Compiled<usize> {
        pairs.try_fold(0, |count, (name, value)| {
            self.push_name(name);
            self.expression(value).map(|()| count + 1)
        })
    }

    fn documentation(&self, body: &[Stmt]) -> Option<Object> {
        Some(self.string(body.first()?.as_expr_stmt()?.value.as_string_literal_expr()?))
    }

    pub fn function_body(&mut self, function: &'a StmtFunctionDef) -> Compiled<(Rc<Code>, Vec<Variable>)> {
        self.in_scope(ScopeKind::Function, &function.name, Some(signature_of(&function.parameters)), |this| {
            this.declare_parameters(&function.parameters)?;
            this.documentation(&function.body).into_iter().for_each(|text| this.out().document(text));
            this.bind_body(&function.body)?;
            this.statements(&function.body)
        })
    }

    /// Binds a name to what `push` makes, through its decorators.
    fn define(
        &mut self,
        name: &str,
        decorators: &'a [Decorator],
        type_parameters: Option<&TypeParams>,
        push: impl FnOnce(&mut Self) -> Compiled,
    ) -> Compiled {
        if type_parameters.is_some() {
            return self.refuse("unsupported", "type parameters, which Python 3.10 lacks");
        }
        decorators.iter().try_for_each(|decorator| self.callee(&decorator.expression))?;
        push(self)?;
        decorators.iter().for_each(|_| self.out().call(1));
        self.name(Access::Store, name);
        Ok(())
    }

    pub fn function(&mut self, function: &'a StmtFunctionDef) -> Compiled {
        self.define(&function.name, &function.decorator_list, function.type_params.as_deref(), |this| {
            let extras = this.extras(&function.parameters, function.returns.as_deref())?;
            let (code, closure) = this.function_body(function)?;
            this.out().make_function(code, extras, &closure);
            Ok(())
        })
    }

    pub fn lambda(&mut self, lambda: &'a ExprLambda) -> Compiled {
        let parameters = lambda.parameters.as_deref();
        let extras = parameters.map_or(Ok(Extras::default()), |parameters| self.extras(parameters, None))?;
        let signature = parameters.map(signature_of).unwrap_or_default();
        let (code, closure) = self.in_scope(ScopeKind::Function, "<lambda>", Some(signature), |this| {
            parameters.into_iter().try_for_each(|parameters| this.declare_parameters(parameters))?;
            this.scope.bind_expression(&lambda.body);
            this.expression(&lambda.body).map(|()| this.out().op(Opcode::ReturnValue))
        })?;
        self.out().make_function(code, extras, &closure);
        Ok(())
    }

    /// A comprehension; or, with no container, a generator. It is a function of its first iterator.
    pub fn comprehension(
        &mut self,
        container: Option<Container>,
        clauses: &'a [Comprehension],
        key: Option<&'a Expr>,
        value: &'a Expr,
    ) -> Compiled {
        if clauses.iter().any(|clause| clause.is_async) {
            return self.refuse("unsupported", "`async`");
        }
        let (name, opcodes) = match container {
            None => ("<genexpr>", None),
            Some(Container::Set) => ("<setcomp>", Some((Opcode::BuildSet, Opcode::SetAdd))),
            Some(Container::Dict) => ("<dictcomp>", Some((Opcode::BuildMap, Opcode::MapAdd))),
            Some(_) => ("<listcomp>", Some((Opcode::BuildList, Opcode::ListAppend))),
        };
        let signature = Signature { positional: 1, ..Signature::default() };
        let (code, closure) = self.in_scope(ScopeKind::Comprehension, name, Some(signature), |this| {
            let (first, mut loops) = (this.scope.declare(".0", SlotKind::Local), Vec::new());
            clauses.iter().for_each(|clause| this.scope.bind_expression(&clause.target));
            opcodes.iter().for_each(|&(build, _)| this.out().op(build));
            for clause in clauses {
                if loops.is_empty() {
                    this.out().load(first)
                } else {
                    this.iterator(&clause.iter)?
                }
                let labels = this.out().start_loop();
                loops.push(labels);
                this.access(Access::Store, &clause.target)?;
                clause.ifs.iter().try_for_each(|test| this.branch(test, false, labels[0]))?;
            }
            this.expressions(key.into_iter().chain([value]))?;
            let out = this.out();
            match opcodes {
                Some((_, add)) => out.op_with(add, clauses.len() + 1),
                None => {
                    out.yield_value();
                    out.pop(1);
                }
            }
            loops.into_iter().rev().for_each(|labels| out.end_loop(labels));
            opcodes.iter().for_each(|_| out.op(Opcode::ReturnValue));
            Ok(())
        })?;
        self.out().before_callee();
        self.out().make_function(code, Extras::default(), &closure);
        self.out().after_callee();
        self.iterator(&clauses[0].iter).map(|()| self.out().call(1))
    }

    pub fn iterator(&mut self, iterable: &'a Expr) -> Compiled {
        self.expression(iterable).map(|()| self.out().op(Opcode::GetIter))
    }

    pub fn class(&mut self, class: &'a StmtClassDef) -> Compiled {
        self.define(&class.name, &class.decorator_list, class.type_params.as_deref(), |this| {
            let (code, closure) =
                this.in_scope(ScopeKind::Class, &class.name, None, |this| this.class_body(&class.body))?;
            let out = this.out();
            out.before_callee();
            out.op(Opcode::LoadBuildClass);
            out.after_callee();
            out.make_function(code, Extras::default(), &closure);
            out.constant(class.name.as_str());
            this.call(2, class.arguments.as_deref())
        })
    }

    fn class_body(&mut self, body: &'a [Stmt]) -> Compiled {
        let qualified_name = self.scope.out.code.qualified_name.as_str().into();
        let fixed = [("__qualname__", Some(qualified_name)), ("__doc__", self.documentation(body))];
        self.out().named(Opcode::LoadName, "__name__");
        self.scope.bind("__module__");
        self.name(Access::Store, "__module__");
        for (name, value) in fixed.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            self.out().constant(value);
            self.scope.bind(name);
            self.name(Access::Store, name);
        }
        self.bind_body(body)?;
        self.statements(body)?;
        if let Some(cell) = self.scope.class_cell {
            let out = self.out();
            out.access(Access::Share, cell);
            out.duplicate(1);
            out.named(Opcode::StoreName, "__classcell__");
            out.op(Opcode::ReturnValue);
        }
        Ok(())
    }

    /// Notes the annotation of one of a class's names.
    pub fn annotate(&mut self, name: &str, annotation: &'a Expr) -> Compiled {
        self.out().op(Opcode::SetupAnnotations);
        self.expression(annotation)?;
        self.out().named(Opcode::LoadName, "__annotations__");
        self.push_name(name);
        self.out().op(Opcode::StoreSubscr);
        Ok(())
    }
}
