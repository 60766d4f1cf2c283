//! Links the library that is written in Python into a program, for the machines that have no Python of their own.
//!
//! Each definition of the library is held in a global, which the start of the program sets. Linking rewrites the
//! instructions that need one to read that global:
//!
//! | instruction | becomes |
//! | --- | --- |
//! | an intrinsic that is no primitive | a call of the function of its name in `syntax.py` |
//! | `from heapq import heappush` | that definition |
//! | `heapq.heappush`, where nothing but that `import` sets `heapq` | the same |
//! | any other use of a module | an object with the members whose names the program mentions |
//! | a builtin such as `bytes` | its definition |
//!
//! A mention of an attribute such as `casefold` adds the method from `methods.py` to its type. A definition is compiled
//! when it is first needed, and its instructions are then rewritten in turn. So only what can be reached is linked.
//! What the library lacks stays an import, which needs the host.

mod annotations;
mod files;
mod usage;

use std::collections::BTreeMap;
use std::mem::take;

use irtool_formats::pyasm::code::{Code, Container, Import, Imported, Instruction, Intrinsic, Op};
use irtool_formats::python::{LibraryName, Literal, Member, Name};
use irtool_source::Span;
use rustc_hash::FxHashSet;

pub(crate) use self::files::File;
use self::files::{Definition, Found};
use self::usage::{Holder, Usage, Usages, imported_module};
use super::{Outside, compile};
use crate::pyasm::bodies::BodyKind;
use crate::pyasm::pool::library;
use crate::pyasm::{Expanded, Expander};

/// The global that holds the function which makes classes.
const CLASS_BUILDER: &str = "class builder";

/// Links the expander's finished code. Gives the code as it was, unless it needs nothing.
pub(crate) fn link(out: &mut Expander) -> Expanded<Option<Code>> {
    let mut linker = Linker::new(out);
    if !linker.is_needed() {
        return Ok(None);
    }
    let unlinked = linker.out.code.clone();
    linker.run()?;
    Ok(Some(unlinked))
}

struct Linker<'a, 't> {
    out: &'a mut Expander<'t>,
    usages: Usages,
    /// The names of attributes in what is linked so far, each with its first place.
    mentions: BTreeMap<Name, Span>,
    /// The instructions that make each definition that is needed, once it is compiled.
    definitions: BTreeMap<Definition, Vec<Instruction>>,
    pending: Vec<(Definition, Span)>,
    /// The modules that are needed as objects.
    modules: BTreeMap<&'static str, Span>,
    /// The program's globals that it sets, and that read as a definition until then.
    fallbacks: BTreeMap<u32, (Definition, Span)>,
    /// Where the first class is made.
    first_class: Option<Span>,
    has_class_keywords: bool,
}

impl<'a, 't> Linker<'a, 't> {
    fn new(out: &'a mut Expander<'t>) -> Self {
        Linker {
            out,
            usages: Usages::default(),
            mentions: BTreeMap::new(),
            definitions: BTreeMap::new(),
            pending: Vec::new(),
            modules: BTreeMap::new(),
            fallbacks: BTreeMap::new(),
            first_class: None,
            has_class_keywords: false,
        }
    }

    /// A quick test, which is true of every program that needs some of the library.
    fn is_needed(&mut self) -> bool {
        let code = &self.out.code;
        let mut instructions = code.functions.iter().flat_map(|function| &function.code);
        !code.imports.is_empty()
            || (0..code.globals.len() as u32).any(|global| self.builtin(global).is_some())
            || methods().any(|method| code.names.get(method.name).is_some())
            || instructions.any(|instruction| matches!(instruction.op, Op::Intrinsic(_)))
    }

    /// The definition of the builtin that a global falls back on.
    fn builtin(&self, global: u32) -> Option<Definition> {
        let name = &self.out.code.names[self.out.code.globals[global as usize].name];
        let found = (LibraryName::BUILTINS.member(name) == Member::Host).then(|| files::member("builtins", name));
        if let Some(Found::Written(definition)) = found.flatten() { Some(definition) } else { None }
    }

