//! `def`, `lambda` and `class`.

use irtool_formats::pyasm::code::{Container, Description, Intrinsic, Op, Parameter};
use ruff_python_ast::{self as ast, Decorator, Expr, Parameters};

use super::bindings::{self, Bindings};
use super::names::ScopeKind;
use super::statements::split_document;
use super::{Compiler, Outside};
use crate::pyasm::Expanded;
use crate::pyasm::bodies::{BodyKind, Slot};

/// Each parameter in the order of the text, with its default.
fn flatten(parameters: &Parameters) -> Vec<(Parameter, &ast::Parameter, Option<&Expr>)> {
    fn single(it: &ast::ParameterWithDefault) -> (Parameter, &ast::Parameter, Option<&Expr>) {
        let kind = if it.default.is_some() { Parameter::Optional } else { Parameter::Required };
        (kind, &it.parameter, it.default.as_deref())
    }
    let positional = parameters.posonlyargs.iter().chain(&parameters.args).map(single);
    let rest = parameters.vararg.as_deref().map(|it| (Parameter::Rest, it, None));
    let rest_keywords = parameters.kwarg.as_deref().map(|it| (Parameter::RestKeywords, it, None));
    positional.chain(rest).chain(parameters.kwonlyargs.iter().map(single)).chain(rest_keywords).collect()
}