    fn run(&mut self) -> Expanded {
        self.usages = usage::survey(&self.out.code);
        self.find_mentions();
        if !self.is_mentioned("__annotations__") {
            annotations::drop_inert(&mut self.out.code, &self.usages);
        }
        // The definitions are compiled into the main body, whose own instructions wait outside.
        let mut main = take(&mut self.out.code.functions[0]);
        let own = take(&mut main.code);
        self.out.open_body(0, "", BodyKind::File);
        self.out.body().function = main;
        let own = self.rewrite(own, 0);
        self.rewrite_functions(1);
        self.compile_all_needed()?;
        let class_builder = self.class_builder()?;
        let objects = self.objects();
        let (syntax, others): (Vec<_>, Vec<_>) =
            take(&mut self.definitions).into_iter().partition(|(definition, _)| definition.file().module.is_empty());
        self.out.code.has_library_objects = !others.is_empty();
        // Neither `syntax.py` nor `methods.py` defines a class.
        let mut main = self.out.open.pop().expect("the main body is open").function;
        main.code.extend(syntax.into_iter().flat_map(|(_, code)| code).chain(class_builder));
        main.code.extend(others.into_iter().flat_map(|(_, code)| code).chain(objects).chain(own));
        self.out.code.functions[0] = main;
        Ok(())
    }

    /// Finds the names of the attributes that the program may read.
    fn find_mentions(&mut self) {
        let code = &self.out.code;
        for instruction in code.functions.iter().flat_map(|function| &function.code) {
            if let Op::GetAttr(name) = instruction.op {
                self.mentions.entry(name).or_insert(instruction.span);
            }
        }
        if ["getattr", "hasattr"].into_iter().any(|name| code.names.get(name).is_some()) {
            self.mention_strings();
        }
    }

    /// Takes each string of the program for the name of an attribute.
    fn mention_strings(&mut self) {
        let Code { functions, constants, names, .. } = &mut self.out.code;
        for instruction in functions.iter().flat_map(|function| &function.code) {
            if let Op::Const(index) = instruction.op
                && let Some(Literal::Str(text)) = constants[index as usize].value()
            {
                self.mentions.entry(names.intern(text)).or_insert(instruction.span);
            }
        }
    }

    fn is_mentioned(&self, name: &str) -> bool {
        self.out.code.names.get(name).is_some_and(|name| self.mentions.contains_key(&name))
    }

    /// The instructions that `emit` adds to the main body, which are taken out of it.
    fn emitted(&mut self, span: Span, emit: impl FnOnce(&mut Self)) -> Vec<Instruction> {
        self.out.span = span;
        emit(self);
        take(&mut self.out.body().function.code)
    }

    fn need(&mut self, definition: Definition) {
        self.definitions.entry(definition).or_insert_with(|| {
            self.pending.push((definition, self.out.span));
            Vec::new()
        });
    }

    fn push(&mut self, found: Found) {
        match found {
            Found::Native(name) => self.out.push_literal(library(name)),
            Found::Written(definition) => {
                self.need(definition);
                let global = definition.global(self.out);
                self.out.emit(Op::LoadGlobal(global));
            }
            Found::Module(name) => {
                self.need(written("types", "_Module"));
                self.modules.entry(name).or_insert(self.out.span);
                self.out.load_global(&format!("module {name}"));
            }
        }
    }

    fn store_global(&mut self, name: &str) {
        let name = self.out.code.names.intern(name);
        let global = self.out.global(name);
        self.out.emit(Op::StoreGlobal(global));
    }

    fn rewrite_functions(&mut self, first: usize) {
        for index in first..self.out.code.functions.len() {
            let code = take(&mut self.out.code.functions[index].code);
            self.out.code.functions[index].code = self.rewrite(code, index);
        }
    }

    /// Rewrites some instructions of the function with this index.
    fn rewrite(&mut self, code: Vec<Instruction>, function: usize) -> Vec<Instruction> {
        let mut rest = &code[..];
        while let Some(instruction) = rest.split_off_first() {
            self.out.span = instruction.span;
            let next = rest.first().map(|next| next.op);
            let usage = |op| match op {
                Op::LoadGlobal(global) | Op::LoadFileVariable(global) | Op::StoreGlobal(global) => {
                    self.usages.get(&Holder::Global(global)).copied()
                }
                Op::Load(variable) | Op::Store(variable) => {
                    self.usages.get(&Holder::Local(function, variable)).copied()
                }
                _ => None,
            };
            let (own, following) =
                (usage(instruction.op).unwrap_or_default(), next.and_then(usage).unwrap_or_default());
            match (instruction.op, next) {
                (Op::Load(_) | Op::LoadGlobal(_) | Op::LoadFileVariable(_), Some(Op::GetAttr(name)))
                    if let Some(module) = own.module =>
                {
                    // The read stays, since it fails if the `import` has not run.
                    self.out.emit_all([instruction.op, Op::Pop(1)]);
                    self.import_member(module, name);
                    rest = &rest[1..];
                }
                (Op::Import(_), Some(Op::Store(_) | Op::StoreGlobal(_)))
                    if following.module.is_some() && !following.escapes =>
                {
                    self.out.push_literal(Literal::Bool(true));
                }
                (Op::Import(index), _) => self.import(index),
                (Op::LoadGlobal(global), _) => self.load_global(global, own),
                (Op::UnsetGlobal(global), _) if let Some(definition) = self.builtin(global) => {
                    self.push(Found::Written(definition));
                    self.out.emit(Op::StoreGlobal(global));
                }
                (Op::Intrinsic(intrinsic), _) if !intrinsic.is_primitive() => self.intrinsic(intrinsic),
                (Op::GetAttr(name), _) => {
                    self.mentions.entry(name).or_insert(instruction.span);
                    self.out.emit(instruction.op);
                }
                (op, _) => self.out.emit(op),
            }
        }
        take(&mut self.out.body().function.code)
    }

    fn load_global(&mut self, global: u32, usage: Usage) {
        let name = &self.out.code.names[self.out.code.globals[global as usize].name];
        match (Definition::held_by(name), self.builtin(global)) {
            (None, Some(definition)) if usage.is_stored => {
                self.need(definition);
                self.fallbacks.entry(global).or_insert((definition, self.out.span));
                self.out.emit(Op::LoadGlobal(global));
            }
            (Some(definition), _) | (None, Some(definition)) => self.push(Found::Written(definition)),
            (None, None) => self.out.emit(Op::LoadGlobal(global)),
        }
    }

    fn import_member(&mut self, module: &str, name: Name) {
        let name = &self.out.code.names[name];
        match files::member(module, name) {
            Some(found) => self.push(found),
            None => {
                let import = Import { module: module.into(), part: Imported::Member(name.into()) };
                self.out.code.imports.push(import);
                self.out.emit(Op::Import(self.out.code.imports.len() as u32 - 1));
            }
        }
    }

    fn import(&mut self, index: u32) {
        let Import { module, part } = self.out.code.imports[index as usize].clone();
        let found = match part {
            Imported::Package | Imported::Module => {
                imported_module(&self.out.code, Op::Import(index)).map(Found::Module)
            }
            Imported::Member(name) => files::module(&module).and_then(|module| files::member(module, &name)),
            Imported::Everything if self.import_everything(&module) => return,
            Imported::Everything => None,
        };
        match found {
            Some(found) => self.push(found),
            None => self.out.emit(Op::Import(index)),
        }
    }

    /// Sets the globals that the program reads and that a module has. Fails if the program reads one that nothing sets,
    /// since the real module may have that.
    fn import_everything(&mut self, module: &str) -> bool {
        let Some(module) = files::module(module) else { return false };
        let code = &self.out.code;
        let starred = code.imports.iter().filter(|import| import.part == Imported::Everything);
        let starred: FxHashSet<&str> = starred.map(|import| import.module.as_str()).collect();
        let mut members = Vec::new();
        for (index, global) in (0..).zip(&code.globals) {
            let usage = self.usages.get(&Holder::Global(index)).copied().unwrap_or_default();
            let name = &code.names[global.name];
            let is_provided = usage.is_stored
                || global.builtin.is_some()
                || starred.iter().any(|module| files::member(module, name).is_some());
            if usage.is_loaded && !is_provided {
                return false;
            }
            members.extend(files::member(module, name).filter(|_| usage.is_loaded).map(|found| (index, found)));
        }
        for (global, found) in members {
            self.push(found);
            self.out.emit(Op::StoreGlobal(global));
        }
        self.out.push_literal(Literal::None);
        true
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        match intrinsic {
            // `type` calls the setter itself.
            Intrinsic::ClassCell => return,
            Intrinsic::Annotate if !self.is_mentioned("__annotations__") => return self.out.emit(Op::Pop(1)),
            Intrinsic::BuildClass => {
                let keywords = self.out.body().function.code.last().map(|last| last.op);
                self.has_class_keywords |= !matches!(keywords, Some(Op::Const(_)));
                self.first_class.get_or_insert(self.out.span);
                self.out.load_global(CLASS_BUILDER);
            }
            Intrinsic::Bytes => self.push(Found::Written(written("syntax", "bytes_literal"))),
            _ => self.push(Found::Written(written("syntax", intrinsic.name()))),
        }
        self.out.emit_all([Op::Rotate(intrinsic.arity() + 1), Op::Call(intrinsic.arity())]);
    }