impl<'a> Compiler<'a, '_> {
    /// The `__qualname__` of a definition in the innermost scope.
    pub(super) fn qualified(&mut self, name: &str) -> String {
        if self.is_declared_global(name) { name.into() } else { format!("{}{name}", self.scope().prefix) }
    }

    fn is_library(&self) -> bool {
        matches!(self.outside, Outside::Library(_))
    }

    /// Opens a body, and gives its index.
    pub(super) fn start_function(&mut self, name: &str, description: Description) -> u32 {
        let index = self.out.new_function();
        self.out.open_body(index, name, BodyKind::Python);
        self.out.body().function.description = Some(description);
        self.out.body().function.is_library = self.is_library();
        index
    }

    /// Closes a body and its scope.
    pub(super) fn end_function(&mut self) {
        self.silently(|this| this.out.close_body());
        self.scopes.pop();
    }

    /// Pushes a function, whose instructions `body` emits.
    fn function(
        &mut self,
        name: &str,
        parameters: Option<&'a Parameters>,
        document: Option<&ast::ExprStringLiteral>,
        bindings: Bindings<'a>,
        body: impl FnOnce(&mut Self) -> Expanded,
    ) -> Expanded {
        let all = parameters.map(flatten).unwrap_or_default();
        self.load_all(all.iter().filter_map(|&(_, _, default)| default))?;
        let positional = parameters.map_or(0, |it| it.posonlyargs.len() + it.args.len()) as u32;
        let description = Description {
            qualified_name: self.qualified(name),
            document: document.filter(|_| !self.is_library()).map(|text| text.value.to_str().into()),
            positional_only: parameters.map_or(0, |it| it.posonlyargs.len()) as u32,
            positional,
            is_class_body: false,
        };
        let prefix = format!("{}.<locals>.", description.qualified_name);
        let span = self.out.span;
        let was_in_annotation = std::mem::take(&mut self.is_in_annotation);
        let index = self.start_function(name, description);
        self.out.body().function.parameters = all.iter().map(|&(kind, ..)| kind).collect();
        let names: Vec<&str> = all.iter().map(|(_, parameter, _)| parameter.name.as_str()).collect();
        self.open_scope(ScopeKind::Function, prefix, &names, bindings)?;
        self.scope().receiver = (positional > 0).then_some(Slot { body: self.out.open.len() - 1, variable: 0 });
        body(self)?;
        self.end_function();
        self.is_in_annotation = was_in_annotation;
        self.out.span = span;
        self.out.emit(Op::Function(index));
        Ok(())
    }

    pub(super) fn lambda(&mut self, lambda: &'a ast::ExprLambda) -> Expanded {
        self.function("<lambda>", lambda.parameters.as_deref(), None, bindings::of_expression(&lambda.body), |this| {
            this.load(&lambda.body)?;
            this.out.emit(Op::Return);
            Ok(())
        })
    }

    pub(super) fn function_definition(&mut self, function: &'a ast::StmtFunctionDef) -> Expanded {
        if function.is_async {
            self.move_to(&function.name);
            return self.refuse("`async def`");
        }
        if function.type_params.is_some() {
            return self.refuse("a list of type parameters");
        }
        self.load_all(function.decorator_list.iter().map(|decorator| &decorator.expression))?;
        let (document, body) = split_document(&function.body);
        let bindings = bindings::of_statements(body);
        self.function(&function.name, Some(&function.parameters), document, bindings, |this| this.statements(body))?;
        self.move_to(&function.name);
        if !self.is_library() {
            self.annotate(function)?;
        }
        self.decorate(&function.decorator_list, &function.name)
    }

    /// Gives the function on the stack its annotations.
    fn annotate(&mut self, function: &'a ast::StmtFunctionDef) -> Expanded {
        let parameters = flatten(&function.parameters).into_iter();
        let mut annotations: Vec<(&str, &Expr)> =
            parameters.filter_map(|(_, it, _)| Some((it.name.as_str(), it.annotation.as_deref()?))).collect();
        annotations.extend(function.returns.as_deref().map(|annotation| ("return", annotation)));
        for &(name, annotation) in &annotations {
            let name = self.name(name);
            self.out.push_name(name);
            self.annotation(annotation)?;
        }
        if !annotations.is_empty() {
            self.out.emit(Op::Build(Container::Dict, 2 * annotations.len() as u32));
            self.intrinsic(Intrinsic::Annotate);
        }
        Ok(())
    }

    /// Applies the decorators, which are on the stack beneath the definition, and binds its name.
    fn decorate(&mut self, decorators: &'a [Decorator], name: &ast::Identifier) -> Expanded {
        for decorator in decorators.iter().rev() {
            self.move_to(decorator);
            self.out.emit(Op::Call(1));
        }
        self.move_to(name);
        self.store_name(name)
    }

    pub(super) fn class_definition(&mut self, class: &'a ast::StmtClassDef) -> Expanded {
        if class.type_params.is_some() {
            return self.refuse("a list of type parameters");
        }
        self.load_all(class.decorator_list.iter().map(|decorator| &decorator.expression))?;
        let body = self.class_body(class)?;
        self.move_to(&class.name);
        self.out.emit(Op::Function(body));
        self.out.push_str(&class.name);
        self.display(Container::Tuple, class.bases())?;
        if class.keywords().is_empty() {
            self.push_none();
        } else {
            self.out.push_library("dict");
            let shape = self.arguments(&[], class.keywords())?;
            self.out.emit_call(shape);
        }
        self.intrinsic(Intrinsic::BuildClass);
        self.decorate(&class.decorator_list, &class.name)
    }

    /// Makes the function that fills a class's namespace, and gives its index.
    fn class_body(&mut self, class: &'a ast::StmtClassDef) -> Expanded<u32> {
        let qualified_name = self.qualified(&class.name);
        let description = Description {
            qualified_name: qualified_name.clone(),
            positional: 1,
            is_class_body: true,
            ..Description::default()
        };
        let index = self.start_function(&class.name, description);
        let namespace = self.out.always_set(".namespace");
        self.out.body().function.parameters.push(Parameter::Required);
        let (document, body) = split_document(&class.body);
        let (kind, prefix) = (ScopeKind::Class(namespace), format!("{qualified_name}."));
        self.open_named_scope(kind, prefix, Some(class.name.as_str()), &[], bindings::of_statements(body))?;
        match self.outside {
            Outside::Library(file) => self.out.push_str(file.module),
            _ => self.load_outer_name("__name__")?,
        }
        self.store_name("__module__")?;
        self.out.push_str(&qualified_name);
        self.store_name("__qualname__")?;
        if self.scope().has_annotations && !self.is_library() {
            self.out.emit(Op::Build(Container::Dict, 0));
            self.store_name("__annotations__")?;
        }
        if let Some(document) = document.filter(|_| !self.is_library()) {
            self.string(document);
            self.store_name("__doc__")?;
        }
        self.statements(body)?;
        if let Some(cell) = self.scope().class_cell {
            self.out.span = irtool_source::Span::NONE;
            self.class_cell_setter(cell);
            self.intrinsic(Intrinsic::ClassCell);
            self.store_name("__classcell__")?;
        }
        self.end_function();
        Ok(index)
    }

    /// Pushes a function that sets the variable `__class__`.
    fn class_cell_setter(&mut self, cell: Slot) {
        let index = self.out.new_function();
        self.out.open_body(index, "set_class", BodyKind::Python);
        let class = self.out.always_set("class");
        self.out.body().function.parameters.push(Parameter::Required);
        self.out.load_slot(class);
        self.out.store_slot(cell);
        self.out.close_body();
        self.out.emit(Op::Function(index));
    }
}