    /// Compiles definitions until nothing needs another.
    fn compile_all_needed(&mut self) -> Expanded {
        loop {
            while let Some((definition, span)) = self.pending.pop() {
                self.compile(definition, span)?;
            }
            for method in methods() {
                if let Some(&span) = self.out.code.names.get(method.name).and_then(|name| self.mentions.get(&name)) {
                    self.out.span = span;
                    self.need(method.definition);
                }
            }
            let known_modules = self.modules.len();
            // This is only to find out what the objects need.
            self.objects();
            if self.pending.is_empty() && self.modules.len() == known_modules {
                return Ok(());
            }
        }
    }

    fn compile(&mut self, definition: Definition, span: Span) -> Expanded {
        let first_function = self.out.code.functions.len();
        self.out.span = span;
        compile(self.out, definition.text(), &[], Outside::Library(definition.file()))?;
        if let Some(method) = methods().find(|method| method.definition == definition) {
            self.out.push_library(&method.owner.replace('_', "."));
            self.out.push_str(method.name);
            self.push(Found::Written(definition));
            self.out.emit_all([Op::Intrinsic(Intrinsic::ExtendType), Op::Pop(1)]);
        }
        let code = take(&mut self.out.body().function.code);
        let code = self.rewrite(code, 0);
        self.definitions.insert(definition, code);
        self.rewrite_functions(first_function);
        Ok(())
    }

    /// Chooses the function that makes classes, and gives the instructions that store it. The general one passes
    /// keywords on, which makes every call in a translated program slower.
    fn class_builder(&mut self) -> Expanded<Vec<Instruction>> {
        let Some(span) = self.first_class else { return Ok(Vec::new()) };
        let is_general = self.has_class_keywords || self.out.code.names.get("__prepare__").is_some();
        let code = self.emitted(span, |this| {
            this.push(Found::Written(written("syntax", if is_general { "build_class" } else { "build_plain_class" })));
            this.store_global(CLASS_BUILDER);
        });
        self.compile_all_needed()?;
        Ok(code)
    }

    /// The instructions that make the modules, and that start globals as their builtins.
    fn objects(&mut self) -> Vec<Instruction> {
        let mut code = Vec::new();
        // A package comes after its modules.
        for (module, span) in self.modules.clone().into_iter().rev() {
            code.extend(self.emitted(span, |this| this.make_module(module)));
        }
        for (global, (definition, span)) in self.fallbacks.clone() {
            code.extend(self.emitted(span, |this| {
                this.push(Found::Written(definition));
                this.out.emit(Op::StoreGlobal(global));
            }));
        }
        code
    }

    fn make_module(&mut self, module: &'static str) {
        self.push(Found::Written(written("types", "_Module")));
        self.out.push_str(module);
        let members =
            self.mentions.keys().filter_map(|&name| Some((name, files::member(module, &self.out.code.names[name])?)));
        let members: Vec<_> = members.collect();
        for &(name, found) in &members {
            self.out.push_name(name);
            self.push(found);
        }
        self.out.emit_all([Op::Build(Container::Dict, 2 * members.len() as u32), Op::Call(2)]);
        self.store_global(&format!("module {module}"));
    }
}

fn written(stem: &str, name: &str) -> Definition {
    Definition::find(stem, name).expect("the library defines it")
}

/// An attribute of a built-in type that is written in Python. Its definition is named as in `str__casefold`, or
/// `itertools_chain__from_iterable`.
struct Method {
    owner: &'static str,
    name: &'static str,
    definition: Definition,
}

fn methods() -> impl Iterator<Item = Method> {
    Definition::in_file("methods").filter_map(|definition| {
        let (owner, name) = definition.name().split_once("__")?;
        Some(Method { owner, name, definition })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_definition_compiles_and_finds_its_names() {
        let compiled = crate::pyasm::expand_body("main", Span::NONE, 1 << 20, |out| {
            for definition in Definition::all() {
                let global = definition.global(out);
                out.emit_all([Op::LoadGlobal(global), Op::Pop(1)]);
            }
            // Only an instruction such as this starts the linker.
            out.emit_all([Op::Intrinsic(Intrinsic::Handled), Op::Pop(1)]);
            Ok(())
        });
        let program = compiled.unwrap_or_else(|faults| panic!("{faults:?}"));
        assert!(program.code().functions.iter().any(|function| function.name == "match_class"));
    }
}
